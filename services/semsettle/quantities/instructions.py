"""The instructions that move a unit's profile: which of them count, and when each takes hold."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from heapq import merge
from itertools import chain, groupby
from operator import attrgetter

from semsettle.market.facts import Instruction
from semsettle.market.kinds import OTHER_INSTRUCTION, PROFILE_INSTRUCTION, Series
from semsettle.market.periods import MINUTE, Instant, day_of
from semsettle.market.rulebook import Entry, Parameter
from semsettle.market.unit_facts import UnitFacts

WHOLE_MINUTES = Parameter[bool]("dispatch.whole_minutes")

PUMP_CODES = ("PUMP", "GOOP")
"""A GOOP with the sub-code PUMP, and one with none, which is taken to mean the same."""

_PRECEDENCE = {"TRIP": 6, "FAIL": 5, "DESY": 4, "PUMP": 3, "GOOP": 2, "MWOF": 1, "SYNC": 0}


def takes_hold(facts: UnitFacts, instruction: Instruction) -> Instant:
    """Its effective time, which today's market cuts down to the whole minute."""
    time = instruction.effective
    if time % MINUTE and facts.rulebook.on(day_of(time))[WHOLE_MINUTES]:
        return time - time % MINUTE
    return time


def why_it_took_hold(facts: UnitFacts, instruction: Instruction) -> Entry | None:
    on_the_minute = instruction.effective % MINUTE == 0
    return None if on_the_minute else facts.rulebook.on(day_of(instruction.effective)).entry(WHOLE_MINUTES)


def series_of(instruction: Instruction) -> Series[Instruction]:
    return OTHER_INSTRUCTION if instruction.code in PUMP_CODES else PROFILE_INSTRUCTION


def orders_on(facts: UnitFacts, day: date) -> Sequence[Instruction]:
    return [*facts.on(PROFILE_INSTRUCTION, day), *_to_pump(facts.on(OTHER_INSTRUCTION, day))]


def orders_beside(facts: UnitFacts, day: date, *, later: bool) -> Iterator[Sequence[Instruction]]:
    """Those of each day that has any, going away from `day`."""
    walk = facts.after if later else facts.before
    pumps = filter(None, map(_to_pump, walk(OTHER_INSTRUCTION, day)))
    days = merge(walk(PROFILE_INSTRUCTION, day), pumps, key=_day_of_orders, reverse=not later)
    return (list(chain.from_iterable(both)) for _, both in groupby(days, _day_of_orders))


def pumped_before(facts: UnitFacts, day: date) -> bool:
    return any(map(_to_pump, facts.before(OTHER_INSTRUCTION, day)))


def counting(instructions: Iterable[Instruction]) -> list[Instruction]:
    """Of instructions with one effective time, the last issued, and then the first in precedence.

    An order to pump outranks a SYNC or MWOF of its time, whenever that was issued.
    """
    ranked = sorted(instructions, key=lambda order: (order.effective, order.issued, _PRECEDENCE[order.code]))
    if pumps := set(map(attrgetter("effective"), _to_pump(ranked))):
        ranked = [
            order for order in ranked if order.effective not in pumps or order.code not in ("SYNC", "MWOF")
        ]
    return list({order.effective: order for order in ranked}.values())


def _to_pump(instructions: Iterable[Instruction]) -> Sequence[Instruction]:
    return [order for order in instructions if order.code in PUMP_CODES]


def _day_of_orders(orders: Sequence[Instruction]) -> date:
    return day_of(orders[0].effective)
