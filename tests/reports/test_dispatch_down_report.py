from dataclasses import replace
from datetime import date

from semsettle.market.periods import Span
from semsettle.reports.dispatch_down import dispatch_down
from tests.support.facts import settlement

UNITS = """
    unit,participant,kind,valid_from
    HELD,P1,wind,2001-01-01
    FREE,P1,wind,2001-01-01
    OTHER,P2,solar,2001-01-01
    GAS,P2,thermal,2001-01-01
"""
AVAILABLE = "unit,issued,effective,parameter,value\n" + "\n".join(
    f"{unit},2013-01-30,2013-01-30,availability,50" for unit in ("HELD", "FREE", "OTHER", "GAS")
)
SETPOINTS = """
    unit,issued,effective,code,mw
    HELD,2013-01-31,2013-01-31T12:00Z,LOCL,30
    HELD,2013-01-31,2013-01-31T12:30Z,CURL,2
    HELD,2013-01-31,2013-01-31T13:00Z,LCLO,0
    HELD,2013-01-31,2013-01-31T13:00Z,CRLO,0
"""
PRICES = "start,price\n2013-01-31T12:00Z,60\n2013-01-31T12:30Z,-10"


def report(*files, last=None, **changes):
    books = replace(settlement(*files, first="2013-01-31", last=last).books(), **changes)
    return [
        [dict(zip(table.columns, row, strict=True)) for row in table.rows] for table in dispatch_down(books)
    ]


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def test_lost_energy_is_a_share_of_what_was_available_and_is_priced_by_period():
    units, _, _ = report(UNITS, AVAILABLE, SETPOINTS, PRICES)
    assert cells(units, "unit", "constraint_mwh", "curtailment_mwh", "lost_%", "worth_eur", "status") == [
        ("FREE", "0.000", "0.000", "0.00", "0.00", "ok"),
        ("HELD", "20.000", "14.000", "2.83", "360.00", "ok"),  # 34 of 1,200 MWh; 10 × 60 − 24 × 10
        ("OTHER", "0.000", "0.000", "0.00", "0.00", "ok"),
    ]


def test_a_participants_and_a_months_share_count_farms_that_lost_nothing():
    _, participants, months = report(UNITS, AVAILABLE, SETPOINTS, PRICES, last="2013-02-01")
    assert cells(participants[:2], "account", "month", "available_mwh", "lost_%") == [
        ("P1", "2013-01", "2400.000", "1.42"),
        ("P1", "2013-02", "2400.000", "0.00"),
    ]
    assert cells(months, "month", "lost_%") == [("2013-01", "0.94"), ("2013-02", "0.00")]


def test_a_runs_report_counts_no_energy_from_days_that_the_run_does_not_hold():
    run = Span(date(2013, 1, 31), date(2013, 1, 31))
    _, _, months = report(UNITS, AVAILABLE, SETPOINTS, PRICES, last="2013-02-01", within=run)
    assert cells(months, "month", "available_mwh") == [("2013-01", "3600.000")]  # 3 × 50 MW × 24 hours


def test_available_energy_from_a_stale_declaration_is_estimated():
    units, _, _ = report(UNITS, AVAILABLE.replace("01-30", "01-01"), SETPOINTS, PRICES)
    assert {row["status"] for row in units} == {"estimated"}


def test_a_missing_price_is_shown_as_missing():
    columns = ("worth_eur", "unpriced_mwh", "status")
    assert cells(report(UNITS, AVAILABLE, SETPOINTS)[2], *columns) == [("", "34.000", "incomplete")]
    one_price = "start,price\n2013-01-31T12:00Z,60"
    assert cells(report(UNITS, AVAILABLE, SETPOINTS, one_price)[2], *columns) == [
        ("600.00", "24.000", "incomplete")
    ]


def test_missing_availability_is_shown_as_missing():
    columns = ("available_mwh", "lost_mwh", "lost_%", "worth_eur", "periods_without_availability")
    assert cells(report(UNITS, SETPOINTS, PRICES)[0], *columns) == [("", "", "", "", "48")]
    one_period = "unit,start,availability_mw\nHELD,2013-01-31T12:00Z,50"
    assert cells(report(UNITS, SETPOINTS, PRICES, one_period)[0], *columns) == [
        ("25.000", "10.000", "40.00", "600.00", "47")
    ]


def test_an_account_sees_nothing_of_a_farm_before_it_bought_it():
    sold = "unit,participant,kind,valid_from\nHELD,P3,wind,2013-01-31T12:30Z"
    units, _, months = report(UNITS, sold, AVAILABLE, SETPOINTS, PRICES, accounts={"P3"})
    assert cells(units, "account", "unit") == [("P3", "HELD")]
    assert cells(months, "available_mwh", "lost_mwh") == [("575.000", "24.000")]
