"""The instruction profile: the MW at which a unit that is not wind or solar was told to be (assumed)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from math import ceil
from typing import Any, NamedTuple

from semsettle.engine.expressions import Step, let, within
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.periods import Stretches
from semsettle.engine.terms import Ground, Term, cite, given, lacking
from semsettle.market.columns import MOST_MW
from semsettle.market.facts import Instruction
from semsettle.market.kinds import PROFILE_INSTRUCTION, Series
from semsettle.market.money import ZERO
from semsettle.market.periods import (
    LATEST,
    MINUTE,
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
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.integrals import held_area
from semsettle.quantities.units import unit_at, unit_grounds

_PRECEDENCE = {"TRIP": 4, "FAIL": 3, "DESY": 2, "MWOF": 1, "SYNC": 0}
_ANY_LEVEL = (Decimal(-MOST_MW), Decimal(MOST_MW))


def _towards(level: X, target: X, rate: X, seconds: X) -> X:
    moved = let("ramped", rate * seconds / MINUTE, "MW")
    return within(target, level - moved, level + moved)


@formula("The instruction profile moves towards its target at the unit's ramp rate (assumed)")
def level_reached(*, level: X, target: X, rate: X, elapsed: X) -> Step:
    return let("first", _towards(level, target, rate, elapsed), "MW")


@formula("The area under a stretch of the profile that ramps from `first`, and may then hold")
def ramp_area(*, first: X, target: X, rate: X, seconds: X) -> Step:
    last = let("last", _towards(first, target, rate, seconds), "MW")
    ramping = let("ramping", abs(last - first) * MINUTE / rate, "s")
    return let("area", last * seconds + (first - last) * ramping / 2, "MW s")


class Leg(NamedTuple):
    """From `since` the profile goes from `level` to `target` at `rate` MW a minute, arriving by `ends`."""

    since: Instant
    ends: Instant
    level: Decimal
    target: Decimal
    rate: Decimal | None
    instruction: Instruction

    @classmethod
    def step(cls, instruction: Instruction, target: Decimal) -> "Leg":
        return cls(instruction.effective, instruction.effective, target, target, None, instruction)

    def at(self, instant: Instant) -> Decimal:
        if self.rate is None or instant >= self.ends:
            return self.target
        elapsed = Decimal(instant - self.since)
        return level_reached.decimals(level=self.level, target=self.target, rate=self.rate, elapsed=elapsed)[
            0
        ]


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


@derived
def legs(facts: UnitFacts, span: Span) -> Timeline[Leg | None]:
    """The same through some days. From the period after a ramp has ended, its leg simply holds."""
    steps: dict[Instant, Leg | None] = {}
    for day in span.days():
        today, midnight, end = profile(facts, day), day_start(day), day_end(day)
        for time, until, leg in zip(today.times, (*today.times[1:], end), today.values, strict=True):
            steps[max(time, midnight)] = leg
            if leg and leg.rate and (holding := max(period_of(leg.ends + PERIOD - 1), midnight)) < until:
                steps[holding] = Leg.step(leg.instruction, leg.target)
    return Timeline(steps.items())


def instructed_area(stretches: Stretches[N]) -> N:
    """In stretches that `legs` cuts."""
    target = stretches.field(legs, "target", "the instructed level", _level_grounds).named("target")
    rate = stretches.field(legs, "rate", "the register's ramp rate, in MW a minute", _level_grounds)
    held = held_area(level=target, seconds=stretches.seconds)
    if not stretches.any(rate.known):
        return held
    level = stretches.field(legs, "level", "the level from which the ramp began", _level_grounds)
    first = level_reached(level=level, target=target, rate=rate, elapsed=stretches.elapsed(legs))
    return ramp_area(first=first, target=target, rate=rate, seconds=stretches.seconds).otherwise(held)


def level_before(facts: UnitFacts, instant: Instant) -> Term:
    """The level that the profile had reached when `instant` came."""
    if (leg := profile(facts, day_of(instant)).at(instant - 1)) is None:
        return lacking("no level before the trip")
    about = f"the instructed level just before {utc_text(instant)}"
    return given(leg.at(instant), about, partial(_level_grounds, facts, leg, instant))


def _level_grounds(facts: UnitFacts, leg: Leg | None, instant: Instant) -> Iterator[Ground]:
    """A ramp that had not ended also rests on where it began."""
    while leg:
        yield cite(PROFILE_INSTRUCTION, leg.instruction)
        yield from unit_grounds(facts, leg.instruction.effective)
        if leg.at(instant) == leg.target:
            return
        instant = leg.instruction.effective
        leg = profile(facts, day_of(instant)).at(instant - 1)


def counting(instructions: Iterable[Instruction]) -> list[Instruction]:
    """Of instructions with one effective time, the last issued, and then the first in precedence."""
    ranked = sorted(instructions, key=lambda order: (order.effective, order.issued, _PRECEDENCE[order.code]))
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
    if level is None or level == target or instruction.code in ("TRIP", "FAIL"):
        return Leg.step(instruction, target)
    if not (rate := register.ramp_up_mw_min if target > level else register.ramp_down_mw_min):
        return Leg.step(instruction, target)
    ends = instruction.effective + ceil(abs(target - level) * MINUTE / rate)
    return Leg(instruction.effective, ends, level, target, rate, instruction)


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
