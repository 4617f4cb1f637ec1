"""Which days a new fact reaches. Naming too many costs time; naming too few leaves a wrong line."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, TypeAlias

from semsettle.market.kinds import Series
from semsettle.market.periods import ALL_TIME, EARLIEST, LATEST, Span, day_of
from semsettle.market.unit_facts import UnitFacts

Reach: TypeAlias = Callable[[UnitFacts, Series[Any], date], Span]
"""The days whose lines may change when the facts of a series change on one day.

It sees the facts as they are after the change, and perhaps after later ones. That is enough, because
each of those is given its own reach in turn. It may read the rulebook, since an overlay reaches every day.
"""


def that_day(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    return Span(day, day)


def onward(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    return Span(day, LATEST)


def always(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    return ALL_TIME


def until_next(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """A standing fact: through the day of the next one."""
    following = next(facts.after(series, day), None)
    return Span(day, day_of(following[0][0]) if following else LATEST)


def widened(reach: Reach, *, before: int = 0, after: int = 0) -> Reach:
    """For a rule that looks across midnight: the same reach, with more days at either end."""

    def wider(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        first, last = reach(facts, series, day)
        return Span(max(first - timedelta(before), EARLIEST), min(last + timedelta(after), LATEST))

    return wider


def either(*reaches: Reach) -> Reach:
    def widest(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        spans = [reach(facts, series, day) for reach in reaches]
        return Span(min(span.first for span in spans), max(span.last for span in spans))

    return widest


def combined(*reads: dict[Series[Any], Reach]) -> dict[Series[Any], Reach]:
    """What a rule reads when it calls several others."""
    every: dict[Series[Any], Reach] = {}
    for series, reach in (item for one in reads for item in one.items()):
        every[series] = reach if every.get(series, reach) is reach else either(every[series], reach)
    return every
