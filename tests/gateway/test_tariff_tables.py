"""An overlay written as a table, and its template."""

from datetime import date, datetime
from decimal import Decimal

import pytest

import semsettle
from semsettle.app.settling import overlay_of
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.templates import template
from semsettle.market.errors import InputError
from semsettle.market.rulebook import built_in
from tests.gateway.readings import read, refusals, workbook
from tests.support.market import FILES, NOON
from tests.support.market import read as meter_read

HEADER = "parameter,from,until,value\n"


def entries(content):
    data = content.encode() if isinstance(content, str) else content
    found = built_in().read(*overlay_of("in", data, Remarks()))
    return [(one.parameter, one.start, one.until, one.value) for dated in found.values() for one in dated]


def test_every_type_of_value_can_be_written_in_a_cell():
    rows = (
        "Parameter;From;Until;Value",
        "snd.rate;01/10/2024;30/09/2025;€1.085,50",
        "osc.in_force;1-Oct-24;;No",
        "osc.liable_kinds;2024-10-01;;thermal, hydro",
        "osc.rates_known_until;2024-10-01;;30/09/2025",
        "snd.taper;2024-10-01;;linear",
    )
    first, last = date(2024, 10, 1), date(2025, 9, 30)
    assert entries("\n".join(rows)) == [
        ("snd.rate", first, last, Decimal("1085.50")),
        ("snd.taper", first, None, "linear"),
        ("osc.in_force", first, None, False),
        ("osc.liable_kinds", first, None, ("thermal", "hydro")),
        ("osc.rates_known_until", first, None, last),
    ]


def test_a_workbook_with_a_title_and_real_dates_is_read():
    rows = [
        ["Our tariffs"],
        ["parameter", "from", "value"],
        ["snd.rate", datetime.fromisoformat("2024-10-01"), 0.1],
    ]
    assert entries(workbook({"rates": rows})) == [("snd.rate", date(2024, 10, 1), None, Decimal("0.1"))]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("snd.rat,2024-10-01,,85", "column parameter: no such parameter; did you mean snd.rate?"),
        ("snd.rate,,,85", "column from: is empty"),
        ("snd.rate,soon,,85", "column from: 'soon' is not a day"),
        ("snd.rate,2024-10-01,2024-09-30,85", "column until: `until`, 2024-09-30, is before `from`"),
        ("snd.rate,2024-10-01,,£85", "column value: '£85'"),
        ("snd.rate,2024-10-01,,#REF!", "column value: holds the spreadsheet error"),
        ("imbalance.dog,2024-10-01,,20", "column value: `value` must be at most 1"),
        ("osc.in_force,2024-10-01,,perhaps", "column value: `value` must be true or false"),
        ("snd.rate,2023-10-01,,81", "column from: row 2 also gives snd.rate from 2023-10-01"),
    ],
)
def test_a_fault_names_its_row_and_column(row, fault):
    [found] = refusals(f"{HEADER}snd.rate,2023-10-01,,80\n{row}")
    assert found.startswith(f"in, row 3, {fault}")


def test_a_missing_column_is_named_and_an_unknown_one_is_a_doubt():
    assert refusals("parameter,value\nsnd.rate,85") == ["in, row 1: is a table of tariffs, but lacks `from`"]
    [doubt] = read("parameter,from,expires,value\nsnd.rate,2024-10-01,2025-09-30,85").warnings
    assert doubt.startswith("in, row 1, column expires: was ignored")


def test_the_template_is_dated_for_a_tariff_year_and_only_what_is_filled_in_counts():
    form = template("tariffs", date(2025, 2, 1))
    rows = [list(form.columns), *map(list, form.rows)]
    assert "no `value` has been filled in" in refusals(workbook({"tariff": rows}))[0]
    next(row for row in rows if row[0] == "snd.rate")[3] = 85
    filled = workbook({"tariff": rows})
    assert entries(filled) == [("snd.rate", date(2024, 10, 1), date(2025, 9, 30), 85)]
    reading = read(filled)
    assert reading.warnings == []
    assert f"rows with no value change nothing: {len(rows) - 2}" in reading.notices[0]


def test_rules_take_no_other_facts():
    sheets = {"reads": [["unit", "start", "metered_mwh"], ["GU_1", NOON, 1]]}
    with pytest.raises(InputError, match="must hold one table of tariffs"):
        entries(workbook(sheets))


def test_a_table_moves_the_money_and_what_it_hides_is_said(tmp_path):
    """The miss is 2 MWh, so CUNIMB is 1.5 × 100 × DOG."""
    later = "parameter,from,value\nimbalance.dog,2024-01-05,0.4"
    for number, text in enumerate((*FILES, meter_read("GU_1", NOON, 12), later)):
        (tmp_path / f"{number}.csv").write_text(text)
    (rules := tmp_path / ".rules.csv").write_text("parameter,from,value\nimbalance.dog,2023-10-01,0.5")
    with pytest.warns(UserWarning) as said:
        lines = semsettle.settle(tmp_path, first_day="10/01/2024", last_day="10-Jan-24", rules=rules)
    assert [line.amount for line in lines if line.charge == "CUNIMB" and line.amount] == [-75]
    assert any("hides 0.4 from 2024-01-05" in str(warning.message) for warning in said)
