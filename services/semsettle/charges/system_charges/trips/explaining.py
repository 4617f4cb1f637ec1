"""Writes down the numbers that the trip rule used. It decides nothing."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from semsettle.charges.system_charges.trips.categories import DIRECT, THRESHOLD, Category
from semsettle.charges.system_charges.trips.events import (
    INSTRUCTED_MINUTES,
    LONGEST_STEP,
    TRIP_WINDOW,
    Fall,
    loss_of,
)
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market.facts import Instruction
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.periods import Instant, day_of, utc_text
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.profile import profile
from semsettle.quantities.units import cite_unit


def measured(
    sheet: Sheet,
    event: Fall,
    falls: Mapping[Category, Fall],
    costs: Mapping[Category, Decimal],
    dearest: Category,
    orders: Sequence[Instruction],
    trips: Sequence[Instruction],
) -> None:
    """Every category gets the workings, so that a line which changes category can say why."""
    first, last = event[0], event[-1]
    for why in (sheet.why(category.charge, first.time) for category in falls):
        why.cite(OUTPUT_SAMPLE, *event)
        why.rule(THRESHOLD, LONGEST_STEP, INSTRUCTED_MINUTES)
        formula = "output fell from {} to {} MW in {} s"
        why.step(formula, first.output_mw, last.output_mw, last.time - first.time)
        for category, fall in falls.items():
            why.rule(category.speed)
            why.step("largest fall at {} MW/s or faster = {} MW", sheet.rules[category.speed], loss_of(fall))
            if category in costs:
                _cost(sheet, why, category, loss_of(fall), costs[category])
        why.branch = f"{dearest.charge.title}, the largest charge of the event"
        if orders:
            why.cite(PROFILE_INSTRUCTION, *orders, *trips)
            why.rule(TRIP_WINDOW)
            if trips:
                why.branch += "; the fall was instructed, but a TRIP was recorded"
            else:
                why.branch = "Not charged: the fall was instructed"


def left_to_samples(sheet: Sheet, trip: Instruction, close: Fall) -> None:
    why = _of_instruction(sheet, trip)
    why.cite(OUTPUT_SAMPLE, *close)
    why.branch = why.branch or "Not estimated: the samples are close enough to show any trip"


def estimated(sheet: Sheet, trip: Instruction, level: Decimal | None, cost: Decimal | None) -> None:
    why = _of_instruction(sheet, trip)
    why.branch = "A TRIP instruction with no close samples, taken as a direct trip"
    why.rule(THRESHOLD)
    _cite_level(why, sheet.facts, trip.effective)
    if level is not None:
        why.step("loss = the instructed level just before {} = {} MW", utc_text(trip.effective), level)
        if cost is None:
            why.branch = "Not charged: the loss is not above the threshold"
        else:
            _cost(sheet, why, DIRECT, level, cost)


def _of_instruction(sheet: Sheet, trip: Instruction) -> Workings:
    why = sheet.why(DIRECT.charge, trip.effective)
    why.cite(PROFILE_INSTRUCTION, trip)
    why.rule(TRIP_WINDOW, LONGEST_STEP)
    return why


def _cite_level(why: Workings, facts: UnitFacts, instant: Instant) -> None:
    """A ramp that had not ended also rests on where it began."""
    while leg := profile(facts, day_of(instant)).at(instant - 1):
        why.cite(PROFILE_INSTRUCTION, leg.instruction)
        cite_unit(why, facts, leg.instruction.effective)
        if leg.at(instant) == leg.target:
            return
        instant = leg.instruction.effective


def _cost(sheet: Sheet, why: Workings, category: Category, loss: Decimal, cost: Decimal) -> None:
    rules = sheet.rules
    why.rule(category.rate, category.constant)
    numbers = (rules[category.rate], rules[category.constant], loss, rules[THRESHOLD], -cost)
    why.step(category.charge.name + " = −{} × exp({} × ({} − {})) = {}", *numbers)
