"""Queries follow the runs: ours is always the latest run of the day that is not void.

Issuing a run never waits for this. Whoever next reads or changes a query takes in each issue and void since,
in their order and at their times, so the outcome is the same whenever that is.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.disputes.amounts import UNKNOWN, Amount, ours_in, with_ours
from semsettle.ledger import queries
from semsettle.ledger.owners import Owner
from semsettle.ledger.queries import THE_BILL, Change, Figures, Query, Status, Subject
from semsettle.ledger.runs import Event, Run, issues_and_voids

SOFTWARE = "semsettle"
"""The author of a change that a run brought about."""


class Act(NamedTuple):
    """When and by whom queries are changed."""

    time: str
    author: str
    owner: Owner = ()


class Moves(NamedTuple):
    closed: int
    reopened: int

    @classmethod
    def of(cls, steps: Iterable[tuple[Query, Query]]) -> "Moves":
        """Each step is a query before a change, and after it."""
        counts = Counter((before.is_closed, after.is_closed) for before, after in steps)
        return cls(counts[False, True], counts[True, False])


def follow_runs(deployment: Deployment) -> Moves:
    """Writes only if there is something to take in."""
    with deployment.database.reading() as connection:
        followed = queries.events_followed(connection)
    if followed is None or followed == len(_events(deployment)):
        return Moves(0, 0)
    with deployment.database.writing(queries.LOCK) as connection:
        return catch_up(deployment, connection)[1]


def catch_up(deployment: Deployment, connection: Connection) -> tuple[list[Run], Moves]:
    """The first step of any change to queries, under their lock. Gives the standing runs, in order."""
    events, followed = _events(deployment), queries.events_followed(connection)
    standing: dict[str, Run] = {}
    steps: list[tuple[Query, Query]] = []
    for count, event in enumerate(events, 1):
        if event.void:
            del standing[event.run.id]
        else:
            standing[event.run.id] = event.run
        if followed is not None and count > followed:
            steps += _take_in(deployment, connection, event, list(standing.values()))
    queries.mark_followed(connection, len(events))
    return list(standing.values()), Moves.of(steps)


def latest_of_ours(
    deployment: Deployment, standing: Sequence[Run], subjects: Collection[Subject]
) -> dict[Subject, tuple[str, Amount]]:
    """The run that counts for each, and its amount. A day that no run covers has neither."""
    latest = {day: run.name for run in standing for day in run.span.days()}
    by_run = defaultdict(list)
    for subject in subjects:
        by_run[latest.get(subject.day, "")].append(subject)
    found = dict.fromkeys(by_run.pop("", []), ("", UNKNOWN))
    for run, some in by_run.items():
        found |= {subject: (run, amount) for subject, amount in ours_in(deployment, run, some).items()}
    return found


def weighed(query: Query, figures: Figures, act: Act, preface: str = "") -> Query:
    """It closes when the two sides come to agree, and reopens when either moves and they do not. While
    neither moves, it keeps the status that somebody gave it."""
    before = query.latest
    moved = _sides(figures) != _sides(before.figures)
    status = before.status
    if moved and figures.agree:
        status = Status.CLOSED
    elif moved and status is Status.CLOSED:
        status = Status.OPEN
    why = preface + comparison_in_words(figures)
    return query._replace(latest=Change(before.number + 1, *act, status, before.reference, "", why, figures))


def comparison_in_words(figures: Figures) -> str:
    if not figures.run:
        return "no run covers this day"
    if not figures.difference:
        return f"our line is pending in run {figures.run}, so {THE_BILL} cannot be checked"
    if not figures.agree:
        return f"run {figures.run} differs from {THE_BILL}"
    nearly = f", to within {figures.tolerance}" if figures.difference.strip("0.") else ""
    return f"run {figures.run} agrees with {THE_BILL}{nearly}"


def _sides(figures: Figures) -> tuple[str, str, str, bool]:
    return figures.ours, figures.theirs, figures.difference, figures.agree


def _events(deployment: Deployment) -> list[Event]:
    return issues_and_voids(deployment.runs.ever_issued())


def _take_in(
    deployment: Deployment, connection: Connection, event: Event, standing: Sequence[Run]
) -> list[tuple[Query, Query]]:
    reached = queries.queries_within(connection, event.run.span)
    ours = latest_of_ours(deployment, standing, [query.subject for query in reached])
    act = Act(event.time, SOFTWARE)
    preface = f"run {event.run.name} was voided, and " if event.void else ""
    changed = [
        weighed(query, with_ours(query.latest.figures, *ours[query.subject]), act, preface)
        for query in reached
    ]
    queries.add_changes(connection, changed)
    return list(zip(reached, changed, strict=True))
