from datetime import date

import pytest

from semsettle.gateway.feed.plan import AUCTIONS, Plan
from semsettle.market import kinds
from semsettle.market.errors import UnavailableError
from tests.gateway.auctions import auction
from tests.gateway.feeding import backfill, empty_days, feed, freshness
from tests.gateway.readings import at, facts

DAY = "2024-01-15"


def publish(semo, day, sold, name="DA", hour=10):
    """A trading day, from 23:00 on its eve, in which one unit sells `sold` MW throughout."""
    eve = f"2024-01-{day - 1}"
    portfolios, published = {"M;GU_1;EUR": [";".join([f"-{sold},0"] * 48)]}, f"{eve}T{hour}:55:00"
    text = auction(f"{eve}T23:00", ";".join(["80,00"] * 48), portfolios, name=name, published=published)
    return semo.publish_auction(name, f"2024-01-{day}T10:00:00", published, text)


def fill(semo, store, auctions=("SEM-DA",)):
    backfill(semo, store, DAY, reports=auctions, offered=AUCTIONS)


def sold(store, name="DA"):
    return [trade[3] for trade in facts(store.sources.values(), kinds.TRADE) if trade[2] == name]


def test_a_day_takes_its_last_hour_from_the_next_trading_day_and_each_file_once(semo, store):
    names = [publish(semo, day, day) for day in range(12, 20)]
    publish(semo, 15, 2, "IDA1")
    fill(semo, store, AUCTIONS)
    fill(semo, store, AUCTIONS)
    assert (sold(store), sold(store, "IDA1")) == ([7.5] * 46 + [8] * 2, [1] * 46)
    assert [path for path, _ in semo.requests if "SEM-DA" in path] == [f"/documents/{n}" for n in names[2:5]]
    assert empty_days(store) == [f"SEM-IDA2:{DAY}", f"SEM-IDA3:{DAY}"]
    assert freshness(store, "SEM-DA")["latest"] == f"{DAY}T23:30:00Z"
    asked = {"DPuG_ID": "EA-001", "name": "MarketResult_SEM-DA_", "ExcludeDelayedPublication": "0"}
    assert semo.requests[0][1].items() >= asked.items()


def test_the_next_days_first_hour_does_not_hide_a_missing_auction(semo, store):
    publish(semo, 16, 2)
    fill(semo, store)
    assert empty_days(store) == [f"SEM-DA:{DAY}"]


def test_a_day_published_again_replaces_the_first(semo, store):
    publish(semo, 15, 2)
    fill(semo, store)
    publish(semo, 15, 6, hour=12)
    fill(semo, store)
    assert sold(store) == [3] * 46


def test_a_following_feed_opens_no_day_before_it_has_begun(semo, store):
    publish(semo, 16, 2)
    publish(semo, 17, 4)
    with feed(semo, store, Plan(date(2024, 1, 15), reports=("SEM-DA",), offered=AUCTIONS)) as following:
        for now, periods in ((f"{DAY}T12:00", 2), ("2024-01-16T12:00", 50), ("2024-01-17T00:05", 96)):
            following.clock = lambda now=now: at(now)
            following.round(looking_back=False)
            assert len(sold(store)) == periods


def test_a_listing_that_stays_204_is_an_empty_day_and_a_file_that_does_is_a_failure(semo, store):
    name = publish(semo, 15, 2)
    semo.interfere = lambda path, query: (204, b"", {})
    fill(semo, store)
    assert empty_days(store) == [f"SEM-DA:{DAY}"]

    semo.interfere = lambda path, query: (204, b"", {}) if path.endswith(name) else None
    with pytest.raises(UnavailableError, match="204"):
        fill(semo, store)

    semo.requests.clear()
    semo.interfere = lambda path, query: (204, b"", {}) if len(semo.requests) % 2 else None
    fill(semo, store)
    assert (sold(store), empty_days(store)) == ([1] * 46, [])


def test_a_download_that_is_no_auction_is_not_taken_for_another_input(semo, store):
    semo.files[publish(semo, 15, 2)] = f"start,price\n{DAY}T00:00:00Z,1\n".encode()
    with pytest.raises(UnavailableError, match="the reply was not a report"):
        fill(semo, store)
