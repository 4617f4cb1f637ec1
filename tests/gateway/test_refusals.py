import pytest

from semsettle.gateway import limits
from semsettle.gateway.reading import read_uploads
from semsettle.market.errors import InputError
from tests.gateway.readings import METERS, facts, read, refusals


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("U,2024-01-15,NaN", "Metered MWh", "'NaN' is not a number"),
        ("U,2024-01-15,-inf", "Metered MWh", "is not a number"),
        ("U,2024-01-15,1_000", "Metered MWh", "is not a number"),
        ("U,2024-01-15,1e9", "Metered MWh", "is not plausible"),
        ("U,2024-01-15,1e999999", "Metered MWh", "is not a number"),
        ("U,2024-01-15,#N/A", "Metered MWh", "spreadsheet error #N/A"),
        ("U,2024-01-15,", "Metered MWh", "is empty"),
        ("U,2024-01-15", "Metered MWh", "is empty"),
        ("1.00012E+10,2024-01-15,1", "Unit", "a spreadsheet has rounded"),
        (",2024-01-15,1", "Unit", "is empty"),
        ("U,0024-01-15,1", "Start", "the year is not plausible"),
        ("U,9999-12-31T23:30:00-05:00,1", "Start", "the year is not plausible"),
        ("U,2024-02-30,1", "Start", "not a date and time that exists"),
        ("U,yesterday,1", "Start", "is not a date or time"),
        ("U,2024-01-15 09:10,1", "Start", "not on a period boundary"),
        ("U,2024-01-15 09:15,1", "Start", "needs `minutes` = 15"),
        ("U,2024-01-15T09:00:00.5Z,1", "Start", "fraction of a second"),
        ("U,2024-10-27 01:30,1", "Start", "repeated when Irish clocks go back"),
        ("U,2024-03-31 01:30,1", "Start", "skipped when Irish clocks go forward"),
    ],
)
def test_a_refusal_names_file_row_column_and_cause(row, column, cause):
    [fault] = refusals(f"Unit,Start,Metered MWh\nU,2024-01-14,1\n{row}\n")
    assert fault.startswith(f"in, row 3, column {column}: ")
    assert cause in fault


@pytest.mark.parametrize(
    "text",
    [
        METERS + "U,2024-01-14,1\nU,2024-01-15,1,5",
        "unit,start,metered_mwh,\nU,2024-01-14,1,\nU,2024-01-15,1,5",
        "unit,start,metered_mwh,note\nU,2024-01-14,1,\nU,2024-01-15,1,5,",
    ],
)
def test_an_unquoted_decimal_comma_is_refused_as_a_row_with_too_many_cells(text):
    [fault] = refusals(text)
    assert fault.startswith("in, row 3: has more cells than the header")


def test_a_long_row_is_not_hidden_by_a_short_one():
    assert len(refusals(METERS + "U,2024-01-14,1,U\n2024-01-15,1\n")) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,start,meterd_mwh\n", "nearest is meter_read (unit,start,metered_mwh), but this lacks"),
        ("unit,start,meterd_mwh\n", "`metered_mwh` (is it `meterd_mwh`?)"),
        ("ResourceName,StartTime,MeterdMW\n", "nearest is BM-086"),
        ("TradeDate,StartTime,MeteredMW\n", "lacks `ResourceName`"),
        ("unit,start,metered_mwh,Metered MWh\n", "two columns have this name"),
        (METERS + 'U,2024-01-15,"1\nU,2024-01-16,2\n', "row 2: has a quotation mark that is not closed"),
        ("", "is empty"),
        ("\0\1\2\3" * 10, "is not text"),
        ("<!DOCTYPE html><html>503</html>", "is a web page"),
        ("Dear all, the reads follow", "not a known form"),
    ],
)
def test_a_file_that_cannot_be_made_out_is_refused_with_the_cause(text, cause):
    [fault] = refusals(text, skip_bad_rows=True)
    assert cause in fault


def test_all_the_faults_of_all_the_files_are_reported_at_once():
    files = [("a", f"{METERS}U,never,x\nU,2024-01-15,1e9".encode()), ("b", b"start,hz\n2024-01-15,5")]
    with pytest.raises(InputError) as refused:
        read_uploads(files)
    assert [(fault.file, fault.row, fault.column) for fault in refused.value.faults] == [
        ("a", 2, "start"),
        ("a", 2, "metered_mwh"),
        ("a", 3, "metered_mwh"),
        ("b", 2, "hz"),
    ]


def test_faults_stop_at_a_cap_that_does_not_hide_the_next_file(monkeypatch):
    monkeypatch.setattr(limits, "MOST_FAULTS", 2)
    with pytest.raises(InputError) as refused:
        read_uploads([("a", (METERS + "U,2024-01-15,x\n,2024-01-15,1\nU,never,1\n").encode()), ("b", b"")])
    assert [str(fault) for fault in refused.value.faults[2:]] == [
        "a: has more faults than are shown",
        "b: is empty",
    ]


@pytest.mark.parametrize(
    ("rows", "more"), [(4, "3 more rows: 3, 4, 5"), (500, "many more rows: 3, 4, 5, ...")]
)
def test_the_same_fault_on_many_rows_is_said_once(rows, more):
    text = METERS + "".join(f"U,2024-01-15,{number} units\n" for number in range(rows))
    assert refusals(text) == [f"in, row 2, column metered_mwh: '0 units' is not a number (likewise {more})"]


def test_skipping_keeps_the_good_rows_and_lists_the_rest():
    text = METERS + "A,2024-01-15,1\nB,never,2\nC,2024-01-15,1e9\nD,2024-01-15,1,5\nE,2024-01-15,5\n"
    reading = read(text, skip_bad_rows=True)
    assert [(fact[0], fact[2]) for fact in facts(reading.sources)] == [("A", 1), ("E", 5)]
    assert [fault.row for fault in reading.skipped] == [3, 4, 5]


def test_a_row_whose_withdrawal_cannot_be_read_is_skipped_not_kept():
    reading = read("unit,start,metered_mwh,withdrawn\nU,2024-01-15,1,perhaps", skip_bad_rows=True)
    assert facts(reading.sources) == []


@pytest.mark.parametrize("bad_step", ["200,x", "200,50,5"])
def test_skipping_one_step_of_an_offer_skips_its_whole_curve(bad_step):
    text = f"unit,from,up_to_mw,price\nA,2024-01-15,100,40\nA,2024-01-15,{bad_step}\nB,2024-01-15,100,40\n"
    reading = read(text, skip_bad_rows=True)
    assert [fact[0] for fact in facts(reading.sources)] == ["B"]
    assert str(reading.skipped[0]) == "in, row 2: is part of the same fact as row 3, which was skipped"
