"""A past day on which a report has no rows is told of until they arrive."""

from datetime import date, timedelta
from itertools import count

import pytest
from structlog.testing import capture_logs

from semsettle.gateway.feed.plan import Plan
from semsettle.market import kinds
from semsettle.market.errors import UnavailableError
from tests.gateway.feeding import backfill, empty_days, feed, reads
from tests.gateway.readings import at, facts
from tests.gateway.stand_in import Killed, MemoryStore, killing_at, meter

DAY, NEXT = "2024-01-15", "2024-01-16"

either_source = pytest.mark.parametrize("files", [False, True], ids=["dynamic", "files"])


def publish(semo, day, rows, published="2024-01-20T14:00:00", report="BM-086"):
    semo.rows.setdefault(report, []).extend(rows)
    return semo.publish(report, day, published, rows)


def noon(day):
    return meter(f"{day}T12:00:00", 1)


@either_source
def test_a_day_is_empty_until_its_rows_arrive_however_late(semo, store, files):
    publish(semo, NEXT, [noon(NEXT)])
    semo.strays = [noon("2019-01-15")]
    backfill(semo, store, DAY, NEXT, files=files, look_back=timedelta(0))
    assert empty_days(store) == [f"BM-086:{DAY}"]

    publish(semo, DAY, [noon(DAY)], "2024-03-01T14:00:00")
    backfill(semo, store, DAY, NEXT, files=files, look_back=timedelta(0))
    assert (empty_days(store), len(reads(store))) == ([], 2)


@either_source
def test_a_following_feed_warns_once_of_each_day_that_has_ended(semo, store, files):
    plan = Plan(date(2024, 1, 15), reports=("BM-086",))
    with capture_logs() as logs, feed(semo, store, plan, files=files) as following:
        for now in (f"{DAY}T23:59", f"{NEXT}T00:00", "2024-01-18T09:00"):
            following.clock = lambda now=now: at(now)
            following.round(looking_back=now.startswith("2024-01-18"))
            assert len(empty_days(store)) == int(now[8:10]) - 15
        publish(semo, DAY, [noon(DAY)], "2024-01-18T09:05:00")
        following.round(looking_back=False)
    assert [log["day"] for log in logs if log["log_level"] == "warning"] == [DAY, NEXT, "2024-01-17"]
    assert empty_days(store) == [f"BM-086:{NEXT}", "BM-086:2024-01-17"]


@either_source
def test_a_day_that_semo_has_since_dropped_is_not_empty(semo, store, files):
    publish(semo, DAY, [noon(DAY)])
    backfill(semo, store, DAY, files=files)
    semo.rows, semo.listing = {}, []
    backfill(semo, store, DAY, files=files)
    assert empty_days(store) == []


@either_source
def test_rows_without_values_fill_no_day(semo, store, files):
    publish(semo, DAY, [{**meter(f"{DAY}T12:00:00", ""), "ParticipantName": "PT_1"}])
    backfill(semo, store, DAY, files=files)
    assert empty_days(store) == [f"BM-086:{DAY}"]


@either_source
def test_a_trading_day_runs_from_the_evening_before(semo, store, files):
    def price(trading_day, start):
        row = {"TradeDate": trading_day, "StartTime": start, "ImbalanceSettlementPrice": 5}
        publish(semo, trading_day, [row], report="BM-026")

    price(DAY, f"{DAY}T12:00:00")
    price("2024-01-17", f"{NEXT}T23:00:00")
    options = {"files": files, "reports": ("BM-026",), "look_back": timedelta(0)}
    backfill(semo, store, DAY, NEXT, **options)
    assert empty_days(store) == [f"BM-026:{NEXT}"]

    price(NEXT, f"{DAY}T23:00:00")
    price(NEXT, f"{NEXT}T12:00:00")
    backfill(semo, store, DAY, NEXT, **options)
    assert (empty_days(store), len(facts(store.sources.values(), kinds.PRICE))) == ([], 4)


@either_source
def test_a_day_that_could_not_be_read_is_a_failure_and_not_empty(semo, store, files):
    name = publish(semo, DAY, [noon(DAY)])
    semo.interfere = lambda path, query: (403, b"", {}) if path.endswith((name, "BM-086")) else None
    with pytest.raises(UnavailableError, match="403"):
        backfill(semo, store, DAY, files=files)
    assert empty_days(store) == []


@pytest.mark.parametrize("listed_under", ["2024-01-05", "2024-02-05"])
def test_a_late_file_of_several_days_is_found_under_any_of_them(semo, store, listed_under):
    rows = [noon(day) for day in ("2024-01-05", DAY, NEXT, "2024-02-05")]
    publish(semo, listed_under, rows, "2024-02-06T14:00:00")
    unneeded = publish(semo, "2024-02-06", [noon("2024-02-06")], "2024-02-07T14:00:00")
    backfill(semo, store, DAY, NEXT, files=True)
    assert (empty_days(store), len(reads(store))) == ([], 2)
    assert (f"/documents/{unneeded}", {}) not in semo.requests


@either_source
def test_a_kill_at_any_write_as_the_rows_arrive_leaves_no_false_alarm(semo, files):
    for step in count():
        store, semo.rows, semo.listing = MemoryStore(), {}, []
        backfill(semo, store, DAY, NEXT, files=files)
        publish(semo, DAY, [noon(DAY)])
        store.before_writing = killing_at(step)
        try:
            backfill(semo, store, DAY, NEXT, files=files)
            break
        except Killed:
            backfill(semo, store, DAY, NEXT, files=files, look_back=timedelta(0))
        assert (empty_days(store), len(reads(store))) == ([f"BM-086:{NEXT}"], 1)
    assert step > 4
