"""The Ex-Post Unconstrained Schedule (EPUS) of one period. CER/01/111 gives no method: this is assumed."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from semsettle.calculators.formulas import pro_rata
from semsettle.market.money import ZERO
from semsettle.quantities.offers import move


class Bidder(NamedTuple):
    """A unit starts at `level` and can rise to `ceiling` or fall to 0. With no offer steps it cannot move."""

    unit: str
    level: Decimal
    ceiling: Decimal
    up_to: Sequence[Decimal] = ()
    price: Sequence[Decimal] = ()
    price_down: Sequence[Decimal] = ()


class Schedule(NamedTuple):
    """`unmet` is demand less what is scheduled: negative for a surplus that no offer can remove."""

    megawatts: dict[str, Decimal]
    unmet: Decimal


def schedule(bidders: Sequence[Bidder], demand: Decimal) -> Schedule:
    """Meets a shortfall from the cheapest steps, and removes a surplus from the dearest."""
    megawatts = {bidder.unit: bidder.level for bidder in bidders}
    unmet = demand - sum(megawatts.values(), ZERO)
    rising = unmet > 0
    rooms: dict[Decimal, list[tuple[str, Decimal]]] = defaultdict(list)
    for unit, level, ceiling, up_to, price_up, price_down in bidders:
        limit = max(ceiling, level) if rising else min(level, ZERO)
        moves = move.decimals(origin=level, target=limit, up_to=up_to)
        for mw, price in zip(moves, price_up if rising else price_down, strict=True):
            if mw:
                rooms[price].append((unit, mw))
    for price in sorted(rooms, reverse=not rising):
        room = sum((mw for _, mw in rooms[price]), ZERO)
        taken = min(unmet, room, key=abs)
        for unit, mw in rooms[price]:
            [megawatts[unit]] = pro_rata.decimals(level=megawatts[unit], own_room=mw, moved=taken, room=room)
        unmet -= taken
    return Schedule(megawatts, unmet)
