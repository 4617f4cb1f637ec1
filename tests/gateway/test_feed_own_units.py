"""`--unit` and `--account`, and that a round is one ingest."""

from datetime import timedelta
from itertools import count

import pytest
from structlog.testing import capture_logs

from semsettle.gateway.feed import haul
from semsettle.gateway.feed.selection import Selection
from semsettle.market import kinds
from tests.gateway.feeding import appended, backfill, reads
from tests.gateway.readings import facts, read
from tests.gateway.stand_in import Killed, MemoryStore, killing_at, meter

DAYS = [f"2024-01-{day}" for day in range(11, 16)]
OWNERS = {"GU_1": "PT_A", "GU_2": "PT_A", "GU_3": "PT_B"}

either_source = pytest.mark.parametrize("files", [False, True], ids=["dynamic", "files"])


@pytest.fixture(autouse=True)
def _market(semo):
    """As at SEMO, dispatch quantities do not name the participant, and are read before meter reads."""
    for day in DAYS:
        noon = f"{day}T12:00:00"
        reports = {
            "BM-026": [{"StartTime": noon, "ImbalanceSettlementPrice": 80}],
            "BM-096": [{"ResourceName": unit, "StartTime": noon, "DispatchQuantity": 1} for unit in OWNERS],
            "BM-086": [{**meter(noon, 1, unit), "ParticipantName": owner} for unit, owner in OWNERS.items()],
        }
        for report, rows in reports.items():
            semo.rows.setdefault(report, []).extend(rows)
            semo.publish(report, day, f"{day}T23:00:00", rows)


def fill(semo, store, files, units=(), accounts=(), days=DAYS):
    only, reports = Selection(frozenset(units), frozenset(accounts)), ("BM-026", "BM-096", "BM-086")
    backfill(semo, store, days[0], days[-1], files=files, only=only, reports=reports, look_back=timedelta(0))


def logged(store, kind=kinds.DISPATCH_QUANTITY):
    """A unit's name for each version, so that a fact sent twice shows."""
    batches = (batch for source in store.sources.values() for batch in source.batches)
    return sorted(batch.unit for batch in batches if batch.kind is kind for _ in batch.rows)


def every_day(*units):
    return sorted(units * len(DAYS))


@either_source
def test_each_widening_brings_just_what_was_left_out(semo, store, files):
    fill(semo, store, files, ["GU_1"])
    assert (logged(store), logged(store, kinds.PRICE)) == (every_day("GU_1"), every_day(""))
    fill(semo, store, files, ["GU_3"], days=DAYS[:2])
    fill(semo, store, files, ["GU_1", "GU_3"])
    assert logged(store) == every_day("GU_1", "GU_3")
    fill(semo, store, files, ["GU_1"])
    fill(semo, store, files)
    assert (logged(store), logged(store, kinds.PRICE)) == (every_day(*OWNERS), every_day(""))


@either_source
def test_the_same_or_fewer_units_fetch_no_old_day_again(semo, store, files):
    fill(semo, store, files, ["GU_1", "GU_2"])
    semo.requests.clear()
    fill(semo, store, files, ["GU_2"])
    asked = [query.get("StartTime", path) for path, query in semo.requests if "static" not in path]
    assert all(window.startswith(f">={DAYS[-1]}") for window in asked)


@either_source
def test_an_accounts_units_are_kept_even_from_reports_that_do_not_name_it(semo, store, files):
    fill(semo, store, files, accounts=["PT_A"])
    assert logged(store) == logged(store, kinds.METER_READ) == every_day("GU_1", "GU_2")


@either_source
def test_a_register_row_gives_an_account_a_unit_that_semo_lists_under_another(semo, store, files):
    fill(semo, store, files, accounts=["PT_A"])
    store.ingest(read("unit,participant,kind,valid_from\nGU_3,PT_A,wind,2024-01-14\n").sources)
    fill(semo, store, files, accounts=["PT_A"])
    assert logged(store) == every_day(*OWNERS)


def test_a_name_that_matches_nothing_is_warned_of(semo, store):
    with capture_logs() as logs:
        fill(semo, store, False, ["GU_1", "gu_2"], ["PT_B", "PT_Z"])
    assert [log["name"] for log in logs if log["log_level"] == "warning"] == ["PT_Z", "gu_2"]


@either_source
def test_a_kill_at_any_write_of_a_widening_loses_nothing(semo, files):
    for step in count():
        store = MemoryStore()
        fill(semo, store, files, ["GU_1"], days=DAYS[:1])
        store.before_writing = killing_at(step)
        try:
            fill(semo, store, files, ["GU_1", "GU_2"], days=DAYS[:1])
            break
        except Killed:
            fill(semo, store, files, days=DAYS[:1])
        assert [fact[0] for fact in reads(store)] == list(OWNERS)
    assert step > 3


@either_source
def test_a_round_is_one_ingest_unless_it_outgrows_memory(semo, store, files, monkeypatch):
    fill(semo, store, files)
    assert (store.ingests, len(appended(store))) == (1, 15)

    monkeypatch.setattr(haul, "MOST_FACTS", 20)
    small = MemoryStore()
    fill(semo, small, files)
    assert (small.ingests, facts(small.sources.values())) == (3, facts(store.sources.values()))
