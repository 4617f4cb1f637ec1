"""The calendar's states, and issuing what is due. The tiny market has facts on 10 and 11 January 2024."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.deliveries.undoing import undo
from semsettle.app.runs.calendar import Calendar
from semsettle.app.runs.requests import claim, start
from semsettle.app.runs.statements import balances
from semsettle.app.runs.voiding import void
from semsettle.ledger.runs import Run, Void
from semsettle.market.periods import Span
from semsettle.market.rulebook import built_in
from tests.support.commands import rows_of, semsettle
from tests.support.market import FILES, days, deliver, ingest, issue, money

on = date.fromisoformat


def run(name, span, issued, state="issued"):
    voided = Void(issued, "analyst", 1, 1) if state == "void" else None
    return Run(name, name, span, False, "", issued, state, "", 1, issued, 1, (), voided)


def calendar(today, *runs, facts=None):
    return Calendar(on(today), built_in(), set((facts or days()).days()), runs)


def states(found, day="2024-01-10"):
    """Indicative, initial, M+4 and M+13: due on 11 and 17 January, 13 May, and 13 February 2025."""
    return [slot.state for slot in found.listed(on(day), on(day))]


def names(slots):
    return [slot.name for slot in slots]


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ("2024-01-10", ["to come", "to come", "to come", "to come"]),
        ("2024-01-11", ["due", "to come", "to come", "to come"]),
        ("2024-01-16", ["overdue", "to come", "to come", "to come"]),
        ("2024-01-17", ["overtaken", "due", "to come", "to come"]),
        ("2024-05-14", ["overtaken", "overtaken", "overdue", "to come"]),
        ("2025-02-13", ["overtaken", "overtaken", "overtaken", "due"]),
    ],
)
def test_only_the_latest_run_whose_day_has_come_is_due(today, expected):
    assert states(calendar(today)) == expected


def test_a_day_that_has_no_fact_or_is_not_over_is_not_run():
    found = calendar("2024-01-11", facts=days(10, 20))
    assert names(found.outstanding()) == ["indicative-2024-01-10"]
    assert states(found, "2024-01-09")[0] == "no facts"


def test_a_long_history_gets_one_run_for_each_day():
    history = Span(on("2023-01-01"), on("2024-06-11"))
    found = calendar("2024-06-12", facts=history)
    due = found.outstanding()
    assert [day for slot in due for day in slot.span.days()] == [*history.days()]
    latest = {slot.stage.title: slot.name for slot in due}
    assert [*latest.values()] == [
        *("m13-2023-04-30", "m4-2024-02-04", "initial-2024-06-05", "indicative-2024-06-11")
    ]
    # 18 weeks pass over 15 runs each, 40 weeks 14 each, and 116 days one each.
    assert found.notices() == ["only the latest run that is due is issued for each day; passed over: 946"]


@pytest.mark.parametrize(
    ("issued", "expected"),
    [
        ("2024-01-10T18:00:00Z", ["overtaken", "overtaken", "due"]),
        ("2024-01-16T23:59:59Z", ["issued", "overtaken", "due"]),
        ("2024-01-17T00:00:00Z", ["overtaken", "issued", "due"]),
        ("2024-05-12T22:59:59Z", ["overtaken", "issued", "due"]),
        ("2024-05-12T23:00:00Z", ["overtaken", "overtaken", "issued"]),  # midnight, in Irish summer time
    ],
)
def test_a_run_by_hand_counts_as_the_latest_that_was_due_when_it_was_issued(issued, expected):
    assert states(calendar("2024-05-13", run("mine", days(1, 31), issued)))[:3] == expected


def test_runs_by_hand_must_between_them_cover_the_days_that_have_facts():
    halves = [run(f"day-{day}", days(day, day), "2024-05-13T09:00:00Z") for day in (10, 11)]
    assert names(calendar("2024-05-13", halves[0]).outstanding()) == ["m4-2024-01-07"]
    [slot] = (slot for slot in calendar("2024-05-13", *halves).listed() if slot.name == "m4-2024-01-07")
    assert (slot.state, slot.note) == ("issued", "issued by hand as day-10, day-11")


@pytest.mark.parametrize("name", ["m4-2024-01-07", "mine"])
def test_a_void_run_waits_for_one_by_hand_or_for_the_next_stage(name):
    voided = run(name, days(7, 13), "2024-05-13T09:00:00Z", "void")
    found = calendar("2024-05-14", voided)
    assert (states(found)[2], found.outstanding()) == ("void", [])
    assert f"{name} was voided" in found.notices()[0]
    again = run("m4-2024-01-07.2", days(7, 13), "2024-05-14T09:00:00Z")
    assert states(calendar("2024-05-14", voided, again))[2] == "issued"
    assert names(calendar("2025-02-13", voided).outstanding()) == ["m13-2024-01-07"]


@pytest.mark.parametrize(("name", "span"), [("m4-2024-01-07", days(1, 2)), ("M4-2024-01-07", days(7, 13))])
def test_a_name_that_is_taken_gets_a_number(name, span):
    taken = run(name, span, "2024-01-20T09:00:00Z")
    assert names(calendar("2024-05-13", taken).outstanding()) == ["m4-2024-01-07.2"]


def of_store(deployment, today):
    return Calendar.of(deployment, on(today), deployment.cut().positions)


def issue_due(deployment, today, barrier=None):
    slots = of_store(deployment, today).outstanding()
    if barrier:
        barrier.wait()
    claimed = (claim(deployment, slot.name, slot.span) for slot in slots)
    return [deployment.complete(run).name for run in claimed if run]


def paid(deployment):
    return {row[0]: row[-1] for row in balances(deployment).rows if row[0].startswith("participant:")}


def test_day_after_day_each_run_is_issued_once_and_a_void_one_is_left(embedded):
    ingest(embedded, *FILES)
    assert issue_due(embedded, "2024-01-11") == ["indicative-2024-01-10"]
    assert issue_due(embedded, "2024-01-11") == []
    assert issue_due(embedded, "2024-01-17") == ["initial-2024-01-10", "indicative-2024-01-11"]
    void(embedded, "indicative-2024-01-11", "analyst")
    assert issue_due(embedded, "2024-01-17") == []
    assert issue_due(embedded, "2024-05-13") == ["m4-2024-01-07"]
    assert paid(embedded) == {"participant:PT_1": "1500.00", "participant:PT_2": "1200.00"}


def test_an_interrupted_run_is_resumed_even_once_it_is_overtaken(embedded):
    ingest(embedded, *FILES)
    begun = start(embedded, "indicative-2024-01-10", days(10, 10))
    assert issue_due(embedded, "2024-05-13") == ["indicative-2024-01-10", "m4-2024-01-07"]
    assert embedded.runs.issued(begun.name).id == begun.id


def test_a_day_that_only_a_run_has_opened_has_no_facts(embedded):
    ingest(embedded, *FILES)
    issue(embedded, "early", days(2, 3))
    assert states(of_store(embedded, "2024-01-11"), "2024-01-02")[:2] == ["no facts", "no facts"]


def test_the_next_run_reverses_a_day_whose_facts_were_undone(embedded):
    deliver(embedded, *FILES)
    issue_due(embedded, "2024-01-11")
    undo(embedded, 1, "analyst")
    assert issue_due(embedded, "2024-01-18") == ["initial-2024-01-10"]
    assert {change for _, _, change in money(embedded, "initial-2024-01-10").values()} == {
        "-1000.00",
        "-800.00",
    }


@pytest.mark.parametrize("store", ["embedded", pytest.param("cluster", marks=pytest.mark.cluster)])
def test_two_at_once_issue_each_run_once(request, store):
    deployment, barrier = request.getfixturevalue(store), Barrier(2, timeout=60)
    ingest(deployment, *FILES)
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: issue_due(deployment, "2024-01-18", barrier), range(2)))
    assert names(deployment.runs.all()) == ["initial-2024-01-10", "initial-2024-01-11"]
    assert paid(deployment) == {"participant:PT_1": "1500.00", "participant:PT_2": "1200.00"}
    assert verify(deployment).findings == []


def test_the_command_says_what_it_passes_over_and_then_has_nothing_to_do(embedded, tmp_path):
    ingest(embedded, *FILES)
    data = ("--data", tmp_path / "store")
    first = semsettle(*data, "run", "--due").stderr.decode()
    assert "passed over: 5" in first
    assert "Issued run m13-2024-01-07 for 2024-01-07 to 2024-01-13" in first
    assert semsettle(*data, "run", "--due").stderr == b"No run is due.\n"
    listed = semsettle(*data, "calendar", "--from", "10/01/2024", "--to", "10/01/2024", "--format", "csv")
    assert [(row["run"], row["due"], row["basis"], row["state"]) for row in rows_of(listed)] == [
        ("indicative-2024-01-10", "2024-01-11", "assumed", "overtaken"),
        ("initial-2024-01-10", "2024-01-17", "assumed", "overtaken"),
        ("m4-2024-01-07", "2024-05-13", "assumed", "overtaken"),
        ("m13-2024-01-07", "2025-02-13", "assumed", "issued"),
    ]
    assert b"only --strict goes with it" in semsettle(*data, "run", "mine", "--due", expect=2).stderr
