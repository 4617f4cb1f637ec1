"""What a store keeps beside its facts and issued runs, as the first release and the latest left it.

Each sample has the small market, a CHP supplier with one period, a token of each role with a session, all
that a feed took from `publishing`, and a run that was killed just before it would have been issued.
"""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.status import status
from semsettle.app.runs.requests import start
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger.tokens import Role, Tokens
from semsettle.processor.loop import Processor
from tests.gateway.feeding import backfill
from tests.gateway.stand_in import meter, served
from tests.support.market import NOON, as_a_feeds_store, days, money

SAMPLES = sorted(Path(__file__).parent.glob("working-*"))


def publishing(semo):
    """One day by the API, with a row that cannot be read, and the next as a file."""
    semo.rows["BM-086"] = [meter("2024-01-10T13:00:00", 4), meter("2024-01-10T13:30:00", "four")]
    semo.publish("BM-086", "2024-01-11T00:00:00", "2024-01-12T09:00:00", [meter("2024-01-11T13:00:00", 6)])


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def store(request, tmp_path):
    for name in ("log", "ledger"):
        with closing(sqlite3.connect(tmp_path / f"{name}.sqlite")) as connection:
            connection.executescript(
                gzip.decompress((request.param / f"{name}.sql.gz").read_bytes()).decode()
            )
    with Embedded(tmp_path) as opened:
        yield opened


def test_its_tokens_and_sessions_still_open_it(store):
    tokens = Tokens(store.database)
    holders = [tokens.bearer(f"sst_sample-{number}")[:3] for number in (1, 2, 3)]
    assert holders == [("ann", Role.ADMIN, []), ("bob", Role.VIEWER, []), ("cat", Role.PARTICIPANT, ["PT_2"])]
    assert tokens.session("sss_sample-5")[:2] == ("first-admin", Role.ADMIN)


def test_the_feed_resumes_from_its_checkpoints_and_sends_nothing_again(store):
    shown, before = status(store), store.cut()
    assert [(feed.report, feed.latest) for feed in shown.feeds] == [("BM-086", "2024-01-11T13:00:00Z")]
    assert ["four" in rejection.reason for rejection in shown.rejections] == [True]
    with served() as semo:
        publishing(semo)
        backfill(semo, as_a_feeds_store(store), "2024-01-10")
        backfill(semo, as_a_feeds_store(store), "2024-01-11", files=True)
        assert store.cut() == before
        semo.rows["BM-086"].append(meter("2024-01-10T14:00:00", 5))
        backfill(semo, as_a_feeds_store(store), "2024-01-10")
    newest = store.logged(store.cut().positions).batches("GU_1", "meter_read", days(10, 10))[-1]
    assert len(newest.rows) == 1 and store.cut() != before


def test_its_unfinished_run_is_resumed(store):
    store.complete(start(store, "killed", None))
    assert money(store, "killed")["PT_1", "CIMB", NOON] == ("1000.00", "0.00", "1000.00")


def test_a_summary_that_is_still_used_means_what_it_did(store, tmp_path):
    query = "SELECT unit || ' ' || key, value FROM summaries"
    with closing(sqlite3.connect(tmp_path / "log.sqlite", isolation_level=None)) as log:
        kept = dict(log.execute(query))
        log.execute("DELETE FROM summaries")
        processor = Processor([FAMILIES["chp"]], store.index(store.cut().positions))
        list(processor.settle(*processor.everything()))
        made = dict(log.execute(query))
    assert made and made.items() <= kept.items()
