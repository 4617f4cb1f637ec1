"""The examples in the docs are run as written."""

import os
import re
import subprocess
import sysconfig

import pytest

from semsettle.app.audit.explanations import Explainer
from semsettle.app.audit.verifying import verify
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, FAMILIES
from semsettle.engine.charge import Charge
from semsettle.engine.expressions import let
from semsettle.engine.family import Family
from semsettle.engine.formulas import FORMULAS, Formula
from semsettle.engine.reach import that_day
from semsettle.gateway.bills.reading import read_bill
from semsettle.gateway.mappings.parsing import is_a_mapping, parse_mapping
from semsettle.gateway.reading import read_uploads
from semsettle.market.kinds import DAILY_RATE, METER_READ
from semsettle.market.rulebook import built_in
from semsettle.quantities.metering import metered
from semsettle.quantities.units import UNIT_READS, holders
from tests.support import formulas
from tests.support.manual import PAGES, ROOT, assert_shows, blocks, steps
from tests.support.market import FILES, NOON, ingest, issue, money
from tests.support.times import instant

LEVY = Charge("LEVY", "An example levy", "MWh", "assumed", "Invented", route=("market:levy",))


def test_the_resettlement_walk_through_prints_what_the_page_shows(tmp_path):
    env = {**os.environ, "PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"}
    # pytest's workers set it.
    env.pop("COLUMNS", None)
    walk = steps("docs/resettlement.md")
    assert len(walk) > 10
    for command, shown in walk:
        done = subprocess.run(["sh", "-c", command], cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert_shows(done.stdout + done.stderr, shown)


def test_the_example_family_is_quoted_from_the_source():
    source = "".join(
        path.read_text() for path in (ROOT / "services/semsettle/charges/dispatch_down").glob("*.py")
    )
    quoted = [part for block in blocks("docs/architecture.md", "python") for part in block.split("\n\n\n")]
    assert len(quoted) >= 3
    assert [part for part in quoted if part not in source] == []


def test_every_formula_is_in_the_docs_once_and_as_the_code_prints_it():
    pages = [path.read_text() for path in formulas.DOCS]
    assert sorted(name for page in pages for name in formulas.named_in(page)) == sorted(FORMULAS)
    for page in pages:
        assert page == formulas.refreshed(page), "run: python -m tests.support.formulas"


def levy(periods):
    QM, has_a_read = metered(periods)
    periods.line(LEVY, QM, Formula(lambda *, QM: let("LEVY", -2 * QM), "Invented")(QM=QM), where=has_a_read)


def test_a_new_family_is_settled_posted_explained_and_verified_with_no_other_change(embedded, monkeypatch):
    ingest(embedded, *FILES)
    issue(embedded, "before")
    reads = {**UNIT_READS, METER_READ: that_day, DAILY_RATE: that_day}
    family = Family("levy", (LEVY,), (METER_READ,), reads, holders, period_rule=levy)
    monkeypatch.setitem(FAMILIES, "levy", family)
    monkeypatch.setitem(CHARGES, "LEVY", LEVY)
    assert Explainer(View(embedded)).explain("GU_1", "LEVY", instant(NOON)).caveat == ""
    issue(embedded, "after")
    assert money(embedded, "after")["PT_2", "LEVY", NOON] == ("-16.00", "0.00", "-16.00")
    assert verify(embedded).findings == []


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_python_examples_print_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = "".join(blocks("docs/python.md", "python"))
    exec(script, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)", script, re.MULTILINE)


def test_every_mapping_shown_reads_the_table_above_it():
    tables, mappings = (blocks("docs/mappings.md", language) for language in ("csv", "toml"))
    for table, mapping in zip(tables, mappings, strict=True):
        assert (
            read_uploads([("table", table.encode())], mapping=parse_mapping(mapping, "docs")).sources[0].facts
        )


def test_every_overlay_shown_is_valid():
    overlays = [text for page in PAGES for text in blocks(page, "toml") if not is_a_mapping(text)]
    assert overlays
    assert all(built_in().read(text, "the docs") for text in overlays)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings]


def test_todays_page_names_every_parameter_of_its_families_and_no_other():
    named = set(re.findall(r"`([a-z]+\.[a-z_]+)`", (ROOT / "docs/today.md").read_text()))
    own = ("imbalance.", "balancing.", "tariffs.", "capacity.")
    assert {name for name in built_in().entries if name.startswith(own)} <= named <= set(built_in().entries)


def test_the_bill_shown_is_read_as_its_page_says():
    [table], [mapping] = (blocks("docs/bills.md", language) for language in ("csv", "toml"))
    read = read_bill([("bill", table.encode())], mapping=parse_mapping(mapping, "docs"))
    assert read.lines.rows() == [("GU_400001", "CIMB", instant("2026-06-08T11:00:00Z"), -1250, "", "")]
