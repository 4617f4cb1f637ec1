import math
from dataclasses import replace
from unittest.mock import patch

import pytest

from semsettle.app.settling import Settlement
from semsettle.gateway.reading import read_uploads
from semsettle.processor import loop
from semsettle.reports.accuracy.report import accuracy
from tests.support.facts import settlement

DQ = "dispatch quantity"
AFTER, BEFORE = "once the unit has had a setpoint instruction", "before any setpoint instruction"

UNITS = """
    unit,participant,kind,valid_from,jurisdiction
    GAS,P1,thermal,2020-01-01,ROI
    OIL,P2,thermal,2020-01-01,NI
    FARM,P2,wind,2020-01-01,ROI
"""
INSTRUCTIONS = """
    unit,issued,effective,code,mw
    GAS,2024-01-10T09:00Z,2024-01-10T10:00Z,MWOF,100
    GAS,2024-01-10T09:00Z,2024-01-10T12:00Z,MWOF,0
    OIL,2024-01-10T09:00Z,2024-01-10T10:00Z,MWOF,20
    FARM,2024-01-10T09:00Z,2024-01-10T10:45Z,LOCL,10
"""
AVAILABLE = "unit,issued,effective,parameter,value\nFARM,2024-01-09,2024-01-10,availability,30"
# Ours: GAS is unknown, 50, 50, 50 and 0; OIL is 10; FARM is 15, 10 and 5.
PUBLISHED = """
    unit,start,dispatch_mwh
    GAS,2024-01-10T09:30Z,0
    GAS,2024-01-10T10:00Z,50.001
    GAS,2024-01-10T10:30Z,49.9
    GAS,2024-01-10T11:00Z,49.899
    GAS,2024-01-10T12:00Z,0
    OIL,2024-01-10T10:00Z,0
    FARM,2024-01-10T10:00Z,12
    FARM,2024-01-10T10:30Z,10
    FARM,2024-01-10T11:00Z,5
"""
FILES = (UNITS, INSTRUCTIONS, AVAILABLE, PUBLISHED)


def report(*files, accounts=None, **options):
    books = replace(settlement(*files, **options).books(), accounts=accounts)
    return [list(table.rows) for table in accuracy(books)]


@pytest.mark.parametrize("columns_from", [0, math.inf])
def test_ours_is_worked_out_blind_and_an_unknown_never_agrees_with_a_zero(columns_from):
    with patch.object(loop, "COLUMNS_FROM", columns_from):
        agreement, units, periods, causes = report(*FILES)
    assert agreement == [
        (DQ, "thermal", "all", "all", "6", "5", "1", "0", "40.00", "60.00"),
        (DQ, "thermal", "NI", "all", "1", "1", "0", "0", "0.00", "0.00"),
        (DQ, "thermal", "ROI", "all", "5", "4", "1", "0", "50.00", "75.00"),
        (DQ, "wind", "all", BEFORE, "2", "2", "0", "0", "50.00", "50.00"),
        (DQ, "wind", "ROI", BEFORE, "2", "2", "0", "0", "50.00", "50.00"),
        (DQ, "wind", "all", AFTER, "1", "1", "0", "0", "100.00", "100.00"),
        (DQ, "wind", "ROI", AFTER, "1", "1", "0", "0", "100.00", "100.00"),
    ]
    assert [(row[1], row[-1]) for row in units] == [("OIL", "10.000"), ("FARM", "3.000"), ("GAS", "0.202")]
    assert periods[0][2:7] == ("OIL", "2024-01-10T10:00:00Z", "10.000", "0.000", "10.000")
    assert [row[6] for row in periods] == ["10.000", "3.000", "0.101", "0.100"]
    assert [(row[0], row[2]) for row in causes] == [(DQ, "1")]


def test_a_withdrawn_figure_and_days_not_asked_for_are_not_compared():
    withdrawn = "unit,start,dispatch_mwh,withdrawn\nOIL,2024-01-10T10:00Z,,yes"
    assert "NI" not in [row[2] for row in report(*FILES, withdrawn)[0]]
    assert report(*FILES, first="2024-01-11") == [[], [], [], []]


def test_an_account_sees_only_the_periods_in_which_it_held_a_unit():
    sold = "unit,participant,kind,valid_from,jurisdiction\nGAS,P3,thermal,2024-01-10T11:00Z,ROI"
    agreement, units, periods, causes = report(*FILES, sold, accounts={"P3"})
    assert agreement[0] == (DQ, "thermal", "all", "all", "2", "2", "0", "0", "50.00", "50.00")
    assert [row[:2] for row in units] == [row[1:3] for row in periods] == [("P3", "GAS")]
    assert causes == []


def test_a_published_price_is_not_compared_with_itself():
    agreement, *_ = report("start,price\n2024-01-10T10:00Z,80")
    assert agreement == [("price", "", "all", "all", "1", "0", "1", "0", "", "")]


def test_a_price_is_the_mean_of_six_to_the_cent_and_five_will_not_do():
    # 10:00 is 60.03 / 6 = 10.005; 10:30 is 20; so is 11:00, with one backup price; 11:30 has a hole.
    prices = [*["10,"] * 5, "10.03,", *["20,99"] * 11, ",20", *["30,"] * 5]
    rows = (f"2024-01-10T{10 + at // 12}:{at % 12 * 5:02}Z,{price}" for at, price in enumerate(prices))
    published = "start,price\n" + "\n".join(
        f"2024-01-10T{row}" for row in ("10:00Z,10.01", "10:30Z,20.01", "11:00Z,25", "11:30Z,30")
    )
    files = ("\n".join(["start,imbalance_price,backup_price", *rows]), published)
    agreement, units, periods, causes = report(*files, accounts={"P1"})
    assert agreement == [("price", "", "all", "all", "4", "3", "1", "0", "33.33", "66.66")]
    assert [row[4:7] for row in periods] == [("20.00", "25.00", "-5.00"), ("20.00", "20.01", "-0.01")]
    assert (units, causes) == ([], [("price", "no price", "1")])
    switched_off = "[[prices.from_five_minutes]]\nfrom = 2024-01-01\nvalue = false"
    assert report(*files, rules=switched_off)[0][0][5] == "0"


def test_a_real_days_wind_is_near_the_operators(shared):
    files = [(file.name, file.read_bytes()) for file in (shared / "data/semo-2023-11-19").glob("*.csv")]
    agreement, *_ = accuracy(Settlement(read_uploads(files).sources).books())
    [row] = [row for row in agreement.rows if row[1:4] == ("wind", "all", AFTER)]
    assert int(row[5]) > 900
    assert float(row[-2]) >= 90
