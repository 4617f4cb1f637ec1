"""Availability: declared to the instant, unless a period's average is published and counts all through it."""

from datetime import date
from typing import Any

from semsettle.engine.expressions import Step, let
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.periods import Periods, Stretches, shared
from semsettle.engine.reach import Reach, that_day, until_next
from semsettle.engine.terms import Term, fact_term, lacking
from semsettle.market.kinds import AVAILABILITY, AVERAGE_AVAILABILITY, Series
from semsettle.market.periods import PERIOD, Instant, Span, day_end, day_of, day_start, period_of
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.integrals import held_area
from semsettle.quantities.staleness import going_stale
from semsettle.quantities.units import units_during

AVAILABILITY_READS: dict[Series[Any], Reach] = {AVAILABILITY: until_next, AVERAGE_AVAILABILITY: that_day}

_NOT_KNOWN = "no availability"
_UNDECLARED = lacking(_NOT_KNOWN)


@formula("CER/01/111, non-firm access, rule 5: the time-weighted mean")
def time_weighted_mean(*, area: X) -> Step:
    return let("AA", area / PERIOD, "MW")


@derived
def declared_availability(facts: UnitFacts, span: Span) -> Timeline[Term]:
    """That of wind or solar goes stale, since it follows the weather."""
    steps = [
        (fact.effective, fact_term(AVAILABILITY, fact, "value")) for fact in facts.through(AVAILABILITY, span)
    ]
    declared, units = Timeline(((0, _UNDECLARED), *steps)), units_during(facts, span)
    if not any(unit.variable for unit in units.values):
        return declared
    ageing = Timeline(((0, _UNDECLARED), *going_stale(facts, steps, "the declared availability")))
    start, end = span.instants
    times = {*units.times, *ageing.changes(start, end)}
    return Timeline(
        (time, (ageing if units.standing_at(time).variable else declared).standing_at(time)) for time in times
    )


@shared
def published_availability(periods: Periods[N]) -> N:
    return periods.fact(AVERAGE_AVAILABILITY, "availability_mw", _NOT_KNOWN)


def available(stretches: Stretches[N], published: N) -> N:
    """A, in stretches that `declared_availability` cuts."""
    return stretches.of_period(published).otherwise(stretches.standing(declared_availability)).named("A")


def actual_availability(periods: Periods[N]) -> N:
    """AA, which is missing if any part of the period's availability is."""
    published = published_availability(periods)

    def area(stretches: Stretches[N]) -> N:
        return held_area(level=available(stretches, published), seconds=stretches.seconds)

    return time_weighted_mean(area=periods.summed(area, [declared_availability], True))


@derived
def availability(facts: UnitFacts, day: date) -> Timeline[Term]:
    """The same through a whole day, for a rule that needs it at an instant."""
    declared, averages = facts.standing(AVAILABILITY, day), facts.by_time(AVERAGE_AVAILABILITY, day)
    midnight = day_start(day)
    steps = {
        start: fact_term(AVERAGE_AVAILABILITY, fact, "availability_mw") for start, fact in averages.items()
    }
    for time in (
        midnight,
        *declared.changes(midnight, day_end(day)),
        *(start + PERIOD for start in averages),
    ):
        if period_of(time) not in averages:
            steps[time] = fact_term(AVAILABILITY, declared.at(time), "value", _NOT_KNOWN)
    return Timeline(steps.items())


def availability_at(facts: UnitFacts, instant: Instant) -> Term:
    return availability(facts, day_of(instant)).standing_at(instant)


def highest_availability(facts: UnitFacts, day: date) -> Term | None:
    known = (level for level in availability(facts, day).during(day_start(day), day_end(day)) if level.known)
    return max(known, key=lambda level: level.decimal, default=None)
