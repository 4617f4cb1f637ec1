from decimal import Decimal

import pytest

from semsettle.gateway.reading import read_paths
from tests.gateway.readings import at, facts, facts_in, read, refusals

HEADER = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time\r\n"
AUTUMN = ["02:00", "01:30", "01:00", "01:30", "01:00", "00:30"]


def row(value: object, end: str, read_type: str = "Import Interval (kWh)") -> str:
    return f"100,7,{value},Active {read_type},{end}\r\n"


def autumn_rows() -> list[str]:
    return [row(6 - index, f"27-10-2024 {end}") for index, end in enumerate(AUTUMN)]


def test_the_read_is_export_less_import_in_mwh_at_the_intervals_start():
    text = HEADER + row(3, "15-07-2024 10:00", "Export Interval (kW)") + row(0.25, "15/07/2024 10:00")
    # 3 kW for half an hour is 1.5 kWh, less 0.25.
    assert facts_in(text) == [("100", at("2024-07-15T08:30"), Decimal("0.00125"), 30, False)]


@pytest.mark.parametrize("order", [-1, 1])
def test_row_order_places_the_repeated_autumn_hour(order):
    found = facts_in(HEADER + "".join(autumn_rows()[::order]))
    first = at("2024-10-26T23:00")
    assert [fact[1:3] for fact in found] == [(first + 1800 * n, Decimal(-1 - n) / 1000) for n in range(6)]


def test_a_repeated_hour_that_was_sorted_in_a_spreadsheet_is_refused():
    faults = refusals(HEADER + "".join(sorted(autumn_rows(), key=lambda line: line[-7:])))
    assert len(faults) == 4
    assert "the order of the rows does not show which is meant" in faults[0]


def test_a_repeated_hour_given_only_once_is_refused():
    rows = autumn_rows()
    assert len(refusals(HEADER + "".join(rows[:3] + rows[5:]))) == 2


def test_a_duplicate_row_counts_once():
    assert facts_in(HEADER + row(2, "15-01-2024 10:00") * 2)[0][2] == Decimal("-0.002")


def test_an_interval_whose_import_is_skipped_loses_its_export_too():
    text = HEADER + row("x", "15-01-2024 10:00") + row(1, "15-01-2024 10:00", "Export Interval (kWh)")
    assert facts(read(text, skip_bad_rows=True).sources) == []


def test_a_daily_register_read_is_refused():
    assert "not a half-hourly read" in refusals(HEADER + row(9000, "15-01-2024 00:00", "Import Register"))[0]


def test_the_real_download_lands_in_the_right_periods_at_both_clock_changes(shared):
    reads = {fact[1]: fact[2] * -1000 for fact in facts(read_paths([shared / "data" / "esb-hdf"]).sources)}
    autumn = [reads[at("2023-10-28T23:00") + 1800 * n] for n in range(6)]
    assert autumn == list(map(Decimal, ["0.2410", "0.1330", "0.1380", "0.1300", "0.1265", "0.1245"]))
    spring = [reads[at("2023-03-26T00:00") + 1800 * n] for n in range(3)]
    assert spring == list(map(Decimal, ["0.2305", "0.1035", "0.0930"]))
    assert len(reads) == 48 + 46 + 48 + 48 + 50 + 48
