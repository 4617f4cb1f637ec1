"""The Ex-Post Unconstrained Schedule (EPUS) of one period. CER/01/111 gives no method: this is assumed."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.access.formulas import slices
from semsettle.market.money import ZERO
from semsettle.quantities.offers import Curve


class Bidder(NamedTuple):
    """A unit starts at `level` and can rise to `ceiling` or fall to 0. With no curve it cannot move."""

    unit: str
    level: Decimal
    ceiling: Decimal
    curve: Curve


class Schedule(NamedTuple):
    """`unmet` is demand less what is scheduled: negative for a surplus that no offer can remove."""

    megawatts: dict[str, Decimal]
    unmet: Decimal


def schedule(bidders: Sequence[Bidder], demand: Decimal, price_going_down: str) -> Schedule:
    """Meets a shortfall from the cheapest steps, and removes a surplus from the dearest."""
    megawatts = {bidder.unit: bidder.level for bidder in bidders}
    unmet = demand - sum(megawatts.values(), ZERO)
    rising = unmet > 0
    rooms: dict[Decimal, list[tuple[str, Decimal]]] = defaultdict(list)
    for unit, level, ceiling, curve in bidders:
        limit = max(ceiling, level) if rising else min(level, ZERO)
        for part in slices(curve, level, limit, price_going_down):
            rooms[part.price].append((unit, part.mw))
    for price in sorted(rooms, reverse=not rising):
        room = sum((mw for _, mw in rooms[price]), ZERO)
        taken = min(unmet, room, key=abs)
        for unit, mw in rooms[price]:
            megawatts[unit] += mw * taken / room
        unmet -= taken
    return Schedule(megawatts, unmet)
