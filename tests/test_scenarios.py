import csv
from collections import Counter
from decimal import Decimal

import pytest

from tests.support.commands import rows_of, semsettle
from tests.support.scenarios import SCENARIOS, arguments_of

IDENTITY = ("unit", "charge", "start")
WORDS = {*IDENTITY, "account", "currency", "status"}


def identity(row):
    return " ".join(row[column] for column in IDENTITY if column in row)


def is_pending(row):
    return row.get("status") == "pending"


def may_be_left_out(row):
    return is_pending(row) or all(Decimal(row.get(column) or 0) == 0 for column in ("quantity", "amount"))


def value(row, column):
    cell = row.get(column)
    return Decimal(cell) if cell and column not in WORDS else cell


def disagreements(expected_rows, printed_rows):
    expected = {identity(row): row for row in expected_rows}
    times_printed = Counter(map(identity, printed_rows))
    found = [f"{line} is missing" for line in expected if line not in times_printed]
    found += [f"{line} is printed {times} times" for line, times in times_printed.items() if times > 1]
    for row in printed_rows:
        line = identity(row)
        if line not in expected:
            if not may_be_left_out(row):
                found.append(f"{line} is not expected")
        elif is_pending(row) and not is_pending(expected[line]):
            found.append(f"{line} is pending: {row['note']}")
        elif is_pending(row) and row["amount"]:
            found.append(f"{line} is pending, yet has an amount")
        else:
            found += [
                f"{line} has {column} {row.get(column)!r}, not {cell!r}"
                for column, cell in expected[line].items()
                if cell and value(row, column) != value(expected[line], column)
            ]
    return found


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_a_scenario_prints_what_is_expected(scenario):
    printed = rows_of(semsettle(*arguments_of(scenario), cwd=scenario))
    if (scenario / "charges").exists():
        prefixes = tuple((scenario / "charges").read_text().split())
        printed = [row for row in printed if row["charge"].startswith(prefixes)]
    expected = list(csv.DictReader((scenario / "expected.csv").read_text().splitlines()))
    assert expected
    assert disagreements(expected, printed) == []


WANTED = {"unit": "A", "charge": "X", "start": "noon", "quantity": "", "amount": "1.5", "status": ""}
PRINTED = {**WANTED, "quantity": "2.000", "amount": "1.50", "status": "ok", "note": ""}


@pytest.mark.parametrize(
    ("printed", "complaints"),
    [
        ([PRINTED], []),
        ([PRINTED, {**PRINTED, "unit": "B", "quantity": "0.000", "amount": ""}], []),
        ([PRINTED, {**PRINTED, "unit": "B", "status": "pending"}], []),
        ([], ["A X noon is missing"]),
        ([PRINTED, PRINTED], ["A X noon is printed 2 times"]),
        ([PRINTED, {**PRINTED, "unit": "B"}], ["B X noon is not expected"]),
        ([{**PRINTED, "amount": "1.51"}], ["A X noon has amount '1.51', not '1.5'"]),
        ([{**PRINTED, "amount": ""}], ["A X noon has amount '', not '1.5'"]),
        ([{**PRINTED, "status": "pending", "note": "no price"}], ["A X noon is pending: no price"]),
    ],
)
def test_the_comparison_names_each_way_to_disagree(printed, complaints):
    assert disagreements([WANTED], printed) == complaints
