from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.deployments import embedded as embedded_module
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import balances, statement_lines, statement_summary
from semsettle.ledger.billing import events_after
from semsettle.market.errors import ConflictError, NotFoundError, SemsettleError
from semsettle.market.periods import Span
from semsettle.processor import work
from tests.support.market import FILES, NEXT_NOON, NOON, UNITS, days, ingest, issue, money, read, withdrawal


@pytest.fixture
def store(embedded):
    ingest(embedded, *FILES)
    return embedded


def posted(deployment, run=None):
    events = (it for it in events_after(deployment.database) if it["type"] == "posting")
    return [
        (it["account"], it["charge"], it["start"], it["change"]) for it in events if run in (None, it["run"])
    ]


def test_a_first_run_posts_every_amount_in_its_own_currency(store):
    issue(store, "first")
    assert money(store, "first") == {
        ("PT_1", "CIMB", NOON): ("1000.00", "0.00", "1000.00"),
        ("PT_1", "CIMB", NEXT_NOON): ("500.00", "0.00", "500.00"),
        ("PT_2", "CIMB", NOON): ("800.00", "0.00", "800.00"),
        ("PT_2", "CIMB", NEXT_NOON): ("400.00", "0.00", "400.00"),
    }
    assert list(balances(store).rows) == [
        ("market:imbalance", "EUR", "1500.00", "0.00", "-1500.00"),
        ("market:imbalance", "GBP", "1200.00", "0.00", "-1200.00"),
        ("participant:PT_1", "EUR", "0.00", "1500.00", "1500.00"),
        ("participant:PT_2", "GBP", "0.00", "1200.00", "1200.00"),
    ]


def test_a_rerun_posts_only_what_a_revision_moved(store):
    issue(store, "first")
    ingest(store, read("GU_1", NOON, 12))
    issue(store, "second")
    assert sorted(posted(store, "second")) == [
        ("PT_1", "CIMB", NOON, "200.00"),
        ("PT_1", "CUNIMB", NOON, "-30.00"),
    ]
    assert money(store, "second")["PT_1", "CIMB", NOON] == ("1200.00", "1000.00", "200.00")
    assert money(store, "second")["PT_1", "CIMB", NEXT_NOON] == ("500.00", "500.00", "0.00")


def test_each_day_is_posted_against_the_latest_run_that_had_it(store):
    issue(store, "both")
    ingest(store, read("GU_1", NOON, "10.1"), read("GU_1", NEXT_NOON, "10.2"))
    issue(store, "one", days(10, 10))
    issue(store, "wider", days(9, 12))
    assert posted(store, "one") == [("PT_1", "CIMB", NOON, "10.00")]
    assert posted(store, "wider") == [("PT_1", "CIMB", NEXT_NOON, "10.00")]


def test_a_line_that_goes_pending_is_reversed_and_has_no_amount(store):
    issue(store, "first")
    ingest(store, withdrawal("GU_1", NOON))
    issue(store, "second")
    assert money(store, "second")["PT_1", "CIMB", NOON] == ("", "1000.00", "-1000.00")
    assert posted(store, "second") == [("PT_1", "CIMB", NOON, "-1000.00")]


def test_a_day_whose_every_line_vanishes_is_reversed(store):
    issue(store, "first")
    ingest(store, *(withdrawal("GU_1", NOON, it) for it in ("metered_mwh", "traded_mwh", "dispatch_mwh")))
    issue(store, "second")
    issue(store, "third")
    assert money(store, "second")["PT_1", "CIMB", NOON] == ("0.00", "1000.00", "-1000.00")
    assert posted(store, "second") == [("PT_1", "CIMB", NOON, "-1000.00")]
    assert ("PT_1", "CIMB", NOON) not in money(store, "third")


def test_a_unit_that_changes_hands_is_taken_from_one_account_and_given_to_the_other(store):
    issue(store, "first")
    ingest(store, UNITS.replace("PT_1,interconnector,2020-01-01", "PT_9,interconnector,2024-01-11"))
    run = issue(store, "second")
    assert sorted(posted(store, "second")) == [
        ("PT_1", "CIMB", NEXT_NOON, "-500.00"),
        ("PT_9", "CIMB", NEXT_NOON, "500.00"),
    ]
    assert {row.account for row in statement_lines(store, run, ["PT_9"]).rows} == {"PT_9"}
    total = next(row for row in statement_summary(store, run, ["PT_1"])[0].rows if row[2] == "TOTAL")
    assert total[6:9] == ("1000.00", "1500.00", "-500.00")


def test_a_run_keeps_its_overlay_to_itself(store):
    ingest(store, read("GU_1", NOON, 12))
    issue(store, "dearer", rules="[[imbalance.dog]]\nfrom = 2024-01-01\nvalue = 0.5")
    issue(store, "plain")
    assert money(store, "plain")["PT_1", "CUNIMB", NOON] == ("-30.00", "-75.00", "45.00")


def test_system_charges_are_credited_to_each_operators_ring_fenced_account(embedded):
    declarations = """
    unit,issued,effective,parameter,value,reason
    GU_1,2010-01-01,2010-01-05,availability,400,
    GU_2,2010-01-01,2010-01-05,availability,400,
    GU_1,2010-03-01T12:00Z,2010-03-01T12:00Z,availability,300,forced
    GU_2,2010-03-01T12:00Z,2010-03-01T12:00Z,availability,300,forced
    """
    ingest(embedded, UNITS.replace("interconnector,2020", "thermal,2009"), declarations)
    issue(embedded, "march", Span(date(2010, 3, 1), date(2010, 3, 1)))
    # 100 MW with no notice at €20 a MW, and at 0.85 in Northern Ireland.
    assert list(balances(embedded).rows) == [
        ("participant:PT_1", "EUR", "2000.00", "0.00", "-2000.00"),
        ("participant:PT_2", "GBP", "1700.00", "0.00", "-1700.00"),
        ("ring-fenced:EirGrid", "EUR", "0.00", "2000.00", "2000.00"),
        ("ring-fenced:SONI", "GBP", "0.00", "1700.00", "1700.00"),
    ]


def test_a_name_is_used_once(store):
    issue(store, "first")
    with pytest.raises(ConflictError, match="used once"):
        issue(store, "first")


@pytest.mark.parametrize("name", ["", "a/b", "=SUM(A1)", "-x", "x" * 65, "a\n"])
def test_a_name_that_could_not_go_in_a_path_or_a_header_is_refused(store, name):
    with pytest.raises(SemsettleError, match="cannot name a run"):
        issue(store, name)


def test_a_strict_run_with_a_pending_line_posts_nothing_and_frees_its_name(store):
    ingest(store, withdrawal("GU_1", NOON))
    refused = issue(store, "strict", strict=True)
    assert (refused.state, list(events_after(store.database))) == ("refused", [])
    assert "2 of its lines are pending" in refused.reason
    ingest(store, read("GU_1", NOON, 10))
    assert issue(store, "strict", strict=True).state == "issued"


def interrupted(store, name, monkeypatch):
    """Requests a run and stops it when one of its two units is stored."""
    monkeypatch.setattr(embedded_module, "_BLOCKS_A_COMMIT", 1)
    monkeypatch.setattr(work, "_UNIT_DAYS_A_PARCEL", 1)

    def crash(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        store.complete(start(store, name, days()), crash)


def test_an_interrupted_run_shows_nothing_and_resumes_from_its_own_cut(store, monkeypatch):
    interrupted(store, "cut", monkeypatch)
    with pytest.raises(NotFoundError, match="not finished"):
        money(store, "cut")
    assert posted(store) == []
    ingest(store, read("GU_2", NOON, 99))
    remaining = []
    store.complete(start(store, "cut", None), lambda done, total: remaining.append(total))
    assert remaining == [1]
    assert money(store, "cut")["PT_2", "CIMB", NOON] == ("800.00", "0.00", "800.00")


def test_an_unfinished_run_cannot_be_resumed_for_other_days_until_it_is_abandoned(store, monkeypatch):
    interrupted(store, "cut", monkeypatch)
    with pytest.raises(ConflictError, match="unfinished"):
        issue(store, "cut", days(10, 10))
    store.runs.abandon("cut")
    issue(store, "cut", days(10, 10))
    assert len(posted(store)) == 2


def test_a_run_overtaken_by_newer_facts_never_takes_the_money_back(store, monkeypatch):
    interrupted(store, "slow", monkeypatch)
    ingest(store, read("GU_1", NOON, "10.1"))
    issue(store, "quick")
    issue(store, "slow")
    assert posted(store, "slow") == []
    assert money(store, "slow")["PT_1", "CIMB", NOON] == ("1010.00", "1010.00", "0.00")


def test_concurrent_runs_over_one_day_post_each_change_once(store):
    with ThreadPoolExecutor(6) as pool:
        runs = list(pool.map(lambda number: issue(store, f"run{number}"), range(6)))
    assert sorted(run.number for run in runs) == [1, 2, 3, 4, 5, 6]
    assert sorted(Decimal(change) for *_, change in posted(store)) == [400, 500, 800, 1000]
    assert verify(store).findings == []


def test_the_billing_feed_resumes_after_any_event_and_ends_each_run_with_control_totals(store):
    issue(store, "first")
    ingest(store, read("GU_1", NOON, 12))
    issue(store, "second")
    events = list(events_after(store.database))
    assert [it["id"] for it in events] == sorted({it["id"] for it in events})
    for place, event in enumerate(events, 1):
        assert list(events_after(store.database, event["id"])) == events[place:]
    assert [it["totals"] for it in events if it["type"] == "run_end"] == [
        [
            {"currency": "EUR", "postings": 2, "net": "1500.00", "gross": "1500.00"},
            {"currency": "GBP", "postings": 2, "net": "1200.00", "gross": "1200.00"},
        ],
        [{"currency": "EUR", "postings": 2, "net": "170.00", "gross": "230.00"}],
    ]
