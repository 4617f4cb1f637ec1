"""Faults that have been reported against similar tools, one test each."""

from datetime import date
from decimal import Decimal

import pytest

import semsettle
from semsettle.market import kinds
from tests.gateway.feeding import appended, backfill, reads
from tests.gateway.readings import as_csv, at, facts, facts_in, read
from tests.gateway.stand_in import half_hours, meter

DAY = "2024-01-15"
TOTALS = [("totalPages", "totalItems"), ("totalPages",), ("totalItems",), ()]


def settled(folder, charge, *tables):
    for number, rows in enumerate(tables):
        (folder / str(number)).write_text(as_csv(rows))
    return [line for line in semsettle.settle(folder) if line.charge == charge]


def dispatch(start, value):
    return {"ResourceName": "GU_1", "StartTime": start, "DispatchQuantity": value}


def traded(start):
    return {"unit": "GU_1", "start": start, "traded_mwh": 0}


def price(start, value):
    return {"StartTime": start, "ImbalanceSettlementPrice": value}


def test_a_50_period_day_is_not_cut_to_48_nor_its_last_hour_filed_under_the_next(semo, store):
    # SEMO's TradeDate rolls at 23:00, so the last two rows carry the next day's.
    trade_dates = ["2024-10-27"] * 48 + ["2024-10-28"] * 2
    starts = half_hours("2024-10-26T23:00", 50)
    rows = [{"TradeDate": day, **meter(start, 1)} for day, start in zip(trade_dates, starts, strict=True)]
    [batch] = read(as_csv(rows)).sources[0].batches
    assert [(shelf.day, len(piece.rows)) for shelf, piece in batch.shelved()] == [(date(2024, 10, 27), 50)]

    semo.rows["BM-086"] = rows
    backfill(semo, store, "2024-10-27")
    assert len(reads(store)) == 50


def test_summer_times_are_not_shifted_by_an_hour():
    assert facts_in(as_csv([price("2024-07-15T12:00:00", 1)]))[0][1] == at("2024-07-15T12:00")
    assert facts_in("start,price\n2024-07-15T12:00:00,1")[0][1] == at("2024-07-15T11:00")


def test_duplicate_rows_are_not_counted_twice(tmp_path):
    start = f"{DAY}T09:00:00"
    meters = [meter(start, 0), meter(start, 10), meter(start, 10)]
    [line] = settled(tmp_path, "CIMB", meters, meters[1:], [price(start, 50)] * 2, [traded(start)])
    assert line.amount == 10 * 50


@pytest.mark.parametrize("totals", TOTALS)
def test_no_row_is_lost_at_the_seam_of_two_pages_or_two_days(semo, store, totals):
    semo.totals = totals
    starts = half_hours(f"{DAY}T21:00", 12)
    semo.rows["BM-086"] = [meter(start, value) for n, start in enumerate(starts) for value in (0, n + 1)]
    backfill(semo, store, DAY, "2024-01-16")
    assert [fact[1:3] for fact in reads(store)] == [(at(start), n + 1) for n, start in enumerate(starts)]


@pytest.mark.parametrize("totals", TOTALS)
def test_a_total_that_is_a_multiple_of_the_page_size_ends_well(semo, store, totals):
    semo.totals = totals
    semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, 2 * semo.page_size)]
    backfill(semo, store, DAY)
    assert appended(store) == [10]


def test_a_missing_price_is_neither_zero_nor_the_previous_price(tmp_path):
    starts = half_hours(DAY, 3)
    prices = [price(start, value) for start, value in zip(starts, (50, "", 0), strict=True)]
    with pytest.warns(UserWarning, match="row 3 has no ImbalanceSettlementPrice"):
        lines = settled(tmp_path, "CIMB", [meter(s, 10) for s in starts], prices, list(map(traded, starts)))
    assert [line.amount for line in lines] == [500, None, 0]
    assert lines[1].status == "pending"


def test_a_premium_has_the_right_sign_at_a_negative_price(tmp_path):
    start = f"{DAY}T09:00:00"
    amounts = {}
    for value in (100, -100):
        [line] = settled(tmp_path, "CUNIMB", [meter(start, 40)], [dispatch(start, 50)], [price(start, value)])
        amounts[value] = line.amount
    # 10 MWh short, less a tolerance of 1 MW for half an hour, at 20% of the price's size.
    assert amounts == {100: -190, -100: -190}


def test_a_source_that_corrects_itself_and_then_goes_back_is_followed(semo, store):
    for value in ("50.5", "-3", "50.5"):
        semo.rows["BM-026"] = [{**price(f"{DAY}T09:00:00", value), "PublishTime": f"{DAY}T10:00:00"}]
        backfill(semo, store, DAY, reports=("BM-026",))
        assert facts(store.sources.values(), kinds.PRICE) == [("", at(f"{DAY}T09:00"), Decimal(value))]
