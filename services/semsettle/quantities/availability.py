"""Availability: declared to the instant, unless a period's average has been published."""

from datetime import date
from decimal import Decimal
from typing import Any

from semsettle.engine.reach import Reach, that_day, until_next
from semsettle.engine.workings import Workings
from semsettle.market.kinds import AVAILABILITY, AVERAGE_AVAILABILITY, Series
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD, Instant, day_end, day_of, day_start, period_of
from semsettle.market.timelines import Timeline, stretches
from semsettle.market.unit_facts import UnitFacts, derived

AVAILABILITY_READS: dict[Series[Any], Reach] = {AVAILABILITY: until_next, AVERAGE_AVAILABILITY: that_day}


@derived
def availability(facts: UnitFacts, day: date) -> Timeline[Decimal | None]:
    """MW through the day. A published average counts as constant through its period."""
    declared = facts.standing(AVAILABILITY, day)
    averages = dict(facts.on(AVERAGE_AVAILABILITY, day))
    midnight = day_start(day)
    steps: dict[Instant, Decimal | None] = {}
    for time in (*declared.times, *(start + PERIOD for start in averages)):
        if period_of(max(time, midnight)) not in averages:
            declaration = declared.at(max(time, midnight))
            steps[max(time, midnight)] = declaration.value if declaration else None
    return Timeline((*steps.items(), *averages.items()))


def actual_availability(facts: UnitFacts, start: Instant) -> Decimal | None:
    """A period's time-weighted mean, in MW (AA; CER/01/111), or None if part of it is not known."""
    megawatts = availability(facts, day_of(start))
    total = ZERO
    for begin, seconds in stretches(start, start + PERIOD, megawatts):
        if (available := megawatts.at(begin)) is None:
            return None
        total += available * seconds
    return total / PERIOD


@derived
def highest_availability(facts: UnitFacts, day: date) -> Decimal | None:
    through_day = availability(facts, day).during(day_start(day), day_end(day))
    return max((available for available in through_day if available is not None), default=None)


def cite_availability(why: Workings, facts: UnitFacts, start: Instant, end: Instant) -> None:
    """Cites what gives the availability from `start` until `end`, which lie in one period."""
    day = day_of(start)
    if averages := [fact for fact in facts.on(AVERAGE_AVAILABILITY, day) if fact.start == period_of(start)]:
        why.cite(AVERAGE_AVAILABILITY, *averages)
    else:
        why.cite(AVAILABILITY, *facts.standing(AVAILABILITY, day).during(start, end))
