"""An undo leaves the facts of the other deliveries alone, and changes nothing that was issued."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.deliveries import delivering
from semsettle.app.deliveries.feeding import FeedStore
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.permissions import asked_days
from semsettle.app.queries.status import status
from semsettle.app.queries.views import View
from semsettle.app.runs import requests
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import statement_lines
from semsettle.app.runs.voiding import void
from semsettle.app.settling import unwatched
from semsettle.market.batches import Source, opening
from semsettle.market.errors import ConflictError, NotFoundError
from semsettle.market.kinds import MARKET
from semsettle.market.periods import ALL_TIME, Span
from semsettle.market.unit_facts import UnitFacts
from semsettle.storage.log import HISTORY
from tests.support.commands import eventually
from tests.support.facts import sources
from tests.support.market import FILES, NOON, days, deliver, issue, money, read, withdrawal

FAR = "2014-01-10T12:00:00Z"


@pytest.fixture
def store(embedded):
    deliver(embedded, *FILES)
    return embedded


def position(store):
    return list(View(store).rows(ALL_TIME))


def open_days(store):
    return UnitFacts(store.index(store.cut().positions), MARKET).open_days()


def any_file(pick):
    unit, day = pick.choice(["GU_1", "GU_2", "GU_3"]), f"2024-01-{pick.randint(9, 12):02}"
    noon, size = f"{day}T12:00:00Z", pick.randint(0, 3)
    return pick.choice(
        [
            read(unit, noon, 5 * size),
            f"unit,start,metered_mwh,recorded\n{unit},{noon},{4 * size},2024-0{2 + size}-01",
            withdrawal(unit, noon),
            f"start,price\n{noon},{50 * size}",
            f"unit,participant,kind,valid_from,capacity_mw\n{unit},PT_{size},thermal,{day},100",
            f"unit,issued,effective,parameter,value\n{unit},{day}T11:55Z,{noon},availability,{30 * size}",
            f"unit,issued,effective,code,mw\n{unit},{noon},{noon},{pick.choice(['MWOF', 'CURL'])},{size}",
            f"[[imbalance.dog]]\nfrom = {day}\nvalue = 0.{size}",
            pick.choice(FILES),
        ]
    )


def random_history(store, seed, steps):
    """Returns the deliveries that stand, each as its files and whether it superseded."""
    pick, standing, statements = random.Random(seed), {}, {}
    sent = [*FILES]
    standing[deliver(store, *FILES).id] = (FILES, False)
    for step in range(steps):
        if standing and pick.random() < 0.35:
            id = pick.choice(list(standing))
            foreseen = undo(store, id, "analyst", dry_run=True).moved(unwatched)
            assert undo(store, id, "analyst").moved(unwatched) == foreseen
            del standing[id]
        else:
            files = [
                pick.choice(sent) if pick.random() < 0.25 else any_file(pick)
                for _ in range(pick.randint(1, 3))
            ]
            sent += files
            supersede = pick.random() < 0.2
            standing[deliver(store, *files, supersede=supersede).id] = (files, supersede)
        if pick.random() < 0.5:
            store.refresh()
        if step == steps // 2:
            statements["run"] = list(statement_lines(store, issue(store, "run", days(10, 10))).rows)
    for name, rows in statements.items():
        assert list(statement_lines(store, store.runs.issued(name)).rows) == rows
    return standing.values()


def others_alone(folder, deliveries):
    with Embedded(folder) as fresh:
        fresh.append([opening(date(2024, 1, 10))])
        for files, supersede in deliveries:
            deliver(fresh, *files, supersede=supersede)
        return position(fresh), open_days(fresh), fresh.index(fresh.cut().positions).units()


@pytest.mark.parametrize("seed", range(6))
def test_any_deliveries_with_any_undone_give_the_position_of_the_others_alone(embedded, tmp_path, seed):
    standing = random_history(embedded, seed, 12)
    units = embedded.index(embedded.cut().positions).units()
    assert (position(embedded), open_days(embedded), units) == others_alone(tmp_path / "fresh", standing)
    assert verify(embedded).findings == []


def test_a_cluster_undoes_as_an_embedded_store_does(cluster, tmp_path):
    standing = random_history(cluster, 1, 12)
    stray = deliver(cluster, read("GU_9", FAR, 1), f"start,price\n{FAR},5")
    cluster.wait_until_current(120)
    assert "GU_9" in cluster.position.units()
    assert undo(cluster, stray.id, "analyst").days_closed == 1
    cluster.wait_until_current(120)
    lines, opened, _ = others_alone(tmp_path / "fresh", standing)
    assert (position(cluster), open_days(cluster)) == (lines, opened)

    # As on an upgrade, which indexes the whole log again.
    with cluster.database.writing("test") as connection:
        connection.exec_driver_sql(
            "SET LOCAL semsettle.repairing = on; DELETE FROM facts; DELETE FROM fact_series; "
            "UPDATE fact_heads SET position = 0, fingerprint = ''"
        )
    eventually(lambda: cluster.heads() == cluster.log.ends(cluster.log.streams()))
    assert open_days(cluster) == opened
    assert verify(cluster).findings == []


def test_the_version_before_counts_again_and_the_next_run_posts_the_way_back(store):
    revision = deliver(store, read("GU_1", NOON, 12))
    issue(store, "first")
    back = [("PT_1", "EUR", "CIMB", "-200.00", 0), ("PT_1", "EUR", "CUNIMB", "30.00", 0)]
    assert undo(store, revision.id, "analyst", dry_run=True).moved(unwatched) == back
    done = undo(store, revision.id, "analyst")
    assert (done.moved(unwatched), done.notices[0].endswith(": first")) == (back, True)
    issue(store, "second")
    assert money(store, "first")["PT_1", "CIMB", NOON][0] == "1200.00"
    assert money(store, "second")["PT_1", "CIMB", NOON] == ("1000.00", "1200.00", "-200.00")
    with pytest.raises(ConflictError, match=r"delivery 2 was undone at .*, by analyst"):
        undo(store, revision.id, "analyst")
    with pytest.raises(NotFoundError, match="no delivery 3: the last is 2"):
        undo(store, 3, "analyst")


def test_a_unit_an_account_and_a_day_go_with_their_delivery_and_can_come_back(store):
    before = position(store)
    register = "unit,participant,kind,valid_from\nGU_1,PT_9,thermal,2020-01-01"
    for _ in range(2):
        receipt = deliver(store, register, read("GU_9", FAR, 1))
        assert (receipt.repeated, receipt.days_opened, "GU_9" in View(store).units()) == ([], 1, True)
        assert undo(store, receipt.id, "analyst").days_closed == 1
        assert (position(store), open_days(store), status(store).days) == (before, [*days().days()], days())
        assert store.position.holders() == {"GU_1": ["PT_1"], "GU_2": ["PT_2"]}


def test_content_that_another_delivery_brought_too_stays_and_says_so(store):
    first, second = (deliver(store, read("GU_1", NOON, 12)).id for _ in range(2))
    revised = position(store)
    assert undo(store, first, "analyst").notices[0].startswith(f"delivery {second} brought the same content")
    assert position(store) == revised
    undo(store, second, "analyst")
    assert position(store) != revised


def test_deliveries_at_once_each_get_an_id_of_their_own(store):
    with ThreadPoolExecutor(4) as pool:
        receipts = pool.map(lambda mwh: deliver(store, read("GU_1", NOON, mwh)), range(4))
    assert sorted(receipt.id for receipt in receipts) == [2, 3, 4, 5]


def test_an_entry_that_a_restored_log_has_lost_does_not_block_the_next(store):
    store.append([Source("semsettle", f"{HISTORY}{History(store).mark}", [])])
    assert deliver(store, read("GU_1", NOON, 12)).id == 2


def test_a_round_of_the_feed_is_one_delivery_and_holds_its_days_open(store):
    feed, followed = FeedStore(store, "feed"), date(2024, 1, 12)
    feed.ingest([opening(followed)])
    feed.ingest(sources(read("GU_1", NOON, 11)))
    between = delivering.deliver(store, sources(read("GU_1", "2024-01-12T12:00Z", 1)), "analyst")
    feed.ingest(sources(read("GU_2", NOON, 11)))
    feed.begin_round()
    feed.ingest([opening(followed)])
    feed.ingest(sources(read("GU_2", NOON, 12)))
    assert [(own.id, own.author, own.facts) for own in History(store).deliveries][1:] == [
        (2, "feed", 2),
        (3, "analyst", 1),
        (4, "feed", 1),
    ]
    assert [undo(store, id, "analyst").days_closed for id in (between.id, 2)] == [0, 1]


def test_a_refused_or_abandoned_run_opens_no_day_and_an_issued_one_does(store):
    deliver(store, "unit,issued,effective,code,mw\nGU_1,2024-01-10,2024-01-10,MWOF,20")
    assert issue(store, "strict", days(20, 21), strict=True).state == "refused"
    start(store, "dropped", days(22, 23))
    store.runs.abandon("dropped")
    assert open_days(store) == [*days().days()]
    issue(store, "issued", days(11, 12))
    assert open_days(store) == [*days(10, 12).days()]
    assert (status(store).days, asked_days(View(store), None, None)) == (days(10, 12), days())
    void(store, "issued", "analyst")
    assert (open_days(store), status(store).days) == ([*days().days()], days())


def test_days_that_a_killed_run_did_not_open_are_opened_by_the_next(store, monkeypatch):
    with monkeypatch.context() as killed:
        killed.setattr(requests, "open_issued_days", lambda deployment: None)
        issue(store, "first", days(12, 12))
    issue(store, "second")
    assert open_days(store) == [*days(10, 12).days()]


def test_the_usual_days_pass_over_a_withdrawn_fact(store):
    deliver(store, read("GU_1", "2024-11-10T12:00Z", 1))
    assert asked_days(View(store), None, None) == Span(date(2024, 11, 4), date(2024, 11, 10))
    deliver(store, withdrawal("GU_1", "2024-11-10T12:00Z"))
    assert asked_days(View(store), None, None) == View(store).span() == status(store).days == days()
