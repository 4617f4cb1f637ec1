"""The formulas of the performance incentives (Other System Charges consultation 2011/12).

A is the availability, DMG the declared minimum generation and R the rate at which a unit must ramp.
"""

from collections.abc import Sequence

from semsettle.engine.expressions import Step, larger, let, total
from semsettle.engine.formulas import X, Xs, formula
from semsettle.market.periods import HOUR, MINUTE


@formula("Minimum generation, droop and minimum on time (assumed)")
def gap_above(*, declared: X, required: X) -> Step:
    return let("gap", declared - required)


@formula("Reserves, maximum starts and secondary fuel (assumed)")
def gap_below(*, declared: X, required: X) -> Step:
    return let("gap", required - declared)


@formula("Leading and lagging reactive power (assumed)")
def gap_in_size(*, declared: X, required: X) -> Step:
    return let("gap", abs(required) - abs(declared))


@formula("Droop, where `size` is A, and minimum on time and maximum starts, where it is DMG (assumed)")
def scaled_shortfall(*, size: X, gap: X, required: X) -> Step:
    return let("shortfall", larger(size * gap / required, 0), "MW")


@formula("Section 1.4.1; that the share is of availability is assumed")
def fuel_required(*, share: X, A: X) -> Step:
    return let("required", share * A, "MW")


@formula("Table 2.7, with the doubling of section 1.3.2 as `factor`")
def declaration_charge(*, shortfall: Xs, seconds: Xs, factor: Xs, rate: X) -> Sequence[Step]:
    parts = [short * time for short, time in zip(shortfall, seconds, strict=True)]
    quantity = let("quantity", total(parts) / HOUR)
    doubled = total(part * times for part, times in zip(parts, factor, strict=True))
    return quantity, let("GPI", -rate * doubled / HOUR, "EUR")


@formula("Sections 1.3.3 and 1.3.4: the output that counts as minimum generation")
def tolerant_mark(*, DMG: X, share: X, floor: X) -> Step:
    return let("mark", DMG - larger(DMG * share, floor), "MW")


@formula("Sections 1.3.3 and 1.3.4: the actual rate, with its tolerance")
def actual_rate(*, DMG: X, seconds: X, tolerance: X) -> Step:
    return let("actual", DMG * tolerance * MINUTE / seconds, "MW/min")


@formula("Sections 1.3.3 and 1.3.4, where the actual rate is under R")
def slow_ramp(*, R: X, actual: X, A: X, seconds: X, F1: X, F2: X) -> Step:
    minutes = let("minutes", seconds / MINUTE)
    return let("quantity", larger((R - actual) * A * minutes * F2 / (R * F1), 0), "MWh")


@formula("Early and late synchronisation, table 2.6 (the form is assumed)")
def beyond_tolerance(*, seconds: X, tolerance: X) -> Step:
    return let("excess", larger(seconds - tolerance * MINUTE, 0) / MINUTE, "minutes")


@formula("Early and late synchronisation, table 2.6 (the form is assumed)")
def mistimed(*, excess: X, A: X, factor: X) -> Step:
    return let("quantity", larger(excess * A / factor, 0), "MWh")


@formula("Table 2.8")
def event_charge(*, quantity: X, rate: X) -> Step:
    return let("GPI", -rate * quantity, "EUR")
