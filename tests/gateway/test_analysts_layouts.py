"""Tables whose headers say enough, though they are not in the product's own forms."""

from decimal import Decimal

import pytest

from semsettle.market import kinds
from tests.gateway.readings import METERS, at, facts, facts_in, read, refusals

NOON = at("2024-07-15T11:00")
"""12:00 in Ireland, which is period 25."""


def reads(text):
    return [(unit, start, str(mwh)) for unit, start, mwh, *_ in facts_in(text, kinds.METER_READ)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Time", "15/07/2024,12:00"),
        ("Start Date,Start Time", "15-Jul-24,12:00:00 PM"),
        ("Settlement Date,Settlement Period", "2024-07-15,25"),
        ("Day,HH", "15/07/2024 00:00,HH25"),
        ("Date,Period No.", "45488,25.0"),
        ("Start,Period", "15/07/2024,25"),
        ("Date,Start", "15/07/2024,1200"),
        ("Date,Time", "15/07/2024,0.5"),
        ("Date,Period", "15/07/2024,12:00 - 12:30"),
        ("Date,Time (UTC)", "15/07/2024,11:00"),
        ("Date,End Time", "15/07/2024,12:30"),
        ("Date,From,To", "15/07/2024,12:00,12:30"),
        ("Date,Time,Period", "15/07/2024,12:00,25"),
        ("Start,Period", "15/07/2024 12:00,25"),
        ("Date", "15/07/2024 12:00"),
        ("Timestamp", "2024-07-15 12:00"),
        ("Date/Time (dd/mm/yyyy hh:mm)", "15/07/2024 12:00"),
        ("Period Start (GMT/BST)", "15/07/2024 12:00"),
        ("Period Ending", "15/07/2024 12:30"),
        ("Interval End (UTC)", "15/07/2024 11:29:59"),
        ("start_utc", "15/07/2024 11:00"),
        ("StartUTC", "15/07/2024 11:00"),
        ("Start (Local),Start (UTC)", "15/07/2024 12:00,15/07/2024 11:00"),
        ("MTU (CET)", "15.07.2024 13:00 - 15.07.2024 13:30"),
        ("start", "15/07/2024 12:00-12:30"),
        ("start", "2024-07-15 12:00:00 to 12:29:59"),
        ("start", "2024-07-15 06:00-05:00"),
    ],
)
def test_a_period_is_found_however_it_is_given(header, cells):
    assert reads(f"Unit,{header},Metered (MWh)\nU,{cells},7") == [("U", NOON, "7")]


@pytest.mark.parametrize(
    ("header", "cells", "mwh"),
    [
        ("Metered (kWh)", "1234.5", "1.2345"),
        ("METEREDKWH", "1", "0.001"),
        ("Metered (K Wh)", "1", "0.001"),
        ("metered_kwh", "0.1", "0.0001"),
        ("Meter Reading [kW]", "3", "0.0015"),
        ("Metered MW", "100.01", "50.005"),
        ("Metered MW,Minutes", "100,15", "25"),
        ("Generation (GWh)", "0.5", "500"),
        ("Export (kWh),Import (kWh)", "1000,250", "0.75"),
        ("Consumption kWh", "250", "-0.25"),
        ("Metered (kWh),Metered (MWh)", "1,2", "2"),
    ],
)
def test_a_measure_is_converted_exactly(header, cells, mwh):
    assert reads(f"Site,Start,{header}\nU,15/07/2024 12:00,{cells}") == [("U", NOON, mwh)]


def test_a_header_with_no_rows_under_it_gives_no_facts():
    assert read("Unit,Date,Period,Metered (kWh)").notices[-1] == "in: has no rows"


def test_a_title_in_brackets_is_not_taken_for_toml():
    assert reads(f"[Reads]\n{METERS}U,15/07/2024 12:00,7") == [("U", NOON, "7")]


def test_a_conversion_is_told():
    assert read("Unit,Start (UTC),Metered (kWh)\nU,15/07/2024 11:00,1").notices == [
        "in: read as meter_read: `start` is `Start (UTC)`, in UTC; "
        "`metered_mwh` is `Metered (kWh)`, converted from kWh to MWh"
    ]


def test_a_number_too_large_for_mwh_does_not_prove_a_decimal_comma_in_kwh():
    assert "could be 155.250 or 155250" in refusals("Unit;Start;Metered (kWh)\nU;2024-07-15;155,250")[0]


@pytest.mark.parametrize(
    ("text", "fact"),
    [
        ("Date,Period,SMP (€/MWh)\n15/07/2024,25,EUR 50.5", ("", NOON, Decimal("50.5"))),
        ("Date,Period,Price (c/kWh)\n15/07/2024,25,5.05", ("", NOON, Decimal("50.5"))),
        ("Unit,Date,Period,Availability (MWh)\nU,15/07/2024,25,10", ("U", NOON, 20)),
        ("Unit,Date,Time,Output (kW)\nU,15/07/2024,12:00:07,1500", ("U", NOON + 7, Decimal("1.5"))),
        ("Unit,From,TLAF (%)\nU,15/07/2024 12:00,98.5%", ("U", NOON, Decimal("0.985"))),
        ("unit,from,loss_factor\nU,15/07/2024 12:00,98.5%", ("U", NOON, Decimal("0.985"))),
        (
            "Unit,Issued (UTC),Effective Date,Effective Time,Code,MW\n"
            "U,15/07/2024 10:59,15/07/2024,12:00,MWOF,5",
            ("U", NOON, NOON - 60, "MWOF", 5),
        ),
    ],
)
def test_other_kinds_are_read_in_the_same_way(text, fact):
    assert facts_in(text) == [fact]


@pytest.mark.parametrize(
    ("day", "count", "first"),
    [("31/03/2024", 46, "2024-03-31T00:00"), ("27/10/2024", 50, "2024-10-26T23:00")],
)
def test_a_clock_change_day_has_46_or_50_periods(day, count, first):
    text = "Unit,Date,Period,Metered MWh\n" + "".join(f"U,{day},{n},{n}\n" for n in range(1, count + 1))
    assert reads(text) == [("U", at(first) + 1800 * n, str(n + 1)) for n in range(count)]
    assert f"its periods are 1 to {count}" in refusals(f"{text}U,{day},{count + 1},1")[0]


@pytest.mark.parametrize(
    ("column", "first"), [("Time", "2024-10-26T23:30"), ("End Time", "2024-10-26T23:00")]
)
def test_the_repeated_hour_is_told_apart_only_by_its_order(column, first):
    def table(clocks):
        rows = (f"U,27/10/2024,{clock},{n}\n" for n, clock in enumerate(clocks.split()))
        return f"Unit,Date,{column},Metered MWh\n" + "".join(rows)

    assert reads(table("00:30 01:00 01:30 01:00 01:30 02:00")) == [
        ("U", at(first) + 1800 * n, str(n)) for n in range(6)
    ]
    assert "repeated when the clocks go back" in refusals(table("01:00 01:00 01:30 01:30"))[0]


@pytest.mark.parametrize("last", ["15/07/2024,24:00", "15/07/2024,00:00", "16/07/2024,00:00"])
def test_an_end_at_midnight_closes_the_evening_before_it(last):
    text = f"Unit,Date,End Time,Metered MWh\nU,15/07/2024,23:30,1\nU,{last},2"
    assert reads(text) == [("U", at("2024-07-15T22:00"), "1"), ("U", at("2024-07-15T22:30"), "2")]


def test_rows_of_import_and_export_are_netted():
    header, start = "Unit,Start,Direction,Metered MWh\n", "U,15/07/2024 12:00"
    text = f"{header}{start},Export,10.5\n{start},Import,2\n"
    assert reads(text) == [("U", NOON, "8.5")]
    assert (
        "row 4: has no row for the other direction" in read(text + "U,15/07/2024 12:30,Export,1").warnings[0]
    )
    assert "same unit, period and direction" in refusals(f"{text}{start},Import,1")[0]
    assert "negative import" in refusals(f"{header}{start},Import,-2")[0]
    assert facts(read(text.replace(",2\n", ",x\n"), skip_bad_rows=True).sources) == []


@pytest.mark.parametrize(
    "total",
    ["Total,,3", "Grand Total:,,3", "U Total,15/07/2024,3", ",Sum,3", "Total,15/07/2024 12:00,3", ",,3"],
)
def test_a_totals_row_is_left_out_with_a_notice(total):
    reading = read(f"{METERS}U,15/07/2024 12:00,1\nU,15/07/2024 12:30,2\n{total}")
    assert [fact[2] for fact in facts(reading.sources)] == [1, 2]
    assert reading.notices == ["in: row 4 is a totals row, and was left out"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{METERS}U,15/07/2024 12:00,1\n,,5", "is empty"),
        (f"{METERS}Mean Hill,,5", "is empty"),
        (f"{METERS}U,15/07/2024 12:00-13:00,1", "lasts 60 minutes, but a period here lasts 30"),
        (f"{METERS}U,2024-07-15T18:00-18:30,1", "not a date and time that exists"),
        ("Unit,Date,Period,Metered MWh\nU,15/07/2024,0,1", "column Period: 2024-07-15 has no period 0"),
        ("Unit,Date,Time,Metered MWh\nU,15/07/2024,12:00,1\nU,15/07/2024,,1", "column Time: is empty"),
        ("Unit,Date,Time,Metered MWh\nU,15/07/2024,24:00,1", "these times are not starts"),
        ("Unit,Date,Time,Metered MWh\nU,07/15/2024,12:00,1", "puts the month first"),
        ("Unit,Date,Metered MWh\nU,15/07/2024,1", "`Date` has no time of day or period beside it"),
        ("Unit,Start,Metered\nU,2024-07-15,1", "is that in MWh? Put its measure in its name"),
        ("Unit,Start,Meterd kWh\nU,2024-07-15,1", "is in kWh: its values need converting"),
        ("Unit,Start,kWh\nU,2024-07-15,1", "`kWh` does not say what it is a measure of"),
        ("Unit,Start (UTC+1),Metered MWh\nU,2024-07-15,1", "do not just rename it"),
        ("Start,Price (GBP/MWh)\n2024-07-15,1", "is in GBP: convert its values to euro"),
        ("start,price\n2024-07-15,£5", "is not a number of euro: convert it"),
        ("Site,Date,Period,Price\nU,15/07/2024,1,5", "not a known form"),
        ("StartTime,EndTime,Price\n2024-07-15,2024-07-15,5", "the times may be UTC or Irish"),
        (
            "Start,GU_1,GU_2\n2024-07-15,1,2",
            "a column for each unit: it needs a row for each unit and period",
        ),
        ("Unit,Date,00:00,00:30,01:00\nU,15/07/2024,1,2,3", "a column for each period"),
        ("Unit,Date,P1,P2,P3\nU,15/07/2024,1,2,3", "a column for each period"),
        ("Title\n" * 51 + METERS, "the header is at row 52"),
        ("[[imbalance.pug]]\nvalue = 0.25", "`from` must be a date"),
        (
            "unit,start,metered_mwh,recorded\nU,2024-07-15,1,2098-01-01",
            "2098-01-01T00:00:00Z is in the future",
        ),
    ],
)
def test_a_refusal_names_the_true_cause(text, cause):
    assert cause in refusals(text)[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Start,Price (£)\n2024-07-15,5", "in, row 1, column Price (£): is shown as GBP"),
        (
            "start,price,currency\n2024-07-15,5,EUR\n2024-07-16,5,GBP",
            "in, row 3, column price: is shown as 'GBP'",
        ),
        ("unit,start,metered_mwh,Time Zone\nU,2024-07-15,1,UTC", "column Time Zone: was ignored"),
        ("unit,start,metered_mwh,Import (kWh)\nU,2024-07-15,1,1", "column Import (kWh): was ignored"),
        ("Trading Date,Period,Price\n15/07/2024,1,5", "trading days from 23:00"),
        ("Date,Period,Price\n" + "".join(f"15/07/2024,{n},5\n" for n in range(1, 25)), "as hours do"),
        ("Resource Name,Start Time,Metered (kWh)\nU,15/07/2024 12:00,1", "SEMO's are UTC"),
        ("Resource Name,Start Time,Metered (MW)\nU,15/07/2024 12:00,1", "BM-086: MWh, at UTC"),
        (
            "unit,issued,effective,parameter,value,reason\nU,2024-07-15,2024-07-15,availability,5,Schedled",
            "did you mean scheduled?",
        ),
    ],
)
def test_a_doubt_that_could_mean_wrong_money_is_one_warning(text, warning):
    [given] = read(text).warnings
    assert warning in given


def test_a_reason_that_is_the_opposite_of_an_exempt_one_is_no_slip():
    header = "unit,issued,effective,parameter,value,reason\n"
    assert read(f"{header}U,2024-07-15,2024-07-15,availability,5,unscheduled").warnings == []


@pytest.mark.parametrize(
    ("code", "meant"), [("DESYNC", "DESY"), ("MW0F", "MWOF"), ("TIRP", "TRIP"), ("SYN", "SYNC")]
)
def test_a_code_that_is_nearly_a_known_one_is_refused_but_can_be_withdrawn(code, meant):
    text = f"unit,issued,effective,code,withdrawn\nU,2024-07-15,2024-07-15,{code},"
    assert refusals(text) == [f"in, row 2, column code: '{code}' is not a known code; did you mean {meant}?"]
    assert read(text + "yes").sources[0].facts == 1


def test_a_code_that_no_rule_uses_is_told_once():
    reading = read(
        "unit,issued,effective,code\n" + "".join(f"U,2024-07-15,2024-07-1{n},MXOF\n" for n in range(5))
    )
    assert reading.notices == ["in, row 2, column code: no rule uses the code 'MXOF', so it moves nothing"]


def test_standing_facts_from_the_first_of_each_month_are_read_day_first():
    reading = read("unit,from,loss_factor\nU,01/01/2024,1\nU,01/02/2024,1\nU,01/03/2024,1")
    assert [fact[1] for fact in facts(reading.sources)] == [
        at(f"2024-0{month}-01T00:00") for month in (1, 2, 3)
    ]
    assert "read with the day first" in reading.notices[0]
    assert "month first" in refusals(f"{METERS}U,01/01/2024 12:00,1\nU,01/02/2024 12:00,1")[0]


@pytest.mark.parametrize(
    ("cells", "names"), [("10012345678.0,P", ("10012345678", "P")), ('U,"Hill\nFarm"', ("U", "Hill Farm"))]
)
def test_a_name_that_a_spreadsheet_spoilt_is_mended_with_a_notice(cells, names):
    reading = read(f"unit,participant,kind,valid_from\n{cells},wind,2024-07-15")
    assert [(fact[0], fact[2]) for fact in facts(reading.sources)] == [names]
    assert len(reading.notices) == 1


def test_the_daily_meter_download_is_refused_in_one_line():
    rows = "".join(f"1,{n},24 Hr Active Import Register (kWh),2024-07-{n} 00:00\n" for n in range(10, 30))
    [fault] = refusals("MPRN,Read Value,Read Type,Read Date and End Time\n" + rows)
    assert "daily register download" in fault


def test_another_of_semos_exports_is_skipped():
    reading = read("StartTime,EndTime,WindForecast\n2024-07-15T09:00:00,2024-07-15T09:30:00,5")
    assert (reading.sources, reading.notices) == (
        [],
        ["in: skipped: this SEMO report is not used in settlement"],
    )


TRADES = "unit,start,auction,trade_mwh,trade_price"


def test_a_trade_list_is_read_by_date_and_period():
    text = "Unit,Date,Period,Auction,Volume (MW),Price (€/MWh)\nU,15/07/2024,25,DA,-10,80"
    assert facts_in(text, kinds.TRADE) == [("U", NOON, "DA", Decimal(-5), Decimal(80), False)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{TRADES},Way\nU,2024-07-15 12:00,DA,10,80,Buy", "purchases were read as sales"),
        ("Unit,Date,Period,Traded (MWh),Way\nU,2024-07-15,25,10,B", "purchases were read as sales"),
        (f"{TRADES},Side\nU,2024-07-15 12:00,DA,-10,80,Buy", ""),
        (f"{TRADES},Status\nU,2024-07-15 12:00,DA,10,80,Cancelled", "trades that did not stand"),
        (f"{TRADES},End\nU,2024-07-15 23:00,DA,10,80,2024-07-16 00:00", "last 60 minutes"),
        ("Unit,Date,From,To,Metered (MWh)\nU,2024-07-15,12:00,12:15,1", "last 15 minutes"),
        ("Unit,Date,From,To,Metered (MWh)\nU,2024-07-15,23:30,23:59,1", ""),
        ("Date,Period,Price,Auction\n2024-07-15,25,80,DA", "taken for the imbalance price"),
        (f"{TRADES}\nU,2024-07-15 12:00,Day Ahead,10,80", "did you mean DA?"),
        (f"{TRADES}\nU,2024-07-15 12:00,SEM-IDA2,10,80", "did you mean IDA2?"),
        (f"{TRADES}\nU,2024-07-15 12:00,IDC 1042,10,80", ""),
    ],
)
def test_what_changes_the_meaning_of_a_row_is_never_passed_over_in_silence(text, words):
    assert [words in warning for warning in read(text).warnings] == ([True] if words else [])


def test_nothing_invites_turning_a_northern_units_own_prices_into_euro():
    register = "unit,participant,kind,valid_from,jurisdiction,{}\nU,P,wind,2020-01-01,NI,{}".format
    for header in ("Contract Price (£/MWh)", "Contract Price (£)"):
        [warning] = read(register(header, 90)).warnings
        assert "own currency" in warning and "euro" not in warning
    assert "pounds without the sign" in refusals(register("contract_price", "£90"))[0]
