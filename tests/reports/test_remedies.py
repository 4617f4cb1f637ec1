"""Every cause that a line can give has a remedy, and the remedy names the file that was missing."""

import ast
import re
from datetime import date
from importlib import import_module
from pathlib import Path

import pytest

import semsettle
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.templates import catalogue
from semsettle.market.rulebook import built_in
from semsettle.reports.remedies import Remedy, remedy_for
from semsettle.simulator.market import write_market

PACKAGE = Path(semsettle.__file__).parent
FORMS = {name for name, *_ in catalogue().rows}

NOTE_AT = {
    **dict.fromkeys(("doubted", "withheld", "lacking"), 0),
    "term": 1,
    **dict.fromkeys(("fact", "over_facts", "parameter_term", "default_term"), 2),
    "fact_term": 3,
}
"""The functions that take a cause, and which argument it is."""

NEVER_IN_A_LINE = {
    "not found",
    "no setpoint",
    "no loss factor",
    "no frequency",
    "no nomination",
    "it has an offer",
}
"""A rule replaces these, or writes no line where they hold."""

BUILT = {
    "engine/columns/periods.py: missing": [],
    "engine/one_period.py: missing": [],
    "quantities/units.py: missing": [],
    "engine/terms.py: note.format(number_text(value))": [],
    "engine/terms.py: missing or f'no {column}'": ["no non_interval_share"],
    "engine/terms.py: missing or f'no {parameter.name}'": [f"no {name}" for name in built_in().definitions],
    "quantities/acceptances/accepted.py: f'no notification{when}'": [
        "no notification",
        "no notification for part of the period",
    ],
    "quantities/staleness.py: note": [
        "a setpoint has stood for more than 96 hours",
        "the declared availability has stood for more than 1.5 hours",
    ],
    "quantities/tariff_years.py: note": ["tariffs.currency_cost of 2024/25 stood in"],
    "quantities/tariff_years.py: f'no {rate.name}'": ["no capacity.socialisation"],
    "charges/chp/family.py: note": [
        "not registered as a CHP supplier",
        "not registered as a CHP generator",
        "CHP data dated before trading_since",
    ],
    "charges/system_charges/performance/by_event.py: f'no samples show when the unit {did}'": [
        "no samples show when the unit reached the mark"
    ],
}
"""Examples of each cause that the source builds as it runs. One that is only passed on has none."""


def causes_in(path):
    """Each cause as it is written in a file of the rules, or its examples."""
    constants = vars(import_module(".".join(("semsettle", *path.relative_to(PACKAGE).with_suffix("").parts))))
    for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
        if (place := NOTE_AT.get(ast.unparse(call.func).rpartition(".")[2])) is None:
            continue
        named = [keyword.value for keyword in call.keywords if keyword.arg in ("note", "missing")]
        for note in call.args[place : place + 1] or named:
            text = note.value if isinstance(note, ast.Constant) else constants.get(ast.unparse(note))
            if isinstance(text, str):
                yield text
            else:
                where = f"{path.relative_to(PACKAGE)}: {ast.unparse(note)}"
                assert where in BUILT, f"add an example of this cause to BUILT: {where}"
                yield from BUILT[where]


def forms_named(remedy):
    return {remedy.form, *re.findall(r"the (\w+) form\b", remedy.words)} - {""}


def test_every_cause_in_the_source_has_a_sentence_that_names_only_real_forms_and_parameters():
    paths = [
        path for folder in ("engine", "quantities", "charges") for path in (PACKAGE / folder).rglob("*.py")
    ]
    causes = {cause for path in paths for cause in causes_in(path)}
    assert NEVER_IN_A_LINE | {"no meter read", "the year is running"} <= causes
    for cause in causes - NEVER_IN_A_LINE:
        remedy = remedy_for(cause)
        assert re.fullmatch(r"[A-Z].{20,170}\.", remedy.words), cause
        assert forms_named(remedy) <= FORMS, cause
        assert set(re.findall(r"\b[a-z_]+\.[\w.]*\w", remedy.words)) <= set(built_in().definitions), cause


def causes_of(inputs):
    lines = semsettle.settle(inputs)
    return {cause for line in lines if line.status != "ok" for cause in line.note.split("; ")}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("first_day", "units", "not_needed"),
    [
        (date(2012, 1, 8), 5, {"nomination", "output_sample", "chp_reconciliation", "demand", "tariff"}),
        (date(2026, 6, 7), 3, {"capacity_award", "output_sample", "exchange_rate"}),
    ],
    ids=["the papers' market", "today's"],
)
def test_the_remedies_for_a_market_without_one_of_its_files_name_that_files_form(
    tmp_path, first_day, units, not_needed
):
    """Without a file that is `not_needed` there are fewer lines, or the same, and so no gap."""
    files = write_market(tmp_path, units=units, days=1, seed=1, first_day=first_day)
    needed = {file: form for file in files if (form := form_of(file)) not in not_needed}
    usual = causes_of(files)
    assert len(needed) > 10
    for left_out, form in needed.items():
        causes = causes_of([file for file in files if file != left_out])
        assert [cause for cause in causes if not remedy_for(cause).words] == []
        assert any(form in forms_named(remedy_for(cause)) for cause in causes - usual), form


def form_of(file):
    if file.suffix == ".toml":
        return "tariff"
    [source] = read_uploads([(file.name, file.read_bytes())]).sources
    return source.batches[0].kind.name


def test_a_remedy_names_the_rate_or_the_column_that_is_missing():
    assert remedy_for("no tariffs.residual_error") == Remedy(
        "tariff",
        "Give tariffs.residual_error for this tariff year, from the market operator's charging statement.",
    )
    assert remedy_for("no pumping_mw in the register") == Remedy(
        "register", "Give the unit's pumping_mw in the register."
    )


def test_a_chp_verdict_before_a_cause_is_passed_over_and_a_running_year_needs_no_form():
    remedy = remedy_for("not compliant so far: the year is running")
    assert remedy == remedy_for("the year is running")
    assert remedy.words and not remedy.form


@pytest.mark.parametrize("cause", ["", "compliant", "no meter read at all", r"no \1"])
def test_an_unknown_cause_has_no_remedy(cause):
    assert remedy_for(cause) == Remedy("", "")
