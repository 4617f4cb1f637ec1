"""GU_1's first read is 10 MWh at €100, and each revision moves its CIMB by €100 for each MWh."""

import random
import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import balances, runs_table
from semsettle.app.runs.voiding import void
from semsettle.app.services.billing_topic import BillingTopic
from semsettle.ledger.runs import LOCK
from semsettle.market.errors import ConflictError, DamagedError, NotFoundError
from tests.faults.books import feed
from tests.faults.test_embedded import killed
from tests.formats.test_released_formats import HERE, restore
from tests.support.commands import eventually
from tests.support.market import FILES, NEXT_NOON, NOON, days, ingest, issue, money, read

CIMB = ("PT_1", "CIMB", NOON)


def resettle(store):
    ingest(store, *FILES)
    issue(store, "first")
    ingest(store, read("GU_1", NOON, 12))
    issue(store, "oops")
    return store


@pytest.fixture
def store(embedded):
    """Entries 1 to 4 and seal 5 are the first run's, 6 and 7 the second's, and a void's 8 and 9."""
    return resettle(embedded)


def owed(store, run=None):
    rows = balances(store, run and store.runs.issued(run)).rows
    return {row[:2]: row[4] for row in rows if row[4] != "0.00"}


def tamper(folder, sql):
    with closing(sqlite3.connect(folder / "store" / "ledger.sqlite", isolation_level=None)) as connection:
        for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            connection.execute(f"DROP TRIGGER {name}")
        assert connection.execute(sql).rowcount


def check_a_void_and_the_next_run(store):
    history, statement = feed(store), money(store, "oops")
    assert void(store, "oops", "ann").state == "void"
    assert feed(store)[: len(history)] == history
    *postings, end = feed(store)[len(history) :]
    assert [(event["run"], event["charge"], event["status"], event["change"]) for event in postings] == [
        ("void:oops", "CIMB", "reversed", "-200.00"),
        ("void:oops", "CUNIMB", "reversed", "30.00"),
    ]
    assert end["totals"] == [{"currency": "EUR", "postings": 2, "net": "-170.00", "gross": "230.00"}]
    assert (owed(store), owed(store, "oops")) == (owed(store, "first"), {})
    assert money(store, "oops") == statement
    ingest(store, read("GU_1", NOON, 13))
    issue(store, "next")
    assert money(store, "next")[CIMB] == ("1300.00", "1000.00", "300.00")
    assert [run.name for run in store.runs.standing()] == ["first", "next"]
    assert verify(store).findings == []


def test_a_void_reverses_the_postings_and_the_next_run_posts_against_the_one_before(store):
    check_a_void_and_the_next_run(store)
    _, state, *_, reason = runs_table(store.runs.all()).rows[1]
    assert (state, reason.endswith(" by ann")) == ("void", True)


@pytest.mark.cluster
def test_on_a_cluster_a_void_reaches_the_billing_topic(cluster):
    check_a_void_and_the_next_run(resettle(cluster))
    last = int(feed(cluster)[-1]["id"].partition("-")[0])
    assert eventually(lambda: BillingTopic(cluster).published() == last)
    with pytest.raises(Exception, match="append only"), cluster.database.writing(LOCK) as connection:
        connection.exec_driver_sql("DELETE FROM voids")


def test_runs_that_share_a_day_are_voided_latest_first_and_once(store):
    issue(store, "elsewhere", days(12, 12))
    with pytest.raises(ConflictError, match="first void oops, or else"):
        void(store, "first", "ann")
    void(store, "oops", "ann")
    void(store, "first", "ann")
    assert (owed(store), verify(store).findings) == ({}, [])
    with pytest.raises(ConflictError, match="already void"):
        void(store, "oops", "ann")


def test_a_void_run_keeps_its_name_and_an_unfinished_one_cannot_be_voided(store):
    void(store, "oops", "ann")
    with pytest.raises(ConflictError, match="a name is used once"):
        issue(store, "oops")
    with pytest.raises(ConflictError, match="history does not change"):
        store.runs.abandon("oops")
    start(store, "unfinished", days())
    with pytest.raises(NotFoundError, match="has not been issued"):
        void(store, "unfinished", "ann")


def test_a_run_in_hand_when_its_base_is_voided_posts_against_the_one_before(store):
    run = start(store, "next", days())
    store._stage(run, lambda done, total: None)
    void(store, "oops", "ann")
    store.complete(run)
    assert money(store, "next")[CIMB] == ("1200.00", "1000.00", "200.00")
    assert verify(store).findings == []


@pytest.mark.parametrize("seed", range(3))
def test_billing_always_adds_up_to_each_days_latest_run_that_is_not_void(embedded, seed):
    chance, reads, standing = random.Random(seed), {10: 10, 11: 10}, []
    starts, prices = {10: NOON, 11: NEXT_NOON}, {10: 100, 11: 50}
    ingest(embedded, *FILES)
    for step in range(9):
        if standing and chance.random() < 0.4:
            void(embedded, standing.pop()[0], "ann")
        else:
            reads[day := chance.choice([10, 11])] = 20 + step
            ingest(embedded, read("GU_1", starts[day], reads[day]))
            span = chance.choice([(10, 10), (11, 11), (10, 11)])
            issue(embedded, f"run{step}", days(*span))
            standing.append((f"run{step}", {starts[day]: reads[day] * prices[day] for day in span}))
        billed = Counter()
        for event in feed(embedded):
            if (event["unit"], event["charge"]) == ("GU_1", "CIMB"):
                billed[event["start"]] += Decimal(event["change"])
        assert +billed == {start: amount for _, due in standing for start, amount in due.items()}
    assert verify(embedded).findings == []


@pytest.mark.parametrize(
    ("sql", "finding"),
    [
        ("DELETE FROM voids", "belong to no issued run"),
        ("UPDATE voids SET author = 'bob'", "its void differs from the void's seal"),
        ("DELETE FROM journal WHERE sequence > 7", "the seal of its void is missing"),
        (
            "UPDATE journal SET body = (SELECT body FROM journal WHERE sequence = 6) WHERE sequence = 8",
            "opposite",
        ),
    ],
)
def test_verify_finds_a_void_that_was_altered(store, tmp_path, sql, finding):
    void(store, "oops", "ann")
    tamper(tmp_path, sql)
    assert any(finding in found.finding for found in verify(store).findings)


def test_a_run_whose_entries_are_damaged_is_not_half_reversed(store, tmp_path):
    tamper(
        tmp_path, "UPDATE journal SET body = (SELECT body FROM journal WHERE sequence = 1) WHERE sequence = 6"
    )
    before = feed(store)
    with pytest.raises(DamagedError, match="does not hold what run oops posted"):
        void(store, "oops", "ann")
    assert feed(store) == before


def test_a_void_killed_at_its_commit_leaves_nothing_and_can_be_repeated(store, tmp_path):
    before = feed(store)
    assert killed(1, "--data", tmp_path / "store", "void", "oops")
    assert (feed(store), store.runs.named("oops").state) == (before, "issued")
    check_a_void_and_the_next_run(store)


def test_a_run_of_the_first_release_can_be_voided(tmp_path):
    restore(HERE / "store-1", tmp_path)
    with Embedded(tmp_path) as store:
        void(store, "second", "ann")
        assert owed(store) == owed(store, "first")
        assert "altered" not in [finding.verdict for finding in verify(store).findings]
