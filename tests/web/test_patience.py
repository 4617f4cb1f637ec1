"""Figures that take long: the reader is told, and gets them without their being worked out twice."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest
from polars.exceptions import PanicException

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


def test_whoever_waited_gets_each_figure_though_the_version_has_moved_and_any_other_reader_new_ones():
    waiting, done, calls = Patience(0), {"first": Event(), "second": Event()}, count(1)

    def page(version, visit):
        return [
            waiting.answer(visit, key, version, lambda key=key: done[key].wait() and next(calls))
            for key in done
        ]

    for version, key in enumerate(done):
        with pytest.raises(StillWorkingError):
            visit = waiting.visit("reader")
            page(version, visit._replace(seconds=0.05 if version else 0))
        done[key].set()
        assert waiting.answer(visit._replace(seconds=None), key, version, list) == version + 1
    assert page(2, waiting.visit("reader")) == [1, 2]
    assert [page(version, waiting.visit("reader", at_last=True)) for version in (3, 3, 4)] == [
        [3, 4],
        [3, 4],
        [5, 6],
    ]


@pytest.mark.parametrize("failure", [NotFoundError, PanicException])
def test_a_failure_is_told_and_not_kept(failure):
    def fail():
        raise failure("gone")

    waiting = Patience(None)
    with pytest.raises(failure, match="gone"):
        waiting.answer(waiting.visit("reader"), "key", 1, fail)
    assert waiting.answer(waiting.visit("reader"), "key", 1, lambda: "back") == "back"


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


def test_a_slow_table_holds_up_no_other_readers_page(site, monkeypatch):
    ingest(site.deployment, *FILES)
    began, done, totals = Event(), Event(), SelectedLines.totals
    monkeypatch.setattr(SelectedLines, "totals", lambda self: (began.set(), done.wait(), totals(self))[-1])
    with ThreadPoolExecutor() as others:
        slow = others.submit(site.console().get, "/lines")
        began.wait()
        try:
            assert "Parameters" in site.console().get("/data/rules", timeout=20).text
        finally:
            done.set()
        assert "€1,500.00" in words(slow.result())
