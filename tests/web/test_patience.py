"""Figures that take long: the reader is told, and gets them without their being worked out twice."""

from itertools import count
from threading import Event

import pytest

from semsettle.app.exploring.selections import SelectedLines
from semsettle.market.errors import NotFoundError
from semsettle.web.console import patience
from semsettle.web.console.patience import Patience, StillWorkingError
from tests.support.market import FILES, NOON, ingest, read
from tests.web.reading import words
from tests.web.serving import serving


@pytest.fixture(autouse=True)
def _everything_is_worth_keeping(monkeypatch):
    monkeypatch.setattr(patience, "_SECONDS_WORTH_KEEPING", -1)


def test_whoever_waited_gets_the_answer_though_the_version_has_moved_and_the_next_reader_a_new_one():
    waiting, done, calls = Patience(0), Event(), count(1)

    def work():
        return done.wait() and next(calls)

    with pytest.raises(StillWorkingError):
        waiting.answer("key", 1, work, at_last=False)
    done.set()
    assert waiting.answer("key", 2, work, at_last=False) == 1
    assert [waiting.answer("key", version, work, at_last=True) for version in (3, 3, 4)] == [2, 2, 3]


def test_a_failure_is_told_and_not_kept():
    def fail():
        raise NotFoundError("gone")

    waiting = Patience(None)
    with pytest.raises(NotFoundError, match="gone"):
        waiting.answer("key", 1, fail, at_last=False)
    assert waiting.answer("key", 1, lambda: "back", at_last=False) == "back"


def test_a_slow_page_says_so_and_asks_again_by_itself(embedded, monkeypatch):
    ingest(embedded, *FILES)
    done, totals = Event(), SelectedLines.totals
    monkeypatch.setattr(SelectedLines, "totals", lambda self: done.wait() and totals(self))
    with serving(embedded, patience=0) as site:
        console = site.console()
        told = console.get("/units")
        done.set()
        assert (told.status_code, told.headers["refresh"], "Working it out" in told.text) == (202, "0", True)
        assert "€1,500.00" in words(console.get("/units"))


def test_what_is_kept_is_neither_stale_nor_shown_to_another_account(site):
    ingest(site.deployment, *FILES)
    console = site.console()
    assert "€1,500.00" in words(console.get("/units"))
    assert "€" not in words(site.console("participant", "PT_2").get("/units"))
    ingest(site.deployment, read("GU_1", NOON, 12))
    assert "€1,670.00" in words(console.get("/units"))
