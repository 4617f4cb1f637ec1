from decimal import Decimal

import pytest

from semsettle.gateway.reading import read_paths, read_uploads
from tests.gateway.readings import at, facts, facts_in, read, refusals, zipped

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
    assert len(faults) == 1
    assert "likewise 3 more rows" in faults[0]
    assert "the order of the rows does not show which is meant" in faults[0]


def test_a_repeated_hour_given_only_once_is_refused():
    rows = autumn_rows()
    assert len(refusals(HEADER + "".join(rows[:3] + rows[5:]))) == 2


def test_a_duplicate_row_counts_once():
    assert facts_in(HEADER + row(2, "15-01-2024 10:00") * 2)[0][2] == Decimal("-0.002")


def test_an_interval_whose_import_is_skipped_loses_its_export_too():
    text = HEADER + row("x", "15-01-2024 10:00") + row(1, "15-01-2024 10:00", "Export Interval (kWh)")
    assert facts(read(text, skip_bad_rows=True).sources) == []


def both_ways(*ends: str, imported: object = 3) -> list[str]:
    return [
        line
        for end in ends
        for line in (row(1, f"15-01-2024 {end}", "Export Interval (kWh)"), row(imported, f"15-01-2024 {end}"))
    ]


@pytest.mark.parametrize("lost", [2, 3], ids=["export", "import"])
def test_a_period_that_lacks_one_direction_is_missing_and_not_zero(lost):
    rows = both_ways("11:00", "10:30", "10:00")
    del rows[lost]
    reading = read(HEADER + "".join(rows))
    assert [fact[1] for fact in facts(reading.sources)] == [at("2024-01-15T09:30"), at("2024-01-15T10:30")]
    assert reading.notices == ["in: row 4 has no matching row for the other direction, so it gives no fact"]


def test_the_holes_of_a_download_share_one_notice():
    rows = both_ways("11:30", "11:00", "10:30", "10:00")
    [notice] = read(HEADER + "".join(rows[:3] + rows[5:])).notices
    assert "2 rows, from row 4, have no matching row" in notice


def test_there_is_no_hole_before_export_began_or_in_another_meter():
    earlier = row(2, "15-01-2024 09:30")
    another = row(5, "15-01-2024 10:30").replace("100", "200")
    reading = read(HEADER + "".join(both_ways("11:00", "10:30", "10:00")) + earlier + another)
    assert [fact[2] * -1000 for fact in facts(reading.sources)] == [2, 2, 2, 2, 5]
    assert reading.notices == []


def test_a_hole_in_a_later_download_leaves_the_earlier_read_standing():
    later = both_ways("11:00", "10:30", "10:00", imported=5)
    del later[3]
    texts = (HEADER + "".join(rows) for rows in (both_ways("11:00", "10:30", "10:00"), later))
    reading = read_uploads([("in", text.encode()) for text in texts])
    assert [fact[2] * -1000 for fact in facts(reading.sources)] == [4, 2, 4]


def test_the_newest_download_counts_though_its_name_sorts_first(tmp_path):
    files = {
        "HDF_calckWh_100_01-02-2024.csv": HEADER + row(7, "15-01-2024 10:00"),
        "HDF_kWh_100_20-01-2024.csv": HEADER + row(2, "15-01-2024 10:00"),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    readings = (
        read_paths([tmp_path]),
        read_paths(sorted(tmp_path.iterdir())),
        read_uploads([(name, text.encode()) for name, text in files.items()]),
        read(zipped(files)),
    )
    assert [fact[2] * -1000 for reading in readings for fact in facts(reading.sources)] == [7] * 4


def test_a_daily_register_read_is_refused():
    assert "not a half-hourly read" in refusals(HEADER + row(9000, "15-01-2024 00:00", "Import Register"))[0]


def test_the_real_download_lands_in_the_right_periods_at_both_clock_changes(shared):
    reads = {fact[1]: fact[2] * -1000 for fact in facts(read_paths([shared / "data" / "esb-hdf"]).sources)}
    autumn = [reads[at("2023-10-28T23:00") + 1800 * n] for n in range(6)]
    assert autumn == list(map(Decimal, ["0.2410", "0.1330", "0.1380", "0.1300", "0.1265", "0.1245"]))
    spring = [reads[at("2023-03-26T00:00") + 1800 * n] for n in range(3)]
    assert spring == list(map(Decimal, ["0.2305", "0.1035", "0.0930"]))
    assert len(reads) == 48 + 46 + 48 + 48 + 50 + 48
