"""A leg of the instruction profile: what one instruction makes of the level that the last had reached."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from math import ceil
from typing import NamedTuple

from semsettle.engine.expressions import Step, let, within
from semsettle.engine.formulas import X, formula
from semsettle.market.facts import Instruction
from semsettle.market.money import ZERO
from semsettle.market.periods import MINUTE, Instant
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.instructions import PUMP_CODES, counting, takes_hold
from semsettle.quantities.units import unit_at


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
    """From `since` the profile goes from `level` to `target` at `rate` MW a minute, arriving by `ends`.

    With no `target` the level is not known. `pump` is the order to pump that no DESY has ended yet.
    """

    since: Instant
    ends: Instant
    level: Decimal | None
    target: Decimal | None
    rate: Decimal | None = None
    instruction: Instruction | None = None
    pump: Instruction | None = None

    @classmethod
    def standing_at(cls, level: Decimal | None, pump: Instruction | None = None) -> "Leg":
        """As if it had always been there."""
        return cls(0, 0, level, level, pump=pump)

    @property
    def rests_on_a_guess(self) -> bool:
        """That a GOOP with no sub-code meant pumping."""
        return bool(self.pump and self.pump.code == "GOOP" and (self.rate or self.instruction is self.pump))

    def at(self, instant: Instant) -> Decimal | None:
        if self.rate is None or self.level is None or self.target is None or instant >= self.ends:
            return self.target
        if instant == self.since:
            return self.level
        elapsed = Decimal(instant - self.since)
        return level_reached.decimals(level=self.level, target=self.target, rate=self.rate, elapsed=elapsed)[
            0
        ]

    def arrived(self) -> "Leg":
        return Leg(self.since, self.since, self.target, self.target, None, self.instruction, self.pump)


UNKNOWN = Leg.standing_at(None)


def following(facts: UnitFacts, leg: Leg, instructions: Iterable[Instruction]) -> Iterator[Leg]:
    """The legs after `leg`. Those of one minute may share a `since`, and come in their true order."""
    for instruction in counting(instructions):
        yield (leg := _next(facts, leg, instruction))


def _next(facts: UnitFacts, before: Leg, order: Instruction) -> Leg:
    since, register = takes_hold(facts, order), unit_at(facts, order.effective).register
    if order.code in PUMP_CODES:
        load = None if register.pumping_mw is None else -register.pumping_mw
        return Leg(since, since, load, load, None, order, pump=order)
    if order.code in ("TRIP", "FAIL") or (order.code == "DESY" and before.pump):
        return Leg(since, since, ZERO, ZERO, None, order)

    target: Decimal | None = ZERO
    if before.pump and unit_at(facts, before.pump.effective).register.pumping_mw is None:
        target = None
    elif order.code == "MWOF":
        target = order.mw
    elif order.code == "SYNC":
        target = order.mw if order.mw and order.mw > 0 else register.min_gen_mw
    level = before.at(since)
    if level is not None and target is not None and level != target:
        rate = register.ramp_up_mw_min if target > level else register.ramp_down_mw_min
        if rate:
            ends = since + ceil(abs(target - level) * MINUTE / rate)
            return Leg(since, ends, level, target, rate, order, before.pump)
    return Leg(since, since, target, target, None, order, before.pump)
