"""Every printed step, and every formula of a workbook, in simulated markets."""

import io
import re
from collections import defaultdict
from datetime import date
from decimal import Decimal

import ironcalc
import openpyxl
import pytest

from semsettle.app.audit.calculations import CALCULATION_COLUMNS, calculation
from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries.views import View
from semsettle.app.settling import Settlement
from semsettle.charges.catalogue import FAMILIES
from semsettle.gateway.reading import read_paths
from semsettle.market.tables import Table
from semsettle.reports.export import write_xlsx
from semsettle.simulator.market import write_market
from tests.charges import one_period
from tests.support.commands import semsettle
from tests.support.facts import rows_both_ways
from tests.support.market import FILES, NOON, ingest, issue, read, take_in, withdrawal
from tests.support.steps import assert_steps_are_true, check_steps, explained_lines
from tests.support.times import instant

MARKETS = {
    "papers": (date(2012, 1, 8), 3),
    "mod-01-11": (date(2011, 5, 18), 1),
    "today": (date(2024, 3, 31), 1),
}


@pytest.fixture(scope="module", params=MARKETS)
def market(request, tmp_path_factory):
    folder, (first_day, days) = tmp_path_factory.mktemp("market"), MARKETS[request.param]
    write_market(folder, units=12, days=days, seed=1, first_day=first_day)
    return read_paths([folder]).sources


def test_columns_and_terms_give_the_same_lines(market):
    assert len(rows_both_ways(Settlement(market))) > 500


def test_every_printed_step_is_true(market):
    charges = set()
    for row, why in explained_lines(Settlement(market)):
        assert_steps_are_true(row, why)
        charges.add(row.charge)
    assert sum(any(charge.name in charges for charge in family.charges) for family in FAMILIES.values()) >= 3


def test_a_step_falsified_in_any_number_or_sign_is_caught():
    steps = [
        "QM = 12: the meter read",
        "LF = 0.98: the loss factor",
        "DQ = QM / 7 = 12 / 7 = 1.71428571… MWh",
        "as QM > DQ (12 > 1.71428571…) and QM > LF (12 > 0.98)",
        "deviation = |DQ − QM| × LF = |1.71428571… − 12| × 0.98 = 10.08 MWh",
    ]
    assert check_steps(steps)["deviation"] == "10.08"
    swaps = {
        "12": "13",
        "0.98": "0.99",
        "10.08": "10.09",
        "1.714": "1.715",
        "−": "+",
        "×": "/",
        ">": "<",
        "QM": "LF",
    }
    text = "\n".join(steps)
    for true, false in swaps.items():
        for found in re.finditer(re.escape(true), text):
            with pytest.raises((AssertionError, KeyError)):
                check_steps((text[: found.start()] + false + text[found.end() :]).split("\n"))


def worked_afresh(path, sheet="Calculation", **changes):
    """Each row's name and value, from a spreadsheet engine that is never shown our results."""
    workbook = openpyxl.load_workbook(path)
    header, *rows = workbook[sheet].iter_rows()
    name, value = ([cell.value for cell in header].index(column) for column in ("name", "value"))
    for row in rows:
        row[value].value = changes.get(row[name].value, row[value].value)
    # openpyxl saves a formula without its last result.
    workbook.save(bare := path.with_name("bare.xlsx"))
    model = ironcalc.load_from_xlsx(str(bare), "en", "UTC")
    model.evaluate()
    index = workbook.sheetnames.index(sheet)
    return [(row[name].value, model.get_formatted_cell_value(index, row[0].row, value + 1)) for row in rows]


def test_a_spreadsheet_reaches_the_same_line_for_every_charge_and_branch(market, embedded, tmp_path):
    take_in(embedded, market)
    view = View(embedded)
    explainer, alike = Explainer(view), defaultdict(list)
    for number, line in enumerate(view.rows(view.span())):
        if line.status != "pending" and (
            number % 5 == 0 or line.charge.startswith(("GPI", "SND", "TRIP", "CHP"))
        ):
            why = explainer.explain(line.unit, line.charge, instant(line.start))
            alike[line.charge, line.currency, why.branch, len(why.figures)].append(why)
    chosen = [why for some in alike.values() for why in some[:2]]
    stream = io.BytesIO()
    write_xlsx(
        [Table("Calculation", CALCULATION_COLUMNS, [row for why in chosen for row in calculation(why)])],
        stream,
    )
    (tmp_path / "all.xlsx").write_bytes(stream.getvalue())
    found = [
        Decimal(value) for name, value in worked_afresh(tmp_path / "all.xlsx") if name.startswith("line ")
    ]
    assert len(chosen) > 10
    assert found == [Decimal(text) for why in chosen for text in (why.line.quantity, why.line.amount) if text]


HELD_TWICE = one_period.farm(orders=[("12:00", "LOCL", 30), ("12:00", "CURL", 10)])
RAMPING = one_period.plant(
    {"ramp_up_mw_min": 10}, orders=[("11:00", "MWOF", 100), ("12:00", "MWOF", 400)], read=125
)


@pytest.mark.parametrize(
    ("files", "charge", "changes", "euro"),
    [
        (HELD_TWICE, "CCURL", {"trade_price": 130}, "-500"),  # 10 MWh × (130 − 80)
        (HELD_TWICE, "CDISCOUNT", {"A": 50, "QEX": 25}, "800"),  # (50 − 30) MW × 0.5 × 80
        (RAMPING, "CPREMIUM", {"PIMB": 120}, "250"),  # only the third band: 8⅓ MWh × 30
    ],
)
def test_a_balancing_amount_follows_its_inputs(embedded, tmp_path, files, charge, changes, euro):
    ingest(embedded, *files)
    why = Explainer(View(embedded)).explain("U_1", charge, instant(one_period.NOON))
    with (tmp_path / "why.xlsx").open("wb") as stream:
        write_xlsx([Table("Calculation", CALCULATION_COLUMNS, list(calculation(why)))], stream)
    assert dict(worked_afresh(tmp_path / "why.xlsx", **changes))["line amount"] == euro


@pytest.fixture
def store(embedded):
    ingest(embedded, *FILES, read("GU_2", NOON, 12))
    return embedded


def explained(store, tmp_path, charge):
    folder = store.label.removeprefix("embedded, in ")
    semsettle("--data", folder, "explain", "GU_2", charge, NOON, "--output", tmp_path / "why.xlsx")
    return tmp_path / "why.xlsx"


@pytest.mark.parametrize(
    ("changes", "pounds"),
    [
        ({}, "-24"),  # (2 − 0.5) MWh × 100 × 0.2 × 0.8
        ({"QM": 10.3}, "0"),
        ({"QM": 7, "PUG": 0.5}, "-100"),  # the other side: (3 − 0.5) × 100 × 0.5 × 0.8
        ({"QM": 10.55, "PIMB": 0.5, "eur_gbp": 1}, "-0.01"),  # half a cent
    ],
)
def test_an_analyst_changes_an_input_and_the_amount_follows(store, tmp_path, changes, pounds):
    assert dict(worked_afresh(explained(store, tmp_path, "CUNIMB"), **changes))["line amount"] == pounds


def test_each_input_is_labelled_with_its_source(store, tmp_path):
    rows = {
        row[0]: row[1:]
        for row in openpyxl.load_workbook(explained(store, tmp_path, "CUNIMB"))["Calculation"].values
    }
    assert rows["QM"] == (12, None, "the meter read's metered_mwh", "file9.csv row 2")
    assert rows["DOG"][3].startswith("assumed: Mod_01_11")


def test_a_missing_input_is_an_error_in_the_sheet_until_it_is_typed_in(store, tmp_path):
    ingest(store, withdrawal("GU_2", NOON))
    path = explained(store, tmp_path, "CIMB")
    assert dict(worked_afresh(path))["CIMB"] == "#N/A"
    assert dict(worked_afresh(path, QM=3))["CIMB"] == "300"


def test_the_evidence_workbook_has_live_formulas_for_each_difference(store, tmp_path):
    issue(store, "week")
    (tmp_path / "theirs.csv").write_text(f"unit,charge,start,amount\nGU_2,CIMB,{NOON},1")
    folder, path = store.label.removeprefix("embedded, in "), tmp_path / "evidence.xlsx"
    semsettle("--data", folder, "reconcile", "week", tmp_path / "theirs.csv", "--output", path, expect=1)
    amounts = [value for name, value in worked_afresh(path) if name == "line amount"]
    assert amounts == ["1000", "500", "960", "400", "-24"]
