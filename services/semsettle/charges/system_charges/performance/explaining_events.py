"""Writes down the numbers behind an incentive by event. It decides nothing."""

from decimal import Decimal

from semsettle.charges.system_charges.performance import events
from semsettle.charges.system_charges.performance.conditions import cite_min_gen
from semsettle.charges.system_charges.performance.events import (
    DELOADING,
    EARLY_SYNC,
    LATE_SYNC,
    LOADING,
    Ramp,
    Required,
    Timing,
)
from semsettle.charges.system_charges.performance.searches import Search, samples_from
from semsettle.engine.charge import Charge
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market.facts import Instruction, OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.periods import HOUR, MINUTE, Instant, utc_text
from semsettle.quantities.availability import cite_availability


def synchronising(sheet: Sheet, sync: Instruction, search: Search, synchronised: OutputSample | None) -> None:
    for charge in (EARLY_SYNC.charge, LATE_SYNC.charge, LOADING.charge):
        why = _event(sheet, charge, sync, search, synchronised)
        if synchronised:
            why.step("synchronised at {}, the first sample above 0", utc_text(synchronised.time))
        elif search.ending and (sample := search.first(lambda output: True)):
            why.cite(OUTPUT_SAMPLE, sample)
            ending = " and ".join(instruction.code for instruction in search.ending)
            why.step("no sample is above 0 before the {} at {}", ending, utc_text(search.ending[0].effective))


def deloading(sheet: Sheet, desy: Instruction, search: Search, off: OutputSample | None) -> None:
    _event(sheet, DELOADING.charge, desy, search, off)


def timed(sheet: Sheet, timing: Timing, start: Instant, seconds: int) -> None:
    why = sheet.why(timing.charge, start)
    why.rule(timing.tolerance)
    why.step("minutes {} = {}", "early" if timing is EARLY_SYNC else "late", _minutes(max(seconds, 0)))
    why.branch = (
        timing.charge.title if timing.excess(sheet.rules, seconds) else "Not charged: within the tolerance"
    )


def mistimed(
    sheet: Sheet,
    timing: Timing,
    start: Instant,
    seconds: int,
    available: Decimal,
    quantity: Decimal,
    cost: Decimal,
) -> None:
    why, rules = sheet.why(timing.charge, start), sheet.rules
    why.rule(timing.factor)
    numbers = (_minutes(seconds), rules[timing.tolerance], rules[timing.factor], available, quantity)
    why.step("quantity = (minutes − tolerance) / factor × A = ({} − {}) / {} × {} = {} MWh", *numbers)
    why.step(timing.charge.name + " = −{} × {} = {}", rules[timing.rate], quantity, -cost)


def requirement(
    sheet: Sheet, ramp: Ramp, instruction: Instruction, required: Required, min_gen: Decimal | None
) -> None:
    why, rules = sheet.why(ramp.charge, instruction.effective), sheet.rules
    if stop := required.stop:
        why.cite(PROFILE_INSTRUCTION, stop)
        hours = Decimal(instruction.effective - stop.effective) / HOUR
        why.step("the unit is {}, {} hours after its {}", required.state, hours, stop.code)
    if not required.mw_a_minute:
        why.branch = "Not charged: the register requires no rate"
        return
    why.step("R = {} MW/min", required.mw_a_minute)
    cite_min_gen(why, sheet.facts, instruction.issued)
    why.rule(ramp.tolerant_mark)
    if min_gen is None:
        why.branch = "The mark is not known"
    elif rules[ramp.tolerant_mark]:
        why.rule(events.MARK_SHARE, events.MARK_FLOOR)
        numbers = (
            min_gen,
            rules[events.MARK_SHARE],
            min_gen,
            rules[events.MARK_FLOOR],
            ramp.mark(rules, min_gen),
        )
        why.step("mark = DMG − tolerance = {} − max({} × {}, {}) = {} MW", *numbers)
    else:
        why.step("mark = DMG = {} MW", min_gen)


def ramped(
    sheet: Sheet, ramp: Ramp, start: Instant, began: OutputSample | None, ended: OutputSample | None
) -> None:
    why = sheet.why(ramp.charge, start)
    why.cite(OUTPUT_SAMPLE, began, ended)
    if began and ended:
        # A sample revised so that it no longer passes the mark moves the line too.
        why.cite(OUTPUT_SAMPLE, *samples_from(sheet.facts, began.time, ended.time))
        numbers = (began.output_mw, utc_text(began.time), ended.output_mw, utc_text(ended.time))
        why.step("from {} MW at {} to {} MW at {}", *numbers)
        why.branch = "Not charged: fast enough"


def actual_rate(
    sheet: Sheet, ramp: Ramp, start: Instant, min_gen: Decimal, seconds: int, actual: Decimal
) -> None:
    why = sheet.why(ramp.charge, start)
    why.rule(ramp.rate_tolerance)
    numbers = (min_gen, _minutes(seconds), sheet.rules[ramp.rate_tolerance], actual)
    why.step("actual = DMG / minutes × tolerance = {} / {} × {} = {} MW/min", *numbers)


def too_slow(
    sheet: Sheet,
    ramp: Ramp,
    start: Instant,
    rates: tuple[Decimal, Decimal],
    available: Decimal,
    seconds: int,
    quantity: Decimal,
    cost: Decimal,
) -> None:
    why, rules, (required, actual) = sheet.why(ramp.charge, start), sheet.rules, rates
    why.rule(ramp.factor_1, ramp.factor_2)
    why.branch = ramp.charge.title
    why.step(
        "quantity = (R − actual) / R × A × minutes / F1 × F2 = ({} − {}) / {} × {} × {} / {} × {} = {} MWh",
        *(required, actual, required, available, _minutes(seconds)),
        *(rules[ramp.factor_1], rules[ramp.factor_2], quantity),
    )
    why.step(ramp.charge.name + " = −{} × {} = {}", rules[ramp.rate], quantity, -cost)


def _event(
    sheet: Sheet, charge: Charge, instruction: Instruction, search: Search, found: OutputSample | None
) -> Workings:
    """Cites the sample that was found, and the one before it, which shows that it was the first."""
    start = instruction.effective
    why = sheet.why(charge, start)
    why.branch = "Not charged: the samples do not show it"
    why.cite(PROFILE_INSTRUCTION, instruction)
    cite_availability(why, sheet.facts, start, start + 1)
    if found:
        why.cite(OUTPUT_SAMPLE, *list(samples_from(sheet.facts, search.since, found.time))[-1:], found)
    why.cite(PROFILE_INSTRUCTION, *search.ending)
    return why


def _minutes(seconds: int) -> Decimal:
    return Decimal(seconds) / MINUTE
