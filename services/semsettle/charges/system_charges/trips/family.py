"""Family `trips`: events found in output samples, and TRIP instructions that no samples cover."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from semsettle.charges.system_charges.levy import LEVY_READS, chargeable, levy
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
from semsettle.engine.terms import Cited, Ground, cite
from semsettle.market.facts import Instruction
from semsettle.market.kinds import OTHER_INSTRUCTION, OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.money import ZERO, number_text
from semsettle.market.periods import MINUTE, Instant
from semsettle.quantities.profile import level_before, profile_reach
from semsettle.quantities.units import holders


def _settle(sheet: Sheet) -> None:
    if not chargeable(sheet):
        return
    facts, rules = sheet.facts, sheet.rules
    slowest = min(rules[category.speed] for category in CATEGORIES)
    for event in events_on(facts, sheet.day, slowest, rules[LONGEST_STEP]):
        if loss_of(event).decimal > rules[THRESHOLD]:
            _measured(sheet, event)
    orders = facts.on(PROFILE_INSTRUCTION, sheet.day)
    for trip in {order.effective: order for order in orders if order.code == "TRIP"}.values():
        _estimated(sheet, trip)


def _measured(sheet: Sheet, event: Fall) -> None:
    """Every category gets the workings, so that a line which changes category can say why."""
    rules, start = sheet.rules, event[0].time
    grounds: list[Ground] = [
        Cited(OUTPUT_SAMPLE, event),
        *map(rules.entry, (LONGEST_STEP, INSTRUCTED_MINUTES)),
    ]
    losses, amounts = {}, {}
    for category in CATEGORIES:
        grounds.append(rules.entry(category.speed))
        if fall := largest_fall(event, rules[category.speed], rules[LONGEST_STEP]):
            heading = f"The largest fall at {number_text(rules[category.speed])} MW/s or faster:"
            losses[category] = loss = loss_of(fall)
            grounds += (heading, loss)
            if loss.decimal > rules[THRESHOLD]:
                amounts[category] = category.amount(sheet, loss)
                grounds.append(amounts[category])

    dearest = min(amounts, key=lambda category: amounts[category].decimal)
    branch = f"{dearest.charge.title}, the largest charge of the event"
    orders, trips = _orders_to_fall(sheet, event), _trips_near(sheet, start)
    if orders:
        grounds += (cite(PROFILE_INSTRUCTION, *orders, *trips), rules.entry(TRIP_WINDOW))
        recorded = f"{branch}; the fall was instructed, but a TRIP was recorded"
        branch = recorded if trips else "Not charged: the fall was instructed"
    for category in CATEGORIES:
        sheet.no_line(category.charge, start, branch, *grounds)
    if trips or not orders:
        levy(sheet, dearest.charge, start, losses[dearest].citing(*grounds), amounts[dearest], branch)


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
    orders = sheet.facts.between(PROFILE_INSTRUCTION, *_around(sheet, instant))
    return [order for order in orders if order.code == "TRIP"]


def _estimated(sheet: Sheet, trip: Instruction) -> None:
    facts, rules, start = sheet.facts, sheet.rules, trip.effective
    grounds = (cite(PROFILE_INSTRUCTION, trip), *map(rules.entry, (TRIP_WINDOW, LONGEST_STEP, THRESHOLD)))
    steps = pairwise(facts.between(OUTPUT_SAMPLE, *_around(sheet, start)))
    if close := next((step for step in steps if step[1].time - step[0].time <= rules[LONGEST_STEP]), None):
        branch = "Not estimated: the samples are close enough to show any trip"
        sheet.no_line(DIRECT.charge, start, branch, *grounds, Cited(OUTPUT_SAMPLE, close))
        return
    loss = level_before(facts, trip).named("loss").citing(*grounds)
    if loss.known and loss.decimal <= rules[THRESHOLD]:
        sheet.no_line(DIRECT.charge, start, "Not charged: the loss is not above the threshold", loss)
    else:
        amount = DIRECT.amount(sheet, loss).doubted("the loss is taken from the instructions")
        branch = "A TRIP instruction with no close samples, taken as a direct trip"
        levy(sheet, DIRECT.charge, start, loss, amount, branch)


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
            OTHER_INSTRUCTION: profile_reach,
        },
    ),
    holders=holders,
    day_rule=_settle,
    revision=3,
)
