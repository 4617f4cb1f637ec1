"""What a release stored opens whole in every later one. Add to the files here; never change them."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from semsettle.app.audit.verifying import ALTERED, verify
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.disputes.desk import Desk, WantedQueries
from semsettle.app.queries.status import status
from semsettle.ledger import journal
from semsettle.market.errors import SemsettleError
from semsettle.storage import avro
from tests.support.market import NOON, days, deliver, ingest, issue, money, read

HERE = Path(__file__).parent


def restore(dumps, folder):
    for name in ("log", "ledger"):
        with closing(sqlite3.connect(folder / f"{name}.sqlite")) as connection:
            connection.executescript((dumps / f"{name}.sql").read_text())


@pytest.mark.parametrize("dumps", sorted(HERE.glob("store-*")), ids=lambda path: path.name)
def test_a_released_store_opens_verifies_and_goes_on(dumps, tmp_path):
    """It holds the small market with DOG at 0.5, a run, a read revised from 10 to 12, and a second run."""
    restore(dumps, tmp_path)
    with Embedded(tmp_path) as store:
        assert money(store, "second")["PT_1", "CIMB", NOON] == ("1200.00", "1000.00", "200.00")
        ingest(store, read("GU_1", NOON, 13))
        issue(store, "third")
        assert money(store, "third")["PT_1", "CUNIMB", NOON] == ("-125.00", "-75.00", "-50.00")
        assert ALTERED not in [finding.verdict for finding in verify(store).findings]


@pytest.mark.parametrize(
    ("name", "sql"),
    [("log", "PRAGMA user_version = 99"), ("ledger", "UPDATE alembic_version SET version_num = '9999'")],
)
def test_a_store_from_a_later_release_is_refused_and_not_misread(name, sql, tmp_path):
    restore(HERE / "store-1", tmp_path)
    with closing(sqlite3.connect(tmp_path / f"{name}.sqlite", isolation_level=None)) as connection:
        connection.execute(sql)
    with pytest.raises(SemsettleError, match=f"{name} format 99+ needs a later semsettle"):
        Embedded(tmp_path)


def test_every_schema_is_listed_and_no_released_one_has_changed():
    released = json.loads((HERE / "schemas.json").read_text())
    assert sorted(released) == sorted(path.name for path in avro.SCHEMAS.glob("*.avsc"))
    known = {header[2:].hex(): schema.name for header, schema in avro.by_header().items()}
    assert known == {fingerprint: name.partition(".")[0] for name, fingerprint in released.items()}


def test_the_files_of_the_first_release_are_deliveries_and_can_be_undone(tmp_path):
    restore(HERE / "store-1", tmp_path)
    with Embedded(tmp_path) as store:
        listed = [(own.id, own.author, own.facts, own.counts) for own in History(store).deliveries]
        assert listed == [(1, "", 23, None), (2, "", 1, None)]
        undo(store, 2, "analyst")
        issue(store, "third")
        assert money(store, "third")["PT_1", "CIMB", NOON] == ("1000.00", "1200.00", "-200.00")
        again = deliver(store, read("GU_1", NOON, 12))
        assert (again.id, again.repeated, again.counts["changed"]) == (3, [], 1)
        assert [bool(own.undone) for own in History(store).deliveries] == [False, True, False]
        assert ALTERED not in [finding.verdict for finding in verify(store).findings]


def test_the_third_format_keeps_the_seals_that_its_log_has_noted(tmp_path):
    """Beside the rest it has lost a run, `lost`, whose seal was entry 8 and which was given up."""
    restore(HERE / "store-3", tmp_path)
    with Embedded(tmp_path) as store:
        assert store.lost_runs() == []
        issue(store, "third")
        assert [link.sequence for link in journal.links(store.database, 6)] == [7, 9]


def test_the_second_format_keeps_its_undo_its_void_its_mapping_and_its_query(tmp_path):
    """Beside the rest it has a stray read with a run of its day, both taken back, and a bill of 1,300."""
    restore(HERE / "store-2", tmp_path)
    with Embedded(tmp_path) as store:
        history = History(store)
        assert [(own.author, bool(own.undone)) for own in history.deliveries] == [
            ("analyst", False),
            ("analyst", False),
            ("analyst", True),
        ]
        assert (history.index.units(), status(store).days) == (["GU_1", "GU_2"], days())
        assert [run.state for run in store.runs.all()] == ["issued", "issued", "void"]
        assert len(store.mappings()) == 1
        [query] = Desk(store, "analyst").queries(WantedQueries())
        assert (query.latest.status, query.latest.figures.difference) == ("open", "100.00")
