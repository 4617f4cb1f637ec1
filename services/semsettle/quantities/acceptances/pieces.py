"""Cuts a period into pieces in which no level bends, or crosses another level or a band's edge.

Whatever lies between two levels is then a straight line through a piece. Its integral is exactly its value
halfway through, times the seconds.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from semsettle.engine.one_period import duration
from semsettle.engine.terms import Term, cite, fact_term, given, lacking
from semsettle.market.facts import Notification
from semsettle.market.kinds import AVERAGE_AVAILABILITY, NOTIFICATION
from semsettle.market.money import ZERO
from semsettle.market.periods import MINUTE, PERIOD, Instant, Span
from semsettle.market.timelines import Timeline, alike_periods, stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import declared_availability
from semsettle.quantities.instructions import series_of
from semsettle.quantities.legs import Leg
from semsettle.quantities.notifications import notifications, notified_level
from semsettle.quantities.offers import UNBOUNDED, offers
from semsettle.quantities.profile import TAKEN_AS_PUMPING, legs, level_grounds
from semsettle.quantities.units import units_during


class Piece(NamedTuple):
    """The plan, the dispatch and the availability, halfway through."""

    seconds: Term
    N: Term
    D: Term
    A: Term


class _Point(NamedTuple):
    """The plan and the dispatch, so many seconds into a stretch."""

    time: Decimal
    N: Decimal
    D: Decimal


_NO_PROFILE = lacking("no instruction profile")
_NO_LIMIT = given(UNBOUNDED, "no availability, so no limit").doubted("availability taken as unbounded")
_UNPLANNED, _PARTLY_PLANNED = (
    [Piece(duration(0, PERIOD), plan, _NO_PROFILE, plan)]
    for plan in (lacking("no notification"), lacking("no notification for part of the period"))
)


@derived
def pieces(facts: UnitFacts, span: Span) -> Timeline[Sequence[Piece]]:
    return Timeline(_Levels(facts, span).by_period() if facts.has(NOTIFICATION) else [(0, _UNPLANNED)])


class _Levels:
    def __init__(self, facts: UnitFacts, span: Span) -> None:
        self._facts, self._span = facts, span
        self._plan, self._profile = notifications(facts, span), legs(facts, span)
        self._declared = declared_availability(facts, span)
        self._averages = self._published_averages()

    def by_period(self) -> Iterator[tuple[Instant, Sequence[Piece]]]:
        """Periods through which nothing moves share their one piece."""
        timelines = (self._plan, self._profile, self._declared, self._averages)
        for starts in alike_periods(*self._span.instants, *timelines):
            line, leg = self._plan.at(starts[0]), self._profile.standing_at(starts[0])
            for start in starts if line and _is_moving(line, leg, starts[0]) else starts[:1]:
                yield start, self._of_period(start)

    def _published_averages(self) -> Timeline[Term | None]:
        """They serve only until the first declaration."""
        start, end = self._span.instants
        if self._declared.standing_at(start).known:
            return Timeline(())
        steps: dict[Instant, Term | None] = {}
        for average in self._facts.between(AVERAGE_AVAILABILITY, start, end):
            steps[average.start] = fact_term(AVERAGE_AVAILABILITY, average, "availability_mw")
            steps[average.start + PERIOD] = None
        return Timeline(steps.items())

    def _of_period(self, start: Instant) -> Sequence[Piece]:
        if not all(lines := self._plan.during(start, start + PERIOD)):
            return _PARTLY_PLANNED if any(lines) else _UNPLANNED
        cut = list(stretches(start, start + PERIOD, self._plan, self._profile, self._declared))
        trips = [self._tripped(time) for time, _ in cut]
        available = [trip or self._available(time) for trip, (time, _) in zip(trips, cut, strict=True)]
        if any(A.absent for A in available):
            available = [trip or _NO_LIMIT for trip in trips]
        return [
            piece
            for (time, seconds), A in zip(cut, available, strict=True)
            for piece in self._of_stretch(start, time, seconds, A)
        ]

    def _tripped(self, time: Instant) -> Term | None:
        order = self._profile.standing_at(time).instruction
        if order is None or order.code not in ("TRIP", "FAIL"):
            return None
        return given(0, f"nothing is available after a {order.code}", cite(series_of(order), order))

    def _available(self, time: Instant) -> Term:
        declared = self._declared.standing_at(time)
        return declared if declared.known else self._averages.at(time) or declared

    def _of_stretch(self, period: Instant, start: Instant, seconds: int, A: Term) -> Iterator[Piece]:
        line, leg = self._plan.at(start), self._profile.standing_at(start)
        assert line is not None
        planned, instructed = cite(NOTIFICATION, line), partial(level_grounds, self._facts, leg, start)
        if _is_moving(line, leg, start):
            marks = [A.decimal, *self._edges(period)]
            middles = [
                middle
                for ends in pairwise(_corners(line, leg, start, seconds))
                for middle in _middles(*ends, marks)
            ]
            when = ", halfway through those seconds"
        else:
            middles, when = [(seconds, _Point(ZERO, line.start_mw, leg.target or ZERO))], ""
        for length, (time, N, D) in middles:
            dispatch = (
                _NO_PROFILE if leg.target is None else given(D, f"the instructed level{when}", instructed)
            )
            yield Piece(
                duration(start + int(time), length),
                given(N, f"the notified level{when}", planned),
                dispatch.doubted(TAKEN_AS_PUMPING, leg.rests_on_a_guess),
                A,
            )

    def _edges(self, period: Instant) -> Iterator[Decimal]:
        """Those of the bands and of firm access, at the period's start."""
        up_to, _ = offers("price")(self._facts, self._span).standing_at(period)
        yield from (edge.decimal for edge in up_to[:-1])
        if (firm := units_during(self._facts, self._span).standing_at(period).register.firm_mw) is not None:
            yield firm


def _is_moving(line: Notification, leg: Leg, instant: Instant) -> bool:
    return line.start_mw != line.end_mw or (leg.rate is not None and instant < leg.ends)


def _corners(line: Notification, leg: Leg, start: Instant, seconds: int) -> Iterator[_Point]:
    """A stretch's two ends and, between them, where a ramp arrives. An unknown dispatch is drawn at 0."""

    def point(time: Decimal, D: Decimal | None) -> _Point:
        return _Point(time, notified_level(line, start - line.start + time), D or ZERO)

    yield (first := point(ZERO, leg.at(start)))
    arrival = abs((leg.target or ZERO) - first.D) * MINUTE / leg.rate if leg.rate else ZERO
    if 0 < arrival < seconds:
        yield point(arrival, leg.target)
    yield point(Decimal(seconds), leg.at(start + seconds))


def _middles(first: _Point, last: _Point, marks: Sequence[Decimal]) -> Iterator[tuple[Decimal | int, _Point]]:
    """Each piece between two corners: its seconds, and when it begins with its levels halfway through."""
    length, gaps = last.time - first.time, [(first.N - first.D, last.N - last.D)]
    for begins, ends in ((first.N, last.N), (first.D, last.D)):
        gaps += ((begins - mark, ends - mark) for mark in marks if begins != ends)
    crossings = {length * before / (before - after) for before, after in gaps if before * after < 0}
    for since, until in pairwise(sorted({ZERO, *crossings, length})):
        N = first.N + (last.N - first.N) * (since + until) / (2 * length)
        D = first.D + (last.D - first.D) * (since + until) / (2 * length)
        yield until - since, _Point(first.time + since, N, D)
