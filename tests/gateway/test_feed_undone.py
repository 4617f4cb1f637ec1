"""Filling a range again brings back what was undone. Following does not."""

from datetime import date

import pytest

from semsettle.app.deliveries.feeding import FeedStore
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.deployments.embedded import Embedded
from semsettle.gateway.feed.plan import Plan
from semsettle.market import kinds
from semsettle.market.unit_facts import UnitFacts
from tests.gateway.feeding import backfill, feed
from tests.gateway.readings import at
from tests.gateway.stand_in import meter
from tests.support.market import deliver, read

DAY = "2024-01-15"


@pytest.fixture
def deployment(tmp_path):
    with Embedded(tmp_path) as opened:
        yield opened


def fed(deployment):
    store = FeedStore(deployment, "feed")
    store.index = lambda: History(deployment).index
    return store


def publish(semo, *values, listed=DAY):
    rows = [
        {**meter(f"{DAY}T0{hour}:00:00", value), "ParticipantName": "P"} for hour, value in enumerate(values)
    ]
    semo.rows["BM-086"] = rows
    semo.publish("BM-086", listed, f"2024-03-0{len(semo.listing) + 1}T12:00:00", rows)


def reads(deployment):
    facts = UnitFacts(History(deployment).index, "GU_1")
    return [own.metered_mwh for own in facts.on(kinds.METER_READ, date.fromisoformat(DAY))]


@pytest.mark.parametrize(("files", "listed"), [(False, DAY), (True, DAY), (True, "2024-02-28")])
def test_filling_the_range_again_brings_back_what_was_undone_each_time_and_once(
    semo, deployment, files, listed
):
    publish(semo, 1, 2, listed=listed)
    backfill(semo, fed(deployment), DAY, files=files)
    for delivery in (1, 2):
        undo(deployment, delivery, "analyst")
        assert reads(deployment) == []
        for _ in range(2):
            backfill(semo, fed(deployment), DAY, files=files)
        assert (reads(deployment), len(History(deployment).deliveries)) == ([1, 2], delivery + 1)


def test_only_the_undone_rows_come_again_so_a_correction_of_another_stands(semo, deployment):
    for values in ((1, 2), (1, 3)):
        publish(semo, *values)
        backfill(semo, fed(deployment), DAY)
    deliver(deployment, read("GU_1", f"{DAY}T00:00Z", 9))
    undo(deployment, 2, "analyst")
    assert reads(deployment) == [9, 2]
    backfill(semo, fed(deployment), DAY)
    assert reads(deployment) == [9, 3]


@pytest.mark.parametrize("files", [False, True])
def test_a_feed_that_follows_leaves_it_undone(semo, deployment, files):
    publish(semo, 1)
    backfill(semo, fed(deployment), DAY, files=files)
    undo(deployment, 1, "analyst")
    with feed(
        semo, fed(deployment), Plan(date.fromisoformat(DAY), reports=("BM-086",)), files=files
    ) as running:
        running.clock = lambda: at(f"{DAY}T12:00")
        assert running.round(looking_back=True) == {}
    assert reads(deployment) == []
