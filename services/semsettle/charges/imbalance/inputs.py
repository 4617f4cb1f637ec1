"""A unit-day's inputs to the imbalance formulas, with the defaults that may stand in."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from semsettle.charges.imbalance.formulas import DEFAULT_LOSS_FACTOR, DISCOUNT, PREMIUM
from semsettle.engine.sheet import Notes, Sheet
from semsettle.market.kinds import FREQUENCY, LOSS_FACTOR, PRICE
from semsettle.market.money import ZERO, number_text
from semsettle.market.periods import PERIOD, Instant, day_end, day_start
from semsettle.market.timelines import stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import highest_availability
from semsettle.quantities.offers import Curve, offer_curves

ByPeriod: TypeAlias = Mapping[Instant, Decimal]


class Terms(NamedTuple):
    """What stands for a unit through some periods. `doubts` includes `loss_doubts`."""

    loss_factor: Decimal
    capacity: Decimal
    discount: Decimal
    premium: Decimal
    curve: Curve | None
    loss_doubts: Notes
    doubts: Notes


@derived
def prices(market: UnitFacts, day: date) -> ByPeriod:
    return dict(market.on(PRICE, day))


@derived
def frequencies(market: UnitFacts, day: date) -> ByPeriod:
    return dict(market.on(FREQUENCY, day))


def standing_terms(sheet: Sheet) -> Iterator[tuple[range, Terms]]:
    """The day's periods, in runs that share their terms. A period takes those in force at its start."""
    facts, rules, day = sheet.facts, sheet.rules, sheet.day
    losses, curves = facts.standing(LOSS_FACTOR, day), offer_curves(facts, day)
    for begin, seconds in stretches(day_start(day), day_end(day), sheet.units, losses, curves):
        register, loss = sheet.unit_at(begin).register, losses.at(begin)
        loss_factor = loss.loss_factor if loss else rules[DEFAULT_LOSS_FACTOR]
        loss_doubts: Notes = () if loss else (f"loss factor taken as {number_text(loss_factor)}",)
        capacity, capacity_doubts = _capacity(sheet, register.capacity_mw)
        terms = Terms(
            loss_factor,
            capacity,
            rules[DISCOUNT] if register.dog is None else register.dog,
            rules[PREMIUM] if register.pug is None else register.pug,
            curves.at(begin),
            loss_doubts,
            loss_doubts + capacity_doubts,
        )
        yield range(begin + -begin % PERIOD, begin + seconds, PERIOD), terms


def _capacity(sheet: Sheet, registered: Decimal | None) -> tuple[Decimal, Notes]:
    if registered is not None:
        return registered, ()
    if (highest := highest_availability(sheet.facts, sheet.day)) is not None:
        return max(highest, ZERO), ("capacity taken as the day's highest availability",)
    return ZERO, ("capacity taken as 0",)
