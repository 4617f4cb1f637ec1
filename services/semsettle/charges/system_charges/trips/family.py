"""Family `trips`: events found in output samples, and TRIP instructions that no samples cover."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from semsettle.charges.system_charges.levy import LEVY_READS, chargeable, levy, withhold
from semsettle.charges.system_charges.trips import explaining
from semsettle.charges.system_charges.trips.categories import CATEGORIES, DIRECT, THRESHOLD
from semsettle.charges.system_charges.trips.events import (
    INSTRUCTED_MINUTES,
    LONGEST_STEP,
    TRIP_WINDOW,
    Fall,
    events_on,
    largest_fall,
    loss_of,
)
from semsettle.engine.family import Family
from semsettle.engine.reach import combined, that_day, widened
from semsettle.engine.sheet import Sheet
from semsettle.market.facts import Instruction
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.money import ZERO
from semsettle.market.periods import MINUTE, Instant
from semsettle.quantities.profile import level_before, profile_reach

_FROM_INSTRUCTION = ("the loss is taken from the instructions",)


def _settle(sheet: Sheet) -> None:
    if not chargeable(sheet):
        return
    facts, rules = sheet.facts, sheet.rules
    slowest, threshold = min(rules[category.speed] for category in CATEGORIES), rules[THRESHOLD]
    for event in events_on(facts, sheet.day, slowest, rules[LONGEST_STEP]):
        if loss_of(event) > threshold:
            _measured(sheet, event)
    trips = {it.effective: it for it in facts.on(PROFILE_INSTRUCTION, sheet.day) if it.code == "TRIP"}
    for trip in trips.values():
        _estimated(sheet, trip)


def _measured(sheet: Sheet, event: Fall) -> None:
    rules, start = sheet.rules, event[0].time
    falls = {it: largest_fall(event, rules[it.speed], rules[LONGEST_STEP]) for it in CATEGORIES}
    costs = {
        it: it.cost(rules, loss_of(fall)) for it, fall in falls.items() if loss_of(fall) > rules[THRESHOLD]
    }
    dearest = max(costs, key=costs.__getitem__)
    orders, trips = _orders_to_fall(sheet, event), _trips_near(sheet, start)
    if sheet.explaining:
        explaining.measured(sheet, event, falls, costs, dearest, orders, trips)
    if trips or not orders:
        levy(sheet, dearest.charge, start, loss_of(falls[dearest]), costs[dearest], dearest.rate)


def _orders_to_fall(sheet: Sheet, event: Fall) -> Sequence[Instruction]:
    """The recent instructions to go at least as low as the event ends."""
    start, recent = event[0].time, _seconds(sheet.rules[INSTRUCTED_MINUTES])
    return [
        order
        for order in sheet.facts.between(PROFILE_INSTRUCTION, start - recent, start + 1)
        if (target := {"MWOF": order.mw, "DESY": ZERO}.get(order.code)) is not None
        and target <= event[-1].output_mw
    ]


def _trips_near(sheet: Sheet, instant: Instant) -> Sequence[Instruction]:
    return [
        it for it in sheet.facts.between(PROFILE_INSTRUCTION, *_around(sheet, instant)) if it.code == "TRIP"
    ]


def _estimated(sheet: Sheet, trip: Instruction) -> None:
    facts, rules, start = sheet.facts, sheet.rules, trip.effective
    steps = pairwise(facts.between(OUTPUT_SAMPLE, *_around(sheet, start)))
    if close := next((step for step in steps if step[1].time - step[0].time <= rules[LONGEST_STEP]), None):
        if sheet.explaining:
            explaining.left_to_samples(sheet, trip, close)
        return
    level = level_before(facts, start)
    cost = DIRECT.cost(rules, level) if level is not None and level > rules[THRESHOLD] else None
    if sheet.explaining:
        explaining.estimated(sheet, trip, level, cost)
    if level is None:
        withhold(sheet, DIRECT.charge, start, ("no level before the trip",))
    elif cost is not None:
        levy(sheet, DIRECT.charge, start, level, cost, DIRECT.rate, _FROM_INSTRUCTION)


def _around(sheet: Sheet, instant: Instant) -> tuple[Instant, Instant]:
    window = _seconds(sheet.rules[TRIP_WINDOW])
    return instant - window, instant + window + 1


def _seconds(minutes: Decimal) -> int:
    return int(minutes * MINUTE)


TRIPS = Family(
    name="trips",
    charges=tuple(category.charge for category in CATEGORIES),
    subjects=(OUTPUT_SAMPLE, PROFILE_INSTRUCTION),
    # The rulebook's limits keep every window, and the slowest possible event, shorter than a day.
    reads=combined(
        LEVY_READS,
        {
            OUTPUT_SAMPLE: widened(that_day, before=1, after=1),
            PROFILE_INSTRUCTION: widened(profile_reach, before=1),
        },
    ),
    rule=_settle,
)
