"""Which days are open: those that a unit's fact falls on, that a feed follows, or that a run has issued."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from semsettle.app.deliveries.history import History, attempts, days_in, holds_days_open
from semsettle.app.deployments.deployment import Deployment
from semsettle.market.facts import Undone
from semsettle.market.index import FactIndex
from semsettle.market.kinds import DAY_OPENED, MARKET, series_named
from semsettle.market.periods import ALL_TIME, Span, day_start, unbroken_spans
from semsettle.market.undoing import openings, standing
from semsettle.storage.log import PrecededError


def open_issued_days(deployment: Deployment) -> None:
    """Of every run, since a command can be killed between issuing one and opening its days."""
    if days := {day for run in deployment.runs.standing() for day in run.span.days()}:
        logged = deployment.logged(deployment.cut().positions)
        if closed := days - standing(logged).counts(MARKET, DAY_OPENED.key, ALL_TIME).keys():
            deployment.append(openings(logged, sorted(closed)))


def close_unneeded_days(deployment: Deployment, span: Span, author: str) -> None:
    for history in attempts(deployment):
        with suppress(PrecededError):
            if closed := closings(history, history.index, list(span.days()), author):
                deployment.append([history.entry(closed)])
            return


def closings(
    history: History, index: FactIndex, days: Collection[date], author: str, undoing: int = 0
) -> list[Undone]:
    """For those of the days that nothing holds open, with the facts of `index` and without `undoing`."""
    followed = map(days_in, filter(holds_days_open, history.files_but(undoing)))
    held = [*followed, *(run.span for run in history.deployment.runs.standing())]
    idle = without_facts(index, {day for day in days if not any(span.holds(day) for span in held)})
    by_stamp = defaultdict(set)
    for span in unbroken_spans(idle):
        for day, batches in index.load(MARKET, DAY_OPENED.key, span).items():
            for batch in batches:
                by_stamp[batch.source, batch.received].add(day)
    return [
        Undone(
            history.now,
            undoing,
            stamp,
            source,
            day_start(first),
            day_start(last),
            DAY_OPENED.name,
            "",
            author,
        )
        for (source, stamp), own in by_stamp.items()
        for first, last in unbroken_spans(own)
    ]


def without_facts(index: FactIndex, days: set[date], units: Collection[str] | None = None) -> set[date]:
    for unit in index.units() if units is None else units:
        for series in index.series(unit) if days else ():
            if days and series_named(series).kind.opens_day:
                days = days - index.counts(unit, series, Span(min(days), max(days))).keys()
    return days
