"""What is said before a run, and the question on a terminal."""

import os
import pty
import subprocess
from datetime import date

import pytest

from semsettle.app.runs.doubts import doubts_about
from semsettle.app.runs.requests import start
from semsettle.app.settling import Overlay
from semsettle.market.errors import ConflictError
from semsettle.market.periods import Span
from tests.support.commands import COMMAND, semsettle
from tests.support.market import FILES, UNITS, days, ingest, issue


@pytest.fixture
def store(embedded):
    ingest(embedded, *FILES)
    return embedded


def test_a_run_with_facts_for_half_its_days_or_more_raises_no_doubt(store):
    assert doubts_about(store, "new", days(10, 13), None) == []


def test_days_without_facts_and_days_to_come_are_doubts(store):
    assert doubts_about(store, "new", days(10, 14), None) == [
        "the run would be mostly pending or empty: no unit has a fact on 3 of its 5 days"
    ]
    future, _ = doubts_about(store, "new", Span(date(2099, 1, 1), date(2099, 1, 7)), None)
    assert future == "the run reaches into the future: 2099-01-01 to 2099-01-07 is not over yet"


def test_pending_lines_are_counted_from_the_position(embedded):
    """A read with no other fact gives three pending lines, and there are four."""
    ingest(embedded, UNITS, FILES[-1])
    [doubt] = doubts_about(embedded, "new", days(), None)
    assert "mostly pending" in doubt
    assert "12 of the position's 12 lines" in doubt


def test_rules_that_hide_an_ingested_tariff_are_a_doubt(store):
    ingest(store, "parameter,from,value\nsnd.rate,2023-10-01,90")
    [doubt] = doubts_about(
        store, "new", days(), Overlay("[[snd.rate]]\nfrom = 2022-10-01\nvalue = 85", "old")
    )
    assert "hides 90 from 2023-10-01" in doubt


def test_a_run_that_is_resumed_is_not_doubted_again(store):
    start(store, "cut", days(1, 20))
    assert doubts_about(store, "cut", days(1, 20), None) == []


def test_a_name_may_not_differ_from_another_only_by_case(store):
    issue(store, "w2")
    for attempt in (doubts_about, start):
        with pytest.raises(ConflictError, match="W2 differs only by case from run w2"):
            attempt(store, "W2", days(), None)


def answering(answer, *arguments):
    ours, theirs = pty.openpty()
    os.write(ours, answer)
    done = subprocess.run([*COMMAND, *map(str, arguments)], stdin=theirs, stderr=theirs, timeout=120)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as screen:  # noqa: PTH123
        return done.returncode, screen.read(4096).decode()


def test_a_terminal_is_asked_and_a_script_is_only_warned(store, tmp_path):
    data = ("--data", tmp_path / "store")
    run = (*data, "run", "oops", "--week", "10/01/2024")
    status, screen = answering(b"\n", *run)
    assert (status, store.runs.all()) == (1, [])
    assert "Issue run oops for 2024-01-07 to 2024-01-13 anyway? [y/N]" in screen
    assert b"warning: the run would be mostly pending" in semsettle(*run).stderr
    status, screen = answering(b"y\n", *data, "void", "oops")
    assert (status, "[y/N]" in screen, store.runs.named("oops").state) == (0, True, "void")
    shown = semsettle(*data, "statement", "oops")
    assert (shown.stdout[:5], b"warning: run oops is void" in shown.stderr) == (b"VOID:", True)
