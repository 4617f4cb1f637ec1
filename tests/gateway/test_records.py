from decimal import Decimal

import pytest

from semsettle.gateway.records import read_records
from semsettle.market.columns import Column, Domain, Form, number
from semsettle.market.errors import InputError
from tests.gateway.readings import at, workbook

COLUMNS = [
    Column("unit", Domain(Form.TEXT), True, None),
    Column("from_", Domain(Form.TIME), False, None),
    Column("amount", number(-100, 100), True, None),
    Column("gate", Domain(Form.INTEGER, choices=(1, 2)), False, 1),
    Column("temporary", Domain(Form.FLAG), False, False),
]


def faults_of(text: str) -> list[str]:
    with pytest.raises(InputError) as refused:
        read_records(("in", text.encode()), COLUMNS)
    return list(map(str, refused.value.faults))


def test_each_row_has_its_number_and_typed_values_or_defaults(tmp_path):
    (tmp_path / "a").write_text("Statement\nUnit;From;Amount;Gate\nA;15/07/2024;-1,5;2\n\nB;;0;\n", "utf-16")
    assert read_records(tmp_path / "a", COLUMNS) == [
        (
            3,
            {
                "unit": "A",
                "from_": at("2024-07-14T23:00"),
                "amount": Decimal("-1.5"),
                "gate": 2,
                "temporary": False,
            },
        ),
        (5, {"unit": "B", "from_": None, "amount": 0, "gate": 1, "temporary": False}),
    ]


def test_every_bad_cell_is_reported_once():
    assert faults_of("unit,amount,gate\n,x,3\nA,101,1.5") == [
        "in, row 2, column unit: is empty",
        "in, row 2, column amount: 'x' is not a number",
        "in, row 2, column gate: 3 is not one of 1, 2",
        "in, row 3, column amount: 101 is not plausible: it must lie between -100 and 100",
        "in, row 3, column gate: '1.5' is not a whole number",
    ]


def test_a_missing_or_misspelt_column_is_refused():
    lacking, misspelt = faults_of("unit,amnt,temporery\nA,1,yes")
    assert lacking == "in, row 1: the header lacks `amount` (is it `amnt`?)"
    assert "column temporery: is not a known column: call it `temporary`" in misspelt


def test_a_workbook_must_hold_just_one_such_table():
    table = [["unit", "amount"], ["A", 1]]
    assert len(read_records(("in", workbook({"Cover": [["Hello"]], "Lines": table})), COLUMNS)) == 1
    with pytest.raises(InputError, match="more than one such table"):
        read_records(("in", workbook({"Old": table, "New": table})), COLUMNS)
