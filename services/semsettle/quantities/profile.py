"""The instruction profile: the MW at which a unit that is not wind or solar was told to be (assumed)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from semsettle.market.columns import MOST_MW
from semsettle.market.facts import Instruction
from semsettle.market.kinds import PROFILE_INSTRUCTION, Series
from semsettle.market.money import ZERO
from semsettle.market.periods import LATEST, MINUTE, ONE_DAY, Instant, Span, day_of, day_start
from semsettle.market.timelines import Timeline, stretches
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import unit_at

_PRECEDENCE = {"TRIP": 4, "FAIL": 3, "DESY": 2, "MWOF": 1, "SYNC": 0}
_ANY_LEVEL = (Decimal(-MOST_MW), Decimal(MOST_MW))


class Leg(NamedTuple):
    """From `since` the profile moves from `level` to `target`, at `rate` MW a minute or else at once."""

    since: Instant
    level: Decimal
    target: Decimal
    rate: Decimal | None
    instruction: Instruction

    def at(self, instant: Instant) -> Decimal:
        if not self.rate:
            return self.target
        moved = self.rate * (instant - self.since) / MINUTE
        if self.target > self.level:
            return min(self.level + moved, self.target)
        return max(self.level - moved, self.target)

    def megawatt_seconds(self, start: Instant, seconds: int) -> Decimal:
        if not self.rate or (first := self.at(start)) == self.target:
            return self.target * seconds
        last = self.at(start + seconds)
        ramping = abs(last - first) * MINUTE / self.rate if last == self.target else seconds
        return last * seconds + (first - last) * ramping / 2


def profile(facts: UnitFacts, day: date) -> Timeline[Leg | None]:
    """The leg in force through the day: None before the first instruction, or with no known target."""
    if (profile, day) not in facts.derived:
        yesterday = facts.derived.get((profile, day - ONE_DAY))
        midnight = day_start(day)
        leg = yesterday.at(midnight - 1) if yesterday else _leg_at_midnight(facts, day)
        today = _legs(facts, leg, facts.on(PROFILE_INSTRUCTION, day))
        facts.derived[profile, day] = Timeline(((midnight - 1, leg), *today))
    legs: Timeline[Leg | None] = facts.derived[profile, day]
    return legs


def megawatt_seconds(legs: Timeline[Leg | None], start: Instant, end: Instant) -> Decimal | None:
    total = ZERO
    for begin, seconds in stretches(start, end, legs):
        if (leg := legs.at(begin)) is None:
            return None
        total += leg.megawatt_seconds(begin, seconds)
    return total


def level_before(facts: UnitFacts, instant: Instant) -> Decimal | None:
    """The level that the profile had reached when `instant` came."""
    leg = profile(facts, day_of(instant)).at(instant - 1)
    return leg.at(instant) if leg else None


def counting(instructions: Iterable[Instruction]) -> list[Instruction]:
    """Of instructions with one effective time, the last issued, and then the first in precedence."""
    ranked = sorted(instructions, key=lambda it: (it.effective, it.issued, _PRECEDENCE[it.code]))
    return list({instruction.effective: instruction for instruction in ranked}.values())


def profile_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """An instruction stands until the next, and then bears on each ramp until no start could matter."""
    low, high = _ANY_LEVEL
    bounds: tuple[Leg | None, ...] = ()
    for instructions in facts.after(PROFILE_INSTRUCTION, day):
        for instruction in counting(instructions):
            now = instruction.effective
            if bounds:
                low, high = (leg.at(now) if leg else ZERO for leg in bounds)
            bounds = (_leg(facts, instruction, low), _leg(facts, instruction, high))
            if _agree(*bounds, instant=now):
                return Span(day, day_of(now))
    return Span(day, LATEST)


def _leg(facts: UnitFacts, instruction: Instruction, level: Decimal | None) -> Leg | None:
    register = unit_at(facts, instruction.effective).register
    target: Decimal | None = ZERO
    if instruction.code == "MWOF":
        target = instruction.mw
    elif instruction.code == "SYNC":
        target = instruction.mw if instruction.mw and instruction.mw > 0 else register.min_gen_mw
    if target is None:
        return None
    if level is None or instruction.code in ("TRIP", "FAIL"):
        return Leg(instruction.effective, target, target, None, instruction)
    rate = register.ramp_up_mw_min if target > level else register.ramp_down_mw_min
    return Leg(instruction.effective, level, target, rate, instruction)


def _legs(
    facts: UnitFacts, leg: Leg | None, instructions: Sequence[Instruction], level: Decimal | None = None
) -> Iterator[tuple[Instant, Leg | None]]:
    """The legs that follow `leg`, or that start from `level`."""
    for instruction in counting(instructions):
        leg = _leg(facts, instruction, leg.at(instruction.effective) if leg else level)
        level = None
        yield instruction.effective, leg


def _leg_at_midnight(facts: UnitFacts, day: date) -> Leg | None:
    """Each ramp starts where the last had got to, so in principle this needs the unit's whole history.

    But once a profile begun at the lowest possible level meets one begun at the highest, nothing earlier
    can matter. So look back only until they do.
    """
    midnight = day_start(day)
    earlier = facts.before(PROFILE_INSTRUCTION, day)
    history: list[Instruction] = []
    wanted = 1

    def last_leg(level: Decimal | None) -> Leg | None:
        return list(_legs(facts, None, history, level))[-1][1]

    while days := list(islice(earlier, wanted)):
        history += (instruction for instructions in days for instruction in instructions)
        low, high = map(last_leg, _ANY_LEVEL)
        if _agree(low, high, instant=midnight):
            return low and low._replace(since=midnight, level=low.at(midnight))
        wanted *= 2
    return last_leg(None) if history else None


def _agree(*legs: Leg | None, instant: Instant) -> bool:
    return len({leg and leg.at(instant) for leg in legs}) == 1
