"""Cuts a period into pieces in which no level bends, or crosses another level or a band's edge.

Whatever lies between two levels is then a straight line through a piece. Its integral is exactly its value
halfway through, times the seconds.
"""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from semsettle.engine.terms import Given, Ground, Term, cite, fact_term, given
from semsettle.market.facts import Notification
from semsettle.market.kinds import AVERAGE_AVAILABILITY, NOTIFICATION
from semsettle.market.money import ZERO
from semsettle.market.periods import MINUTE, PERIOD, Instant, Span, utc_text
from semsettle.market.timelines import Timeline, alike_periods
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import declared_availability
from semsettle.quantities.instructions import series_of
from semsettle.quantities.legs import Leg
from semsettle.quantities.notifications import notifications, notified_level
from semsettle.quantities.offers import UNBOUNDED, offers
from semsettle.quantities.profile import legs, level_grounds
from semsettle.quantities.units import units_during

_NO_LIMIT = given(UNBOUNDED, "no availability, so no limit")


class _Standing(NamedTuple):
    """What gives the three levels, from one instant until any of them is replaced."""

    facts: UnitFacts
    line: Notification | None
    leg: Leg
    available: Term

    def is_moving(self, instant: Instant) -> bool:
        return self.line is not None and (self.line.start_mw != self.line.end_mw or instant < self.leg.ends)


class Piece(NamedTuple):
    """N is the plan and D the dispatch, halfway through. `start` is cut down to the second."""

    start: Instant
    seconds: Decimal
    N: Decimal
    D: Decimal | None
    standing: _Standing

    @property
    def A(self) -> Decimal | None:
        return self.standing.available.value

    @property
    def unbounded(self) -> bool:
        return self.standing.available is _NO_LIMIT

    @property
    def rests_on_a_guess(self) -> bool:
        return self.standing.leg.rests_on_a_guess

    def described(self, name: str) -> tuple[str, Ground]:
        facts, line, leg, available = self.standing
        when = ", halfway through the piece" if self.standing.is_moving(self.start) else ""
        if name == "N":
            return f"the notified level{when}", cite(NOTIFICATION, line)
        if name == "D":
            return f"the instructed level{when}", partial(level_grounds, facts, leg, self.start)
        if name == "A":
            assert isinstance(available.origin, Given)
            return available.origin.about, available.its_facts()
        return "the whole period" if self.seconds == PERIOD else f"from {utc_text(self.start)}", None


@derived
def pieces(facts: UnitFacts, span: Span) -> Timeline[Sequence[Piece]]:
    """Periods through which nothing moves share one piece. One with a gap in its plan has none."""
    standing, edges, steps = _standing(facts, span), _edges(facts, span), {}
    for run in alike_periods(*span.instants, standing):
        for start in run if len(run) > 1 and standing.standing_at(run[0]).is_moving(run[0]) else run[:1]:
            steps[start] = _of_period(start, standing, edges.standing_at(start))
    return Timeline(steps.items())


def _of_period(start: Instant, timeline: Timeline[_Standing], edges: Sequence[Decimal]) -> Sequence[Piece]:
    end, found = start + PERIOD, []
    each = timeline.during(start, end)
    if any(own.available.absent for own in each):
        each = [own if _is_a_trip(own.leg) else own._replace(available=_NO_LIMIT) for own in each]
    for (since, until), own in zip(pairwise((start, *timeline.changes(start, end), end)), each, strict=True):
        if own.line is None:
            return []
        if own.is_moving(since):
            found += _cut(since, until - since, own.line, own, edges)
        else:
            found.append(Piece(since, Decimal(until - since), own.line.start_mw, own.leg.target, own))
    return found


def _cut(
    start: Instant, seconds: int, line: Notification, standing: _Standing, edges: Sequence[Decimal]
) -> list[Piece]:
    """The plan rises by `rise` in `length` seconds, and the dispatch by `rate` a minute until it arrives."""
    leg, marks = standing.leg, (*edges, standing.available.decimal)
    N, rise, length = notified_level(line, start), line.end_mw - line.start_mw, line.end - line.start
    D, target = leg.at(start) or ZERO, leg.target or ZERO
    rate, arrival, cuts = ZERO, ZERO, []
    if leg.rate and target != D:
        rate = leg.rate.copy_sign(target - D)
        arrival = (target - D) * MINUTE / rate
        cuts += [arrival, *((mark - D) * MINUTE / rate for mark in marks if (mark < D) != (mark < target))]
        if gaining := rate * length - rise * MINUTE:
            cuts.append(min((N - D) * length * MINUTE / gaining, arrival))
    if rise:
        cuts += [
            (mark - N) * length / rise for mark in (*marks, target) if (mark < N) != (mark < line.end_mw)
        ]
    inside, found = sorted({cut for cut in cuts if 0 < cut < seconds}), []
    for since, until in pairwise((ZERO, *inside, Decimal(seconds))):
        middle = (since + until) / 2
        dispatch = D + rate * middle / MINUTE if middle < arrival else leg.target
        found.append(Piece(start + int(since), until - since, N + rise * middle / length, dispatch, standing))
    return found


def _standing(facts: UnitFacts, span: Span) -> Timeline[_Standing]:
    plan, profile, stated = notifications(facts, span), legs(facts, span), _stated_availability(facts, span)

    def at(time: Instant) -> _Standing:
        leg = profile.standing_at(time)
        if (order := leg.instruction) and _is_a_trip(leg):
            available = given(0, f"nothing is available after a {order.code}", cite(series_of(order), order))
        else:
            available = stated.standing_at(time)
        return _Standing(facts, plan.at(time), leg, available)

    start, end = span.instants
    times = {start, *plan.changes(start, end), *profile.changes(start, end), *stated.changes(start, end)}
    return Timeline((time, at(time)) for time in times)


def _is_a_trip(leg: Leg) -> bool:
    return leg.instruction is not None and leg.instruction.code in ("TRIP", "FAIL")


def _stated_availability(facts: UnitFacts, span: Span) -> Timeline[Term]:
    """A declaration outranks the published averages, which so serve only until the first."""
    declared, (start, end) = declared_availability(facts, span), span.instants
    if (undeclared := declared.standing_at(start)).known:
        return declared
    steps = {start: undeclared}
    for average in facts.between(AVERAGE_AVAILABILITY, start, end):
        steps[average.start] = fact_term(AVERAGE_AVAILABILITY, average, "availability_mw")
        steps[average.start + PERIOD] = undeclared
    times = {*steps, *declared.changes(start, end)}
    return Timeline(
        (time, own if (own := declared.standing_at(time)).known else steps.get(time, own)) for time in times
    )


def _edges(facts: UnitFacts, span: Span) -> Timeline[Sequence[Decimal]]:
    """Those of the bands, and of firm access."""
    curves, units = offers("price")(facts, span), units_during(facts, span)

    def at(time: Instant) -> list[Decimal]:
        (up_to, _), firm = curves.standing_at(time), units.standing_at(time).register.firm_mw
        return [*(edge.decimal for edge in up_to[:-1]), *([] if firm is None else [firm])]

    return Timeline((time, at(time)) for time in {*units.times, *curves.changes(*span.instants)})
