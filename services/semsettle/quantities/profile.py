"""The instruction profile: the MW at which a unit that is not wind or solar was told to be (assumed)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

from semsettle.engine.formulas import N
from semsettle.engine.periods import Stretches
from semsettle.engine.reach import Reach
from semsettle.engine.terms import Ground, Term, cite, given, lacking
from semsettle.market.columns import MOST_MW
from semsettle.market.facts import Instruction
from semsettle.market.kinds import OTHER_INSTRUCTION, PROFILE_INSTRUCTION, Series
from semsettle.market.periods import (
    LATEST,
    ONE_DAY,
    PERIOD,
    Instant,
    Span,
    day_end,
    day_of,
    day_start,
    period_of,
    utc_text,
)
from semsettle.market.timelines import Timeline, in_any_part
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.instructions import (
    counting,
    orders_beside,
    orders_on,
    pumped_before,
    series_of,
    takes_hold,
    why_it_took_hold,
)
from semsettle.quantities.integrals import held_area
from semsettle.quantities.legs import UNKNOWN, Leg, following, level_reached, ramp_area
from semsettle.quantities.units import unit_grounds

TAKEN_AS_PUMPING = "a GOOP with no sub-code is taken as pumping"

_EXTREMES = (Leg.standing_at(Decimal(-MOST_MW)), Leg.standing_at(Decimal(MOST_MW)))
_PUMPING = Leg.standing_at(None, pump=Instruction(0, 0, "PUMP"))


def profile(facts: UnitFacts, day: date) -> Timeline[Leg]:
    """The leg in force through the day."""
    if (profile, day) not in facts.derived:
        yesterday, midnight = facts.derived.get((profile, day - ONE_DAY)), day_start(day)
        first = yesterday.at(midnight - 1) if yesterday else _leg_at_midnight(facts, day)
        today = ((leg.since, leg) for leg in following(facts, first, orders_on(facts, day)))
        facts.derived[profile, day] = Timeline(((midnight - 1, first), *today))
    legs: Timeline[Leg] = facts.derived[profile, day]
    return legs


@derived
def legs(facts: UnitFacts, span: Span) -> Timeline[Leg]:
    """The same through some days. From the period after a ramp has ended, its leg simply holds."""
    steps: dict[Instant, Leg] = {}
    for day in span.days():
        today, midnight, end = profile(facts, day), day_start(day), day_end(day)
        for time, until, leg in zip(today.times, (*today.times[1:], end), today.values, strict=True):
            steps[max(time, midnight)] = leg
            if leg.rate and (holding := max(period_of(leg.ends + PERIOD - 1), midnight)) < until:
                steps[holding] = leg.arrived()
    return Timeline(steps.items())


@derived
def pumps_unknown_load(facts: UnitFacts, span: Span) -> Timeline[bool]:
    """In each period in which that is a reason for having no profile."""
    if not facts.has(OTHER_INSTRUCTION):
        return Timeline([(0, False)])
    return in_any_part(*span.instants, legs(facts, span), lambda leg: leg.pump and leg.target is None)


def instructed_area(stretches: Stretches[N]) -> N:
    """In stretches that `legs` cuts."""
    target = stretches.field(legs, "target", "the instructed level", level_grounds).named("target")
    target = target.doubted(TAKEN_AS_PUMPING, stretches.flag(legs, "rests_on_a_guess"))
    rate = stretches.field(legs, "rate", "the register's ramp rate, in MW a minute", level_grounds)
    held = held_area(level=target, seconds=stretches.seconds)
    if not stretches.any(rate.known):
        return held
    level = stretches.field(legs, "level", "the level from which the ramp began", level_grounds)
    first = level_reached(level=level, target=target, rate=rate, elapsed=stretches.elapsed(legs))
    return ramp_area(first=first, target=target, rate=rate, seconds=stretches.seconds).otherwise(held)


def level_before(facts: UnitFacts, order: Instruction) -> Term:
    """The level that the profile had reached when an instruction came, after any others of its minute."""
    day, since = day_of(order.effective), takes_hold(facts, order)
    earlier = (other for other in orders_on(facts, day) if since <= other.effective < order.effective)
    before = profile(facts, day).standing_at(since - 1)
    *_, leg = before, *following(facts, before, earlier)
    if (level := leg.at(since)) is None:
        return lacking("no level before the trip")
    about = f"the instructed level just before {utc_text(order.effective)}"
    return given(level, about, partial(level_grounds, facts, leg, since), why_it_took_hold(facts, order))


def level_grounds(facts: UnitFacts, leg: Leg, instant: Instant) -> Iterator[Ground]:
    """A ramp that had not ended also rests on where it began."""
    while order := leg.instruction:
        yield from (cite(series_of(order), order), why_it_took_hold(facts, order))
        yield from unit_grounds(facts, order.effective)
        if leg.at(instant) == leg.target:
            return
        instant = takes_hold(facts, order)
        leg = profile(facts, day_of(instant)).standing_at(instant - 1)


def _leg_at_midnight(facts: UnitFacts, day: date) -> Leg:
    """Each ramp starts where the last had got to, so in principle this needs the unit's whole history.

    But once profiles begun in the most different states meet, nothing earlier can matter. So look back only
    until they do.
    """
    midnight, earlier = day_start(day), orders_beside(facts, day, later=False)
    origins = (*_EXTREMES, _PUMPING) if pumped_before(facts, day) else _EXTREMES
    history: list[Instruction] = []
    wanted = 1

    def last_leg(origin: Leg) -> Leg:
        return [origin, *following(facts, origin, history)][-1]

    while days := list(islice(earlier, wanted)):
        history += (order for orders in days for order in orders)
        if _agree(found := list(map(last_leg, origins)), midnight):
            return found[0]._replace(since=midnight, level=found[0].at(midnight))
        wanted *= 2
    return last_leg(UNKNOWN)


def profile_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """An instruction stands until the next, and then bears on each leg until nothing earlier could matter."""
    may_pump = series is OTHER_INSTRUCTION or pumped_before(facts, day + ONE_DAY)
    states: Sequence[Leg] = (*_EXTREMES, _PUMPING) if may_pump else _EXTREMES
    for orders in orders_beside(facts, day, later=True):
        for order in counting(orders):
            states = [next(following(facts, state, [order])) for state in states]
            if _agree(states, states[0].since):
                return Span(day, day_of(order.effective))
    return Span(day, LATEST)


def _agree(states: Sequence[Leg], instant: Instant) -> bool:
    return len({(leg.at(instant), leg.pump) for leg in states}) == 1


PROFILE_READS: dict[Series[Any], Reach] = dict.fromkeys(
    (PROFILE_INSTRUCTION, OTHER_INSTRUCTION), profile_reach
)
