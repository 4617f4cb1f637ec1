"""What billing and `verify` are told once an embedded store has been restored from an older back-up."""

import re
import shutil
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.deployments.archived import Archived
from semsettle.app.deployments.embedded import LEDGER, LOG, Embedded
from semsettle.app.queries.listings import billing_page
from semsettle.app.queries.paging import Paging
from semsettle.app.queries.permissions import Permissions
from semsettle.app.runs.doubts import doubts_about
from semsettle.app.runs.voiding import void
from semsettle.ledger import journal
from semsettle.ledger.tokens import Role, Token
from semsettle.market.errors import ConflictError
from semsettle.storage.sqlite_log import SqliteLog
from tests.faults.books import feed
from tests.support.market import FILES, NOON, days, ingest, issue, read
from tests.web.serving import body, serving

FIRST_END, LOST_POSTING, LOST_END = "000000000005-0001", "000000000006-0002", "000000000007-0001"


def page(store, cursor, limit=100):
    reader = Permissions.of(store, Token("billing", Role.VIEWER, (), "", None))
    return billing_page(reader, Paging(cursor, limit))


def refused(store, *cursors):
    def is_refused(cursor):
        try:
            page(store, cursor)
        except ConflictError:
            return True
        return False

    return list(map(is_refused, cursors))


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """A store as it was after run `first` and after run `second`, with the marked cursor of each event."""
    folder = tmp_path_factory.mktemp("past")
    with Embedded(folder / "late") as store:
        ingest(store, *FILES)
        issue(store, "first")
    shutil.copytree(folder / "late", folder / "early")
    with Embedded(folder / "late") as store:
        ingest(store, read("GU_1", NOON, 12))
        issue(store, "second")
        marked = {event["id"]: page(store, None, count).resume for count, event in enumerate(feed(store), 1)}
    return SimpleNamespace(folder=folder, marked=marked)


@pytest.fixture
def restored(past, tmp_path):
    def restore(*, log, ledger):
        shutil.copy(past.folder / log / LOG, tmp_path)
        shutil.copy(past.folder / ledger / LEDGER, tmp_path)
        return Embedded(tmp_path)

    return restore


def test_every_form_of_cursor_works_on_a_history_that_stands(restored, past):
    with restored(log="late", ledger="late") as store:
        events = feed(store)
        for place, (bare, marked) in enumerate(past.marked.items(), 1):
            assert re.fullmatch(rf"{bare}\.[0-9a-f]{{16}}", marked)
            assert page(store, bare).items == page(store, marked).items == events[place:]
        loose = ("", "0-0", "1-0", "5-1", "5-9999", "6-0", "8-0")
        assert [len(page(store, cursor).items) for cursor in loose] == [8, 8, 8, 3, 3, 3, 0]
        assert page(store, past.marked[LOST_END]).resume == past.marked[LOST_END]


def test_a_cursor_of_a_run_that_the_ledger_has_lost_is_refused_for_good(restored, past):
    kept = [FIRST_END, past.marked[FIRST_END]]
    lost = [LOST_POSTING, LOST_END, past.marked[LOST_POSTING], past.marked[LOST_END]]
    with restored(log="late", ledger="early") as store:
        assert "saw run second" in doubts_about(store, "second", days(), None)[0]
        for step in (lambda: None, lambda: issue(store, "second"), lambda: store.accept_lost_runs("ann")):
            step()
            assert refused(store, *kept, *lost) == [False] * 2 + [True] * 4
        ids = [event["id"] for event in page(store, FIRST_END).items]
        assert ids == ["000000000008-0001", "000000000008-0002", "000000000009-0001"]
        assert not any(refused(store, *ids))
        void(store, "second", "ann")
        assert [event["change"] for event in page(store, ids[-1]).items] == ["-200.00", "30.00", ""]
        assert verify(store).findings == []


def test_a_marked_cursor_gets_409_even_when_the_whole_store_went_back(restored, past):
    with restored(log="early", ledger="early") as store, serving(store) as site:
        assert refused(store, LOST_END, past.marked[LOST_END]) == [True, True]
        ingest(store, read("GU_1", NOON, 13))
        issue(store, "second")
        assert feed(store)[-1]["id"] == LOST_END
        for api in (site.api("billing"), site.api("participant", "PT_2")):
            answer = api.get("/billing-events", params={"cursor": past.marked[LOST_END]})
            assert "Read the feed again with no cursor" in body(answer, 409)["detail"]
            answer = api.get("/billing-events", params={"cursor": past.marked[FIRST_END]})
            assert (body(answer)["next"], answer.headers["Resume-Cursor"][:17]) == (None, LOST_END)


def test_a_bare_id_is_refused_where_the_log_saw_its_place_used_otherwise(restored, past, tmp_path):
    with restored(log="early", ledger="early") as store:
        ingest(store, read("GU_1", NOON, 12))
        issue(store, "other")
    shutil.copy(past.folder / "late" / LOG, tmp_path)
    with Embedded(tmp_path) as store:
        assert refused(store, FIRST_END, LOST_POSTING, page(store, None).resume) == [False, True, False]


def test_a_mark_cannot_be_worked_out_from_the_postings(past, embedded):
    """Or a participant could try guesses at others' amounts against it."""
    ingest(embedded, *FILES)
    issue(embedded, "first")
    with Archived(past.folder / "early") as twin:
        assert journal.link_at(twin.database, 1) == journal.link_at(embedded.database, 1)
        assert page(twin, None, 1).next != page(embedded, None, 1).next


def test_verify_fails_an_older_ledger_until_its_lost_run_is_given_up(restored, tmp_path):
    restored(log="late", ledger="early").close()
    with Archived(tmp_path) as archive:
        assert [finding[:2] for finding in verify(archive).findings] == [("altered", "second")]
    with Embedded(tmp_path) as store:
        cut = store.cut()
        assert [lost.run for lost in store.accept_lost_runs("ann")] == ["second"]
        assert (verify(store).findings, store.cut()) == ([], cut)


def test_a_run_whose_command_died_before_the_log_noted_it_is_noted_by_the_next(restored, past, tmp_path):
    with restored(log="late", ledger="early") as store:
        store.accept_lost_runs("ann")
        with patch.object(SqliteLog, "witness", side_effect=KeyboardInterrupt), suppress(KeyboardInterrupt):
            issue(store, "third")
    Embedded(tmp_path).close()
    shutil.copy(past.folder / "early" / LEDGER, tmp_path)
    with Embedded(tmp_path) as store:
        assert [lost.run for lost in store.lost_runs()] == ["third"]


def test_verify_fails_an_older_log_even_if_it_has_every_runs_facts(restored, past, tmp_path):
    with restored(log="early", ledger="early") as store:
        ingest(store, read("GU_1", NOON, 12))
    shutil.copy(past.folder / "early" / LOG, tmp_path)
    with Embedded(tmp_path) as store:
        [finding] = verify(store).findings
        assert (finding.verdict, "the ledger is ahead of the log" in finding.finding) == ("altered", True)
