"""The setpoints that hold a wind or solar unit below its availability (SEM-11-105 note, Appendix 2)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from semsettle.engine.reach import Reach, until_next
from semsettle.engine.workings import Workings
from semsettle.market.facts import Instruction
from semsettle.market.kinds import Series
from semsettle.market.periods import PERIOD, Instant, day_end, day_of, day_start, period_of
from semsettle.market.timelines import Timeline, stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import AVAILABILITY_READS, availability, cite_availability
from semsettle.quantities.units import SETPOINT_SERIES

NOT_OPEN = Decimal("Infinity")

SETPOINT_READS: dict[Series[Any], Reach] = {
    **AVAILABILITY_READS,
    **dict.fromkeys(SETPOINT_SERIES, until_next),
}


class Stretch(NamedTuple):
    """Part of a period in which nothing changes, in MW. A setpoint that is not open is infinite."""

    start: Instant
    seconds: int
    available: Decimal | None
    constraint: Decimal
    curtailment: Decimal
    unknown_cause: Decimal


def period_stretches(facts: UnitFacts, start: Instant) -> Iterator[Stretch]:
    day = day_of(start)
    available, setpoints = availability(facts, day), _instructions(facts, day)
    for begin, seconds in stretches(start, start + PERIOD, available, *setpoints):
        yield Stretch(begin, seconds, available.at(begin), *(_setpoint(kind.at(begin)) for kind in setpoints))


def periods_with_a_setpoint(facts: UnitFacts, day: date) -> list[Instant]:
    """The periods of the day in which some setpoint is open, however briefly."""
    starts: set[Instant] = set()
    for standing in _instructions(facts, day):
        for begin, seconds in stretches(day_start(day), day_end(day), standing):
            if _setpoint(standing.at(begin)) != NOT_OPEN:
                starts.update(range(period_of(begin), begin + seconds, PERIOD))
    return sorted(starts)


def cite_setpoints(why: Workings, facts: UnitFacts, start: Instant) -> None:
    """Cites a period's availability and setpoints."""
    cite_availability(why, facts, start, start + PERIOD)
    for series, standing in zip(SETPOINT_SERIES, _instructions(facts, day_of(start)), strict=True):
        why.cite(series, *standing.during(start, start + PERIOD))


@derived
def _instructions(facts: UnitFacts, day: date) -> list[Timeline[Instruction]]:
    return [facts.standing(series, day) for series in SETPOINT_SERIES]


def _setpoint(instruction: Instruction | None) -> Decimal:
    if instruction is None or instruction.mw is None or instruction.code in ("LCLO", "CRLO"):
        return NOT_OPEN
    return NOT_OPEN if instruction.code == "WIND" and not instruction.mw else instruction.mw
