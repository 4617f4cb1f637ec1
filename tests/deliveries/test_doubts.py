"""Each doubt is raised against the store as well as within a command, with file and row, and once."""

from datetime import date

import pytest

from semsettle.app.surveying.survey import survey
from semsettle.market.batches import opening
from semsettle.market.index import MemoryIndex
from tests.support.facts import sources
from tests.support.market import FILES, NOON, read

REGISTER = "unit,participant,kind,valid_from,capacity_mw"
QUARTERS = "unit,start,metered_mwh,minutes\nGU_1,2024-01-10T10:00Z,6,15\nGU_1,2024-01-10T10:15Z,6,15"
KNOWN = (
    *FILES,
    f"{REGISTER}\nGU_400021,Bord Gais,wind,2020-01-01,\n10012345678,PT_1,demand,2020-01-01,",
    QUARTERS,
)
TODAY = date(2024, 6, 1)


def doubts(*files, stored=()):
    held = sources(*stored)
    days = set().union(*(source.days_to_open() for source in held))
    index = MemoryIndex(batch for source in (*held, *map(opening, days)) for batch in source.batches)
    return list(survey(sources(*files), index, today=TODAY).warnings())


DOUBTFUL = [
    (read("GU_1", "2024-01-10T13:00Z", 76), "metered_mwh 76 is far beyond the capacity of GU_1, 100 MW"),
    (read("GU_1", "2024-01-10T13:00Z", -4050), "far beyond the capacity"),
    (f"unit,start,availability_mw\nGU_1,{NOON},10000", "availability_mw 10000 is far beyond"),
    (
        f"unit,issued,effective,parameter,value\nGU_1,{NOON},{NOON},availability,400",
        "value 400 is far beyond",
    ),
    (f"{REGISTER},firm_mw\nGU_7,PT_1,wind,2020-01-01,9,10", "firm_mw 10 of GU_7 is above its capacity_mw, 9"),
    (f"{REGISTER},min_gen_mw\nGU_7,PT_1,thermal,2020-01-01,9,10", "min_gen_mw 10 of GU_7 is above"),
    (read("gu_1", NOON, 1), "'GU_1' and 'gu_1' look alike"),
    (read("GU 1", NOON, 1), "look alike"),
    (read("GU_4OOO21", NOON, 1), "'GU_400021' and 'GU_4OOO21' look alike"),
    (read("010012345678", NOON, 1), "look alike"),
    (read("GU_400201", NOON, 1), "is in no register; did you mean 'GU_400021'?"),
    (f"{REGISTER}\nGU_9,bord gais,wind,2020-01-01,", "were read as two participants"),
    (read("GU_1", "2024-06-02T12:00Z", 1), "2024-06-02 is in the future"),
    ("start,price\n2042-01-10T12:00Z,1", "2042-01-10 is in the future"),
    (read("GU_1", "2023-01-10T12:00Z", 1), "2023-01-10 is far from the rest, 365 days from 2024-01-10"),
    (f"unit,issued,effective,code\nGU_1,{NOON},2024-05-10T12:00Z,SYNC", "2024-05-10 is far from the rest"),
]


@pytest.mark.parametrize(("file", "words"), DOUBTFUL)
def test_a_doubt_is_raised_against_the_store_and_within_a_command(file, words):
    [warning] = doubts(file, stored=KNOWN)
    assert warning.startswith("file1.csv, row 2: ") and words in warning
    [together] = doubts(*KNOWN, file)
    assert words in together


@pytest.mark.parametrize(
    "file",
    [
        read("GU_1", "2024-01-10T13:00Z", 75),
        read("GU_3", NOON, 1),
        f"{REGISTER},firm_mw\nGU_7,PT_1,wind,2020-01-01,9,9.0\nGU_8,PT_1,wind,2020-01-01,,9",
        "ResourceName,StartTime,DispatchQuantity\nGU_400201,2024-01-10T12:00:00,1",
        read("GU_1", "2024-03-10T12:00Z", 1),
        f"{REGISTER}\nGU_400022,PT_1,wind,2001-01-01,",
        "unit,issued,effective,parameter,value\nGU_1,2009-01-01,2009-01-01,availability,100",
    ],
)
def test_what_is_ordinary_raises_none(file):
    assert doubts(file, stored=KNOWN) == doubts(file, *KNOWN) == []


def test_tomorrows_trades_are_not_in_the_future():
    assert doubts("unit,start,traded_mwh\nGU_1,2024-06-02T12:00Z,1") == []


def test_a_file_in_kwh_gets_one_warning():
    rows = "\n".join(f"GU_1,2024-01-12T{at // 2:02}:{at % 2 * 3}0Z,{4000 + at}" for at in range(24))
    [warning] = doubts(f"unit,start,metered_mwh\n{rows}", stored=KNOWN)
    assert warning.startswith("file1.csv, row 2 (and 23 more rows like it): metered_mwh 4000 ")


def test_one_mistyped_year_in_a_file_is_found_by_its_row():
    rows = "GU_1,2024-01-10T12:00Z,1\nGU_1,2014-01-10T12:30Z,1\nGU_1,2024-01-10T13:00Z,1"
    [warning] = doubts(f"unit,start,metered_mwh\n{rows}")
    assert warning.startswith("file1.csv, row 3: 2014-01-10 is far from the rest")


def reads_on(*days):
    return "unit,start,metered_mwh" + "".join(
        f"\nGU_1,{day}T0{hour}:30Z,1" for day in days for hour in range(4)
    )


@pytest.mark.parametrize(
    "files",
    [
        [reads_on("2023-07-15")],
        [reads_on("2024-01-11", "2024-01-12", "2023-07-15", "2023-07-16")],
        [reads_on("2023-01-05", "2023-01-25")],
        [read("GU_1", "2023-01-10T12:00Z", 1), "start,price\n2023-01-10T12:00Z,1"],
    ],
)
def test_the_days_across_a_real_gap_are_not_doubted(files):
    assert doubts(*files, stored=KNOWN) == doubts(*files, *KNOWN) == []


@pytest.mark.parametrize(
    ("typed", "stored"), [(("2023-01-11", "2023-01-12"), "2024-01-10"), (("2023-10-01",), "2023-01-09")]
)
def test_whole_days_are_doubted_if_a_slip_would_put_them_beside_the_rest(typed, stored):
    [warning] = doubts(reads_on(*typed), stored=[reads_on(stored)])
    assert "far from the rest" in warning


def test_a_register_that_comes_after_the_reads_is_checked_against_them():
    [warning] = doubts(f"{REGISTER}\nGU_1,PT_1,thermal,2020-01-01,4", stored=[read("GU_1", NOON, 10)])
    assert "capacity of 4 MW, but a stored read far beyond it: 10 MWh" in warning


def test_a_half_hour_read_that_hides_a_quarter_is_warned_of_whichever_comes_first():
    whole, second = (
        read("GU_1", "2024-01-10T10:00Z", "6.1"),
        QUARTERS.replace("GU_1,2024-01-10T10:00Z,6,15\n", ""),
    )
    for file, stored in ((whole, QUARTERS), (second, whole)):
        [warning] = doubts(file, stored=[stored])
        assert "hides the quarter-hour read at 2024-01-10T10:15:00Z" in warning


def test_a_unit_that_semo_names_is_no_slip_of_the_keyboard():
    assert doubts(f"ResourceName,StartTime,MeteredMW\nGU_400201,{NOON},1", stored=KNOWN) == []


def test_an_award_under_nearly_the_name_of_another_is_doubted():
    award = "unit,award,first_day,last_day,award_mw,award_price\nGU_1,{},2023-10-01,2024-09-30,10,100".format
    [warning] = doubts(award("t4 2023"), stored=[award("T-4 2023")])
    assert "'T-4 2023' and 't4 2023' look alike, but were read as two awards" in warning
    assert doubts(award("T-1 2023"), stored=[award("T-4 2023")]) == []


def test_hourly_rows_are_doubted():
    hours = "".join(f"\nGU_1,2024-01-10T{hour:02}:00Z,DA,10,80" for hour in range(24))
    trades = f"unit,start,auction,trade_mwh,trade_price{hours}"
    [warning] = doubts(trades)
    assert "row 2 (and 23 more rows like it): every row starts on the hour" in warning
    assert doubts(f"{trades}\nGU_1,2024-01-10T23:30Z,DA,10,80") == []
