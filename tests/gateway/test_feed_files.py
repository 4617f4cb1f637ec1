from datetime import date
from itertools import count

import pytest

from semsettle.gateway.feed.plan import USUAL_REPORTS, Plan
from semsettle.gateway.reading import read_uploads
from semsettle.market import kinds
from semsettle.market.errors import UnavailableError
from tests.gateway.feeding import appended, backfill, feed, freshness, reads
from tests.gateway.readings import at, facts
from tests.gateway.stand_in import Killed, MemoryStore, killing_at, meter

DAY, NEXT = "2024-01-15", "2024-01-16"


def downloads(semo) -> list[str]:
    return [path.removeprefix("/documents/") for path, _ in semo.requests if path.startswith("/documents/")]


def test_only_the_ranges_files_of_the_reports_in_use_are_downloaded_and_only_once(semo, store):
    late = semo.publish("BM-086", DAY, "2024-02-20T14:00:00", [meter(f"{DAY}T00:00:00", 1)])
    semo.publish("BM-086", "2024-02-19", "2024-02-20T14:00:00", [meter("2024-02-19T00:00:00", 1)])
    for hour in range(20):
        semo.publish("BM-095", DAY, f"{NEXT}T{hour:02}:00:00", [])
    backfill(semo, store, DAY, files=True)
    backfill(semo, store, DAY, files=True)
    assert downloads(semo) == [late]
    assert freshness(store)["latest"] == f"{DAY}T00:00:00Z"


def test_the_listing_is_narrowed_to_each_report(semo, store):
    for minute in range(50):
        semo.publish("BM-095", DAY, f"{DAY}T00:{minute:02}:00", [])
    backfill(semo, store, DAY, files=True, reports=("BM-086", "BM-026"))
    assert [query["DPuG_ID"] for _, query in semo.requests] == ["BM-086", "BM-026"]


@pytest.mark.parametrize("day", [DAY, "2024-01-12", "2024-02-01"])
def test_unit_kinds_come_from_the_nearest_file_when_the_rest_come_as_rows(semo, store, day):
    unit = {"ResourceName": "GU_1", "ParticipantName": "PT_1", "Jurisdiction": "NI", "FuelType": "WIND"}
    semo.publish("BM-091", day, f"{day}T23:00:00", [{"TradeDate": day, **unit}])
    semo.rows["BM-086"] = [meter(f"{DAY}T00:00:00", 1)]
    backfill(semo, store, DAY, reports=USUAL_REPORTS)
    assert ("GU_1", at(f"{day}T00:00"), "kind", "wind") in facts(store.sources.values(), kinds.LISTING)
    assert (len(reads(store)), freshness(store, "BM-091")["error"]) == (1, None)


def test_hourly_instructions_come_from_files_too(semo, store):
    times = {"InstructionTimeStamp": f"{DAY}T09:00:00", "InstructionIssueTime": f"{DAY}T08:58:00"}
    semo.publish(
        "BM-160", DAY, f"{DAY}T10:00:00", [{"ResourceName": "U", "InstructionCode": "DESY", **times}]
    )
    backfill(semo, store, DAY, reports=("BM-160",))
    assert [fact[3] for fact in facts(store.sources.values(), kinds.INSTRUCTION)] == ["DESY"]


def test_a_listing_that_fails_holds_up_no_rows(semo, store):
    semo.rows["BM-086"] = [meter(f"{DAY}T00:00:00", 1)]
    semo.interfere = lambda path, query: (503, b"", {}) if path.endswith("static-reports") else None
    with pytest.raises(UnavailableError, match="BM-091: the listing failed: HTTP 503"):
        backfill(semo, store, DAY, reports=USUAL_REPORTS)
    assert len(reads(store)) == 1


def test_the_listing_is_not_read_back_past_the_range(semo, store):
    for minute in range(50):
        semo.publish("BM-086", "2023-06-01", f"2023-06-01T00:{minute:02}:00", [])
    backfill(semo, store, DAY, files=True)
    assert len(semo.requests) == 1


def test_a_file_has_the_digest_that_ingest_gives_it(semo, store):
    name = semo.publish("BM-086", DAY, f"{NEXT}T14:00:00", [meter(f"{DAY}T00:00:00", 1)])
    backfill(semo, store, DAY, files=True)
    assert read_uploads([(name, semo.files[name])]).sources[0].digest in store.sources


def test_rows_left_outside_one_range_are_taken_by_a_wider_one(semo, store):
    semo.publish(
        "BM-086", DAY, f"{NEXT}T14:00:00", [meter(f"{DAY}T23:30:00", 1), meter(f"{NEXT}T00:00:00", 2)]
    )
    backfill(semo, store, DAY, files=True)
    assert len(reads(store)) == 1
    backfill(semo, store, DAY, NEXT, files=True)
    assert (len(reads(store)), appended(store)) == (2, [1, 1])


def test_a_damaged_file_holds_up_no_other_and_cannot_replace_a_later_one_when_it_is_mended(semo, store):
    name = semo.publish("BM-086", DAY, f"{NEXT}T14:00:00", [meter(f"{DAY}T00:00:00", 1)])
    semo.publish("BM-086", DAY, "2024-01-19T14:00:00", [meter(f"{DAY}T00:00:00", 4)])
    whole, semo.files[name] = semo.files[name], semo.files[name][:-20]
    with pytest.raises(UnavailableError, match=f"{name}: is damaged or incomplete XML"):
        backfill(semo, store, DAY, files=True)
    semo.files[name] = whole
    backfill(semo, store, DAY, files=True)
    assert ([fact[2] for fact in reads(store)], appended(store)) == ([4], [1, 1])


def test_a_file_that_is_listed_late_is_found_by_looking_back(semo, store):
    semo.publish("BM-086", NEXT, "2024-01-17T14:00:00", [meter(f"{NEXT}T00:00:00", 1)])
    with feed(semo, store, Plan(date(2024, 1, 15), date(2024, 1, 16)), files=True) as following:
        following.round(looking_back=True)
        semo.publish("BM-086", DAY, f"{NEXT}T14:00:00", [meter(f"{DAY}T00:00:00", 1)])
        following.round(looking_back=True)
    assert len(reads(store)) == 2


def test_a_kill_at_any_write_with_a_revision_meanwhile_ends_with_the_files_facts(semo):
    for step in count():
        store = MemoryStore()
        semo.listing, semo.files = [], {}
        for day in (DAY, NEXT):
            semo.publish("BM-086", day, "2024-01-17T14:00:00", [meter(f"{day}T00:00:00", 1)])

        store.before_writing = killing_at(step)
        try:
            backfill(semo, store, DAY, NEXT, files=True)
            break
        except Killed:
            semo.publish("BM-086", DAY, "2024-01-19T14:00:00", [meter(f"{DAY}T00:00:00", 4)])
        backfill(semo, store, DAY, NEXT, files=True)
        assert reads(store) == facts(read_uploads(list(semo.files.items())).sources)
        assert appended(store) == [1, 1, 1]
    assert step > 4


def test_a_download_that_is_not_a_report_is_never_taken_for_another_kind_of_input(semo, store):
    name = semo.publish("BM-086", DAY, f"{NEXT}T14:00:00", [])
    semo.files[name] = b'[[imbalance.regime]]\nfrom = 2024-01-15\nvalue = "part_a"\n'
    with pytest.raises(UnavailableError, match="the reply was not a report"):
        backfill(semo, store, DAY, files=True)
