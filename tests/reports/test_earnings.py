import csv
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

import pytest

from semsettle.app.settling import Settlement
from semsettle.gateway.reading import read_paths
from semsettle.reports.books import Interval
from semsettle.reports.earnings.report import earnings, in_parts
from tests.support.facts import settlement
from tests.support.farm import AFTER, NOON, held, register

TRADES = "unit,start,auction,trade_mwh,trade_price\n"
CURTAILED = held(codes=("CURL", "CRLO"))


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def report(*files, table=0, **books):
    return records(earnings(replace(settlement(*files).books(), **books))[table])


def farm(row=None, facts=None, **changes):
    [found] = report(row or register(), *filter(None, {**(facts or held()), **changes}.values()))
    return found


def cells(row, names):
    return " ".join(row.get(name) or "-" for name in names.split())


MONEY = "ex_ante CIMB CDISCOUNT CCURL total captured_price status"
LOSS = "constrained_mwh curtailed_mwh turned_down_worth turned_down_paid turned_down_lost"


@pytest.mark.parametrize(
    ("row", "facts", "money", "loss"),
    [
        (register(), held(), "2000.00 -1200.00 1200.00 - 2000.00 400.00 ok", "15.000 - 1200.00 1200.00 0.00"),
        (
            register(firm_mw=0),
            held(),
            "2000.00 -1200.00 - - 800.00 160.00 ok",
            "15.000 - 1200.00 0.00 1200.00",
        ),
        (
            register(),
            CURTAILED,
            "2000.00 -1200.00 - -300.00 500.00 100.00 ok",
            "- 15.000 1200.00 -300.00 1500.00",
        ),
    ],
    ids=["firm", "non-firm", "curtailed"],
)
def test_what_a_farm_made_and_what_it_lost_add_up_to_what_it_sold(row, facts, money, loss):
    found = farm(row, facts)
    assert (cells(found, MONEY), cells(found, LOSS)) == (money, loss)


def test_every_familys_money_is_in_the_total():
    award = "unit,award,first_day,last_day,award_mw,award_price\nFARM,T-4,2026-06-08,2026-06-08,10,36500"
    assert cells(farm(award=award), "CCP charges total captured_price") == "1000.00 1000.00 3000.00 600.00"


def test_a_contract_price_values_the_lost_energy_and_moves_no_money():
    found = farm(register(contract_price=90, name="Hill Top"))
    assert cells(found, f"name total {LOSS}") == "Hill Top 2000.00 15.000 - 1350.00 1200.00 150.00"


def test_without_a_contract_the_lost_energy_is_worth_what_would_have_reached_the_market():
    found = farm(losses=f"unit,from,loss_factor\nFARM,{NOON},0.9", trade=f"{TRADES}FARM,{NOON},DA,18,100")
    assert cells(found, LOSS) == "15.000 - 1080.00 1080.00 0.00"


def test_a_northern_unit_is_in_pounds_and_its_contract_price_is_not_converted():
    rate = "date,eur_gbp\n2026-06-08,0.8"
    found = farm(register(jurisdiction="NI"), rate=rate)
    assert cells(found, "currency day_ahead_eur ex_ante total turned_down_worth") == (
        "GBP 2000.00 1600.00 1600.00 960.00"
    )
    assert farm(register(jurisdiction="NI", contract_price=90), rate=rate)["turned_down_lost"] == "390.00"


def test_the_last_hour_of_a_day_converts_at_the_next_trading_days_rate():
    trades = f"{TRADES}FARM,2026-06-08T22:30,DA,1,100\nFARM,2026-06-08T23:00,DA,1,100"
    [found] = report(register(jurisdiction="NI"), trades, "date,eur_gbp\n2026-06-08,0.8\n2026-06-09,0.9")
    assert found["ex_ante"] == "170.00"


def test_without_a_rate_there_is_revenue_in_euro_and_no_figure_in_pounds():
    found = farm(register(jurisdiction="NI"), trade=f"{TRADES}FARM,{NOON},DA,20,100\nFARM,{AFTER},DA,0,100")
    assert cells(found, f"day_ahead_eur {MONEY} turned_down_lost") == "2000.00 - - - - - - incomplete -"
    assert "no exchange rate" in found["note"]
    assert {"ex_ante", "CIMB", "total", "turned_down_lost"} <= set(found["incomplete"].split())


def test_a_pending_line_leaves_the_total_incomplete_and_no_price_captured():
    found = farm(price=None)
    assert cells(found, f"{MONEY} {LOSS}") == "2000.00 - - - 2000.00 - incomplete 15.000 - - - -"
    assert (found["note"], found["estimated"]) == ("no price", "")
    assert "ex_ante" not in found["incomplete"]


@pytest.mark.parametrize(
    ("extra", "figures"),
    [
        (f"{TRADES}FARM,{AFTER},DA,1,100", "metered_mwh"),
        ("unit,start,metered_mwh\nFARM,2026-06-09T12:00Z,1", "traded_mwh ex_ante"),
    ],
)
def test_a_sum_of_reads_or_trades_is_incomplete_where_a_line_waits_for_one(extra, figures):
    incomplete = farm(extra=extra)["incomplete"].split()
    assert [
        name for name in ("metered_mwh", "traded_mwh", "ex_ante") if name in incomplete
    ] == figures.split()


def test_an_estimated_line_marks_each_figure_that_rests_on_it():
    found = farm(register(firm_mw=""))
    assert cells(found, "total status") == "2000.00 estimated"
    assert found["estimated"] == "CDISCOUNT charges total captured_price turned_down_paid turned_down_lost"


@pytest.mark.parametrize(
    ("stated", "trade", "expected"),
    [(20, None, "20.000 - incomplete"), (25, held()["trade"], "25.000 2000.00 incomplete")],
)
def test_a_traded_quantity_that_no_trades_price_is_not_taken_as_free(stated, trade, expected):
    found = farm(trade=trade, net=f"unit,start,traded_mwh\nFARM,{NOON},{stated}")
    assert cells(found, "traded_mwh ex_ante status") == expected
    assert "its price is not known" in found["note"]


def test_purchases_and_later_auctions_are_netted_and_shown_apart_from_the_day_ahead():
    found = farm(trade=f"{TRADES}FARM,{NOON},DA,22,100\nFARM,{NOON},IDA1,-3,70\nFARM,{NOON},T7,1,-5")
    assert cells(found, "traded_mwh day_ahead_eur intraday_eur ex_ante") == "20.000 2200.00 -215.00 1985.00"


def test_quarter_hours_are_added_and_a_lone_one_is_not_a_period():
    reads = "unit,start,metered_mwh,minutes\nFARM,2026-06-08T12:15Z,3,15"
    assert farm(read=f"{reads}\nFARM,{NOON},2,15")["metered_mwh"] == "5.000"
    assert "metered_mwh" in farm(read=reads)["incomplete"]


def test_a_battery_has_no_captured_price():
    assert (
        cells(farm(register(kind="storage"), orders=None, available=None), "metered_mwh captured_price")
        == "5.000 -"
    )


def test_the_market_before_october_2018_is_said_to_be_incomplete():
    found = farm(
        register(valid_from="2010-01-01"), held("2012-06-08T12:00Z", "2012-06-08T12:30Z"), trade=None
    )
    assert cells(found, f"captured_price status {LOSS}") == "- incomplete 15.000 - 1200.00 - -"
    assert "before October 2018" in found["note"]


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        (Interval.DAY, ["05-30 05-30 1.00", "05-31 05-31 2.00", "06-01 06-01 4.00"]),
        (Interval.WEEK, ["05-30 05-30 1.00", "05-31 06-01 6.00"]),
        (Interval.MONTH, ["05-30 05-31 3.00", "06-01 06-01 4.00"]),
    ],
)
def test_weeks_run_from_sunday_and_no_row_claims_a_day_that_was_not_asked_for(by, expected):
    trades = TRADES + "U,2026-05-30T23:30,DA,1,1\nU,2026-05-31,DA,1,2\nU,2026-06-01,DA,1,4"
    found = [cells(row, "first_day last_day ex_ante").replace("2026-", "") for row in report(trades, by=by)]
    assert found == expected


def test_each_owner_has_its_own_periods_and_its_own_contract():
    later = held(AFTER, "2026-06-08T13:00Z") | {
        "orders": "",
        "read": f"unit,start,metered_mwh\nFARM,{AFTER},20",
    }
    owners = register("SELLER", contract_price=90), register("BUYER", AFTER, name="Bought", contract_price=1)
    files = [*owners, *held().values(), *filter(None, later.values())]
    rows = report(*files)
    assert [cells(row, "account name metered_mwh total turned_down_lost") for row in rows] == [
        "BUYER Bought 20.000 2000.00 -",
        "SELLER - 5.000 2000.00 150.00",
    ]
    assert report(*files, accounts=["SELLER"]) == rows[1:]
    assert "CDISCOUNT" not in report(*files, accounts=["BUYER"])[0]


def test_an_accounts_currencies_stay_apart():
    units = "unit,participant,kind,valid_from,jurisdiction\n" + "\n".join(
        f"{unit},PT_1,assetless,2020-01-01,{place}"
        for unit, place in zip("ABC", ("ROI", "ROI", "NI"), strict=True)
    )
    trades = TRADES + "\n".join(f"{unit},{NOON},DA,1,100" for unit in "ABC")
    rows = report(units, trades, held()["price"], "date,eur_gbp\n2026-06-08,0.8", table=1)
    assert [cells(row, "currency ex_ante charges total status") for row in rows] == [
        "EUR 200.00 -160.00 40.00 ok",
        "GBP 80.00 -64.00 16.00 ok",
    ]


def test_the_parts_for_the_eye_leave_out_no_figure():
    tables = earnings(settlement(register(), *CURTAILED.values()).books())
    [whole] = records(tables[0])
    shown = {name: cell for part in in_parts(tables) for row in records(part) for name, cell in row.items()}
    assert shown == {name: cell for name, cell in whole.items() if cell and not name.endswith("_day")}
    assert in_parts(tables)[0].title == "Earnings by unit, 2026-06-08"


def test_the_real_auction_alone_gives_each_units_day_ahead_revenue(shared):
    [file] = (shared / "data-today" / "semopx").glob("*.csv")
    lines = [
        [cell.replace(",", ".") for cell in line]
        for line in csv.reader(file.read_text().splitlines(), delimiter=";")
    ]
    prices = list(map(Decimal, lines[lines.index(["Index prices", "30", "EUR"]) + 2]))
    expected = {}
    for at, line in enumerate(lines):
        if line[0] == "Portfolio":
            euro = sum(-Decimal(mw) * price / 2 for mw, price in zip(lines[at + 3], prices, strict=True))
            expected[line[2]] = (line[4], euro.quantize(Decimal("0.01"), ROUND_HALF_UP))

    rows = records(earnings(Settlement(read_paths([file]).sources).books())[0])
    assert {row["unit"]: (row["currency"], Decimal(row["day_ahead_eur"])) for row in rows} == expected
    assert len(rows) == 176
    assert all(row["ex_ante"] == row["day_ahead_eur"] for row in rows if row["currency"] == "EUR")
    assert "ok" not in {row["status"] for row in rows}
