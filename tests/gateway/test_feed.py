import json
from datetime import date, timedelta
from itertools import count
from threading import Event

import pytest

from semsettle.gateway.feed.plan import USUAL_REPORTS, Plan
from semsettle.market import kinds
from semsettle.market.errors import SemsettleError, UnavailableError
from tests.gateway.feeding import appended, backfill, feed, freshness, reads
from tests.gateway.readings import as_csv, at, facts, facts_in
from tests.gateway.stand_in import Killed, MemoryStore, half_hours, killing_at, meter

DAY, NEXT = "2024-01-15", "2024-01-16"


def days_asked(semo) -> list[str]:
    return [query["StartTime"][2:12] for _, query in semo.requests if query["page"] == "1"]


def test_the_request_is_the_one_that_semos_clients_make(semo, store):
    backfill(semo, store, "2024-06-08")
    window = {"StartTime": ">=2024-06-07T23:00:00<=2024-06-08T23:00:00"}
    order = {"sort_by": "StartTime", "order_by": "ASC", "page_size": "5000", "page": "1"}
    assert semo.requests == [("/api/v1/dynamic/BM-086", window | order)]


def test_each_day_is_opened_even_with_no_rows(semo, store):
    backfill(semo, store, DAY, NEXT)
    assert facts(store.sources.values()) == [("", at(f"{DAY}T00:00")), ("", at(f"{NEXT}T00:00"))]


def test_rows_from_outside_the_day_are_dropped(semo, store):
    semo.strays = [meter("2019-01-15T00:00:00", 9), meter("0001-01-01T00:00:00", 9)]
    semo.rows["BM-086"] = [meter(f"{DAY}T23:30:00", 1), meter(f"{NEXT}T00:00:00", 2)]
    backfill(semo, store, DAY)
    assert ([fact[2] for fact in reads(store)], store.rejected) == ([1], [])


def test_a_summer_day_gets_its_exchange_rate_and_the_next_trading_days(semo, store):
    rate = {"FromCurrency": "E", "ToCurrency": "P"}
    semo.rows["BM-084"] = [
        {"TradeDate": f"2024-06-0{n}", "ExchangeRate": f"0.8{n}", **rate} for n in (6, 7, 8, 9)
    ]
    backfill(semo, store, "2024-06-07", reports=("BM-084",))
    assert [(day, str(value)) for _, day, value, _ in facts(store.sources.values(), kinds.EXCHANGE_RATE)] == [
        (at("2024-06-06T23:00"), "0.87"),
        (at("2024-06-07T23:00"), "0.88"),
    ]


def test_five_minute_prices_are_fetched_with_their_blanks(semo, store):
    semo.rows["BM-025"] = [{"StartTime": f"{DAY}T00:05:00", "ImbalancePrice": None, "MarketBackupPrice": 9}]
    backfill(semo, store, DAY, reports=USUAL_REPORTS)
    assert facts(store.sources.values(), kinds.FIVE_MINUTE_PRICE) == [("", at(f"{DAY}T00:05"), None, 9)]


@pytest.mark.parametrize("totals", [("totalPages", "totalItems"), ("totalPages",), ("totalItems",)])
@pytest.mark.parametrize("rows", [10, 12])
def test_the_first_pages_totals_say_where_the_pages_end(semo, store, totals, rows):
    semo.totals = totals
    semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, rows)]
    backfill(semo, store, DAY)
    assert len(reads(store)) == rows


@pytest.mark.parametrize("past_the_end", [(404, b"", {}), (200, b'{"items": []}', {})])
def test_without_totals_the_pages_are_read_until_there_is_none(semo, store, past_the_end):
    semo.totals, semo.past_the_end = (), past_the_end
    semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, 12)]
    backfill(semo, store, DAY)
    assert len(reads(store)) == 12


def test_a_report_that_lacks_the_filters_column_fails_at_its_first_page(semo, store):
    semo.rows["BM-089"] = [{"Time": start, "AverageFrequency": 50} for start in half_hours(DAY, 96)]
    with pytest.raises(UnavailableError, match="its rows have no StartTime"):
        backfill(semo, store, DAY, NEXT, reports=("BM-089",))
    assert (len(semo.requests), appended(store), store.rejected) == (1, [], [])


def test_a_filter_ignored_for_its_spelling_is_applied_here(semo, store):
    semo.rows["BM-089"] = [{"start_time": start, "AverageFrequency": 50} for start in half_hours(DAY, 50)]
    backfill(semo, store, NEXT, reports=("BM-089",))
    assert appended(store) == [2]


def test_instructions_that_differ_only_in_mw_are_logged_together(semo, store):
    def round_with(*levels):
        times = {"EffTime": f"{DAY}T09:00:00", "InstrIssueTime": f"{DAY}T08:58:00"}
        mwof = {"ResourceName": "GU_1", "InstructionCode": "MWOF", **times}
        later = {**mwof, "EffTime": f"{DAY}T10:00:00", "DispatchInstructionMW": 1}
        semo.rows["BM-037"] = [*({**mwof, "DispatchInstructionMW": mw} for mw in levels), later]
        before = len(store.sources)
        backfill(semo, store, DAY, reports=("BM-037",))
        batches = [batch for source in list(store.sources.values())[before:] for batch in source.batches]
        return [sorted(map(int, batch.columns["mw"])) for batch in batches if batch.kind is kinds.INSTRUCTION]

    assert round_with(90, 40) == [[1, 40, 90]]
    assert round_with(40, 90) == round_with(90, 40, 40) == []
    assert round_with(90, 40, 60) == [[40, 60, 90]]
    assert round_with(70, 40, 60) == [[40, 60, 70]]
    assert round_with(60, 70, 40) == []


def test_only_what_changed_is_appended(semo, store):
    rows = semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, 12)]
    backfill(semo, store, DAY)
    backfill(semo, store, DAY)
    rows[3]["MeteredMW"] = 2
    rows.insert(0, meter(rows[0]["StartTime"], 5, "GU_2"))
    backfill(semo, store, DAY)
    assert appended(store) == [12, 2]


@pytest.mark.parametrize("before", [10, 12])
def test_a_row_published_between_two_pages_makes_the_day_be_read_again(semo, store, before):
    rows = semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, before)]

    def publish_early_row(path, query):
        if len(semo.requests) == 2:
            rows.insert(0, meter(rows[0]["StartTime"], 5, "GU_2"))

    semo.interfere = publish_early_row
    backfill(semo, store, DAY)
    assert len(reads(store)) == before + 1


def test_a_day_with_a_page_missing_is_not_taken_as_whole(semo, store):
    semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, 12)]
    semo.interfere = lambda path, query: (200, b'{"items": []}', {}) if query["page"] == "2" else None
    with pytest.raises(UnavailableError, match="did not add up"):
        backfill(semo, store, DAY)
    assert reads(store) == []


def test_a_bad_row_is_rejected_once_and_stops_nothing(semo, store):
    semo.rows["BM-086"] = [meter(f"{DAY}T00:00:00", "NaN"), meter(f"{DAY}T00:30:00", 1)]
    backfill(semo, store, DAY)
    backfill(semo, store, DAY)
    assert len(reads(store)) == 1
    assert list(map(str, store.rejected)) == [
        f"SEMO BM-086 {DAY}, row 1, column MeteredMW: 'NaN' is not a number"
    ]


def test_a_report_that_fails_is_named_and_holds_up_no_other(semo, store):
    semo.rows["BM-086"] = [meter(f"{DAY}T09:30:00", 1)]
    semo.interfere = lambda path, query: (503, b"", {}) if path.endswith("BM-026") else None
    with pytest.raises(UnavailableError, match=f"BM-026: {DAY}: HTTP 503"):
        backfill(semo, store, DAY, reports=("BM-026", "BM-086"))
    assert (freshness(store)["latest"], freshness(store)["error"]) == (f"{DAY}T09:30:00Z", None)
    assert "503" in freshness(store, "BM-026")["error"]

    semo.interfere = lambda path, query: None
    backfill(semo, store, DAY, reports=("BM-026",))
    assert freshness(store, "BM-026")["error"] is None


def test_a_round_is_abandoned_when_semo_is_down(semo, store):
    semo.interfere = lambda path, query: (503, b"", {})
    with pytest.raises(UnavailableError):
        backfill(semo, store, "2024-01-01", "2024-01-31")
    assert len(semo.requests) == 3 * 3


def test_a_report_that_the_api_may_not_offer_is_noted_but_is_no_failure(semo, store):
    semo.interfere = lambda path, query: (404, b"", {}) if path.endswith("BM-038") else None
    backfill(semo, store, DAY, NEXT, reports=("BM-038",))
    assert len(semo.requests) == 1
    assert "404" in freshness(store, "BM-038")["error"]


def test_a_restart_reads_the_new_days_first_and_then_looks_back(semo, store):
    semo.rows["BM-086"] = [meter(f"2024-01-{day:02}T12:00:00", 1) for day in range(1, 16)]
    backfill(semo, store, "2024-01-01", "2024-01-10")
    semo.requests.clear()
    backfill(semo, store, "2024-01-01", "2024-01-12", look_back=timedelta(days=2))
    assert days_asked(semo) == [f"2024-01-{day:02}" for day in (11, 12, 8, 9, 10)]


def test_a_look_back_that_was_cut_short_is_still_owed(semo, store):
    backfill(semo, store, "2024-01-01", "2024-01-02")
    semo.rows["BM-086"] = [meter("2024-01-01T00:00:00", 1)]
    semo.interfere = lambda path, query: (403, b"", {}) if ">=2024-01-01" in query["StartTime"] else None
    with pytest.raises(UnavailableError):
        backfill(semo, store, "2024-01-01", "2024-01-09", look_back=timedelta(days=1))
    semo.interfere = lambda path, query: None
    backfill(semo, store, "2024-01-01", "2024-01-09", look_back=timedelta(days=1))
    assert len(reads(store)) == 1


def test_following_opens_each_new_day_and_polls_only_the_last_two_between_looks(semo, store):
    semo.rows["BM-086"] = [meter(f"2024-01-{day:02}T12:00:00", 1) for day in range(1, 16)]
    with feed(semo, store, Plan(date(2024, 1, 10), reports=("BM-086",))) as following:
        following.clock = lambda: at(f"{DAY}T23:50")
        following.round(looking_back=True)
        semo.requests.clear()
        following.clock = lambda: at(f"{NEXT}T00:00")
        following.round(looking_back=False)
    assert days_asked(semo) == [NEXT, DAY]
    assert len(facts(store.sources.values(), kinds.DAY_OPENED)) == 7
    assert freshness(store)["checked"] == f"{NEXT}T00:00:00Z"


def test_following_outlasts_a_store_that_is_briefly_unavailable(semo, store):
    stop, writes = Event(), count()

    def before_writing():
        if next(writes) == 3:
            raise UnavailableError("restarting")
        if reads(store):
            stop.set()

    store.before_writing = before_writing
    semo.rows["BM-086"] = [meter(f"{DAY}T00:00:00", 1)]
    with feed(semo, store, Plan(date(2024, 1, 15), reports=("BM-086",), every=0)) as following:
        following.clock = lambda: at(f"{DAY}T12:00")
        following.run(stop)
    assert appended(store) == [1]


@pytest.mark.parametrize("meanwhile", [1, 2, 3], ids=["goes back", "stands", "changes again"])
def test_a_kill_at_any_write_of_a_correction_leaves_what_semo_then_says(semo, meanwhile):
    for step in count():
        store = MemoryStore()
        rows = semo.rows["BM-086"] = [meter(start, 1) for start in half_hours(DAY, 3)]
        backfill(semo, store, DAY)
        rows[1]["MeteredMW"] = 2
        store.before_writing = killing_at(step)
        try:
            backfill(semo, store, DAY)
            break
        except Killed:
            rows[1]["MeteredMW"] = meanwhile
        backfill(semo, store, DAY)
        assert reads(store) == facts_in(as_csv(rows))
        assert meanwhile != 2 or appended(store) == [3, 1]
    assert step > 6


def test_a_kill_at_any_page_with_a_revision_meanwhile_ends_with_the_files_facts(semo):
    for page in count(1):
        store = MemoryStore()
        rows = semo.rows["BM-086"] = [
            meter(start, value, unit)
            for start in half_hours(f"{DAY}T22:30", 6)
            for unit in ("GU_1", "GU_2")
            for value in (0, 7)
        ]
        semo.requests.clear()

        def die_on_page(page=page):
            if len(semo.requests) >= page:
                raise Killed

        store.before_writing = die_on_page
        try:
            backfill(semo, store, DAY, NEXT)
            break
        except Killed:
            store.before_writing = lambda: None
        rows += [meter(rows[0]["StartTime"], 8), meter(rows[-1]["StartTime"], 9, "GU_3")]
        backfill(semo, store, DAY, NEXT)
        assert reads(store) == facts_in(as_csv(rows))
    assert page > 7


def test_a_full_days_checkpoint_is_kept_in_modest_notes(semo, store):
    semo.page_size = 5000
    semo.rows["BM-086"] = [meter(start, 1, f"GU_{n}") for n in range(400) for start in half_hours(DAY, 48)]
    backfill(semo, store, DAY)
    assert appended(store) == [19_200]
    assert max(map(len, store.notes.values())) < 25_000


def test_a_checkpoint_from_a_later_version_is_not_guessed_at(semo, store):
    backfill(semo, store, DAY)
    store.notes = {key: json.dumps({"format": 2}) for key in store.notes}
    with pytest.raises(SemsettleError, match="written by a later semsettle"):
        backfill(semo, store, DAY)


def test_a_plan_is_held_to_the_limit_on_days_and_to_known_reports():
    with pytest.raises(SemsettleError, match="the limit is 3,660"):
        Plan(date(2000, 1, 1), date(2024, 1, 1))
    with pytest.raises(SemsettleError, match="BM-999 is not one of"):
        Plan(date(2024, 1, 1), reports=("BM-999",))


def test_notifications_are_among_the_usual_reports(semo, store):
    line = {"StartTime": f"{DAY}T09:00:00", "StartMW": 5, "EndTime": f"{NEXT}T09:00:00", "EndMW": 7}
    semo.rows["BM-023"] = [{"ResourceName": "GU_1", **line}]
    backfill(semo, store, DAY, reports=USUAL_REPORTS)
    assert facts(store.sources.values(), kinds.NOTIFICATION) == [
        ("GU_1", at(f"{DAY}T09:00"), at(f"{NEXT}T09:00"), 5, 7)
    ]
