"""The access formulas, in MW (CER/01/111)."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from semsettle.market.facts import OfferStep, Registration
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD_HOURS
from semsettle.market.rulebook import Parameter
from semsettle.quantities.offers import Curve

CAP_AT_MEC = Parameter[bool]("access.cap_at_mec")
ESTIMATE_XNOM = Parameter[bool]("access.estimate_xnom")
PRICE_GOING_DOWN = Parameter[str]("access.price_going_down")


class Slice(NamedTuple):
    """The part of a move that lies on one step of an offer curve. `mw` is negative going down."""

    mw: Decimal
    price: Decimal
    step: OfferStep


def shallow_capacity(register: Registration) -> Decimal | None:
    """The Shallow Connection Capacity (SCC) while some access is non-firm, and None once all is firm."""
    if register.firm_mw is None or register.mec_mw is None or register.firm_mw >= register.mec_mw:
        return None
    return register.firm_mw


def within_access(megawatts: Decimal, instructed: Decimal, shallow: Decimal) -> Decimal:
    """ANOMN = min[ANOME, max[IQ, SCC]], and EAV = min[AA, max[IQ, SCC]] (rules 3 and 4)."""
    return min(megawatts, max(instructed, shallow))


def slices(curve: Curve, origin: Decimal, target: Decimal, price_going_down: str) -> Iterator[Slice]:
    """A move along the curve. Its first step has no lower end, and its last no upper end (assumed)."""
    level, top = sorted((origin, target))
    for step in curve:
        end = top if step is curve[-1] else min(step.up_to_mw, top)
        if end <= level:
            continue
        if target > origin:
            yield Slice(end - level, step.price, step)
        elif price_going_down == "dec_price" and step.dec_price is not None:
            yield Slice(level - end, step.dec_price, step)
        else:
            yield Slice(level - end, step.price, step)
        level = end


def instructed_payment(move: Iterable[Slice]) -> Decimal:
    """The area under the offer curve from XNOM to IQ, for half an hour (assumed)."""
    return sum((part.mw * part.price for part in move), ZERO) * PERIOD_HOURS
