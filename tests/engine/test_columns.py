"""What columns leave to terms, so that they never change a line."""

import pytest

from semsettle.engine.columns.lines import LineColumns
from semsettle.engine.columns.settling import settle_periods
from semsettle.market.lines import Row
from semsettle.reports.export import LINE_NUMBERS, csv_rows
from semsettle.reports.lines_csv import csv_of
from tests.support.facts import rows_both_ways, settlement
from tests.support.market import FILES, NEXT_NOON, NOON, read
from tests.support.times import instant


def left_to_terms(settled):
    processor = settled.processor
    wanted = [
        (processor.facts(unit), {processor.families[name]: own for name, own in days.items()})
        for unit, days in processor.everything()
    ]
    left = settle_periods(wanted, processor.rulebook, LineColumns())
    return {unit: [start for starts in days.values() for start in starts] for unit, days in left.items()}


def cimb(settled):
    [line] = (row for row in rows_both_ways(settled) if row[1:4] == ("GU_1", "CIMB", NOON))
    return line.quantity, line.amount


def test_an_exact_half_cent_is_settled_on_columns():
    settled = settlement(*FILES, read("GU_1", NOON, "10.00005"))
    assert (cimb(settled), left_to_terms(settled)) == (("10.000", "1000.01"), {})


@pytest.mark.parametrize(
    ("mwh", "line"),
    [
        ("10.000049999999999999999", ("10.000", "1000.00")),
        ("10.000499999999999999999", ("10.000", "1000.05")),
    ],
)
def test_what_only_looks_like_a_half_in_18_places_is_left_to_terms(mwh, line):
    settled = settlement(*FILES, read("GU_1", NOON, mwh))
    assert (cimb(settled), left_to_terms(settled)) == (line, {"GU_1": [instant(NOON)]})


def test_the_noise_of_a_binary_number_does_not_round_up():
    assert cimb(settlement(*FILES, read("GU_1", NOON, "1.2344999999999999"))) == ("1.234", "123.45")


def test_an_offer_step_that_is_missed_by_a_hair_is_not_taken():
    files = (
        "unit,from,up_to_mw,price\nGU_1,2010-01-01,20,30\nGU_1,2010-01-01,99,70\n",
        f"unit,start,dispatch_mwh\nGU_1,{NOON},10.000000000000000000001",
        read("GU_1", NOON, "10.1"),
    )
    settled = settlement(*FILES, *files, rules='[[imbalance.regime]]\nfrom = 2024-01-01\nvalue = "part_a"')
    assert [row.amount for row in rows_both_ways(settled) if row[1:4] == ("GU_1", "UNIMP", NOON)] == ["7.00"]


def test_a_unit_with_a_very_long_offer_goes_to_terms_alone():
    steps = "\n".join(f"GU_1,2010-01-01,{mw},{mw}" for mw in range(1, 41))
    rules = '[[imbalance.regime]]\nfrom = 2024-01-01\nvalue = "part_a"'
    settled = settlement(
        *FILES, f"unit,from,up_to_mw,price\n{steps}", read("GU_1", NEXT_NOON, "10.5"), rules=rules
    )
    assert [row.amount for row in rows_both_ways(settled) if row[1:3] == ("GU_1", "UNIMP")] == ["10.00"]
    assert {unit: len(starts) for unit, starts in left_to_terms(settled).items()} == {"GU_1": 96}


def test_numbers_too_large_for_columns_give_the_lines_that_terms_do():
    rules = "[[imbalance.frequency_regulation]]\nfrom = 2024-01-01\nvalue = 1e-24"
    settled = settlement(*FILES, f"start,hz\n{NOON},49", read("GU_1", NOON, 500), rules=rules)
    assert [row.charge for row in rows_both_ways(settled) if row[1::2][:2] == ("GU_1", NOON)] == [
        "CIMB",
        "DQ",
    ]
    assert left_to_terms(settled)


def test_csv_from_columns_is_the_csv_of_the_rows_with_users_text_guarded():
    units = 'unit,participant,kind,valid_from\n"=GU, ""3""",@PT,thermal,2020-01-01'
    settled = settlement(*FILES, units, read('"=GU, ""3"""', NOON, 1))
    written = csv_of(settled.processor.lines(*settled.processor.everything()))
    assert written == csv_rows(rows_both_ways(settled), Row._fields, LINE_NUMBERS)
    assert written.startswith(
        b'\'@PT,"\'=GU, ""3""",CIMB,2024-01-10T12:00:00Z,,,EUR,pending,no traded quantity\n'
    )
