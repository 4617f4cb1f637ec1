"""Family `dispatch_down`: the MWh lost to constraint, to curtailment, and to setpoints of unknown cause."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial

from semsettle.charges.dispatch_down import formulas
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods, Stretches
from semsettle.engine.reach import combined
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD
from semsettle.market.rulebook import ASSUMED, PAPER, Parameter
from semsettle.quantities import allowance
from semsettle.quantities.allowance import (
    ALLOWANCE_CUTS,
    ALLOWANCE_READS,
    NOT_OPEN,
    Allowance,
    is_ambiguous,
    seconds_open,
)
from semsettle.quantities.availability import actual_availability
from semsettle.quantities.integrals import energy, held_area
from semsettle.quantities.metering import doubting_a_zero, metered
from semsettle.quantities.setpoints import AMBIGUOUS
from semsettle.quantities.units import SETPOINT_SERIES, UNIT_READS, holders

USE_METER = Parameter[bool]("dispatch_down.use_meter")

_NOTE = "EirGrid's information note on SEM-11-105, Appendix 2"

CONSTRAINT = Charge(
    "CONSTRAINT",
    "Energy lost to a constraint",
    "MWh",
    PAPER,
    _NOTE,
    meaning="Only a quantity: the available MWh that a wind or solar unit lost in the period to a "
    "constraint, which is a local limit.",
)
CURTAILMENT = Charge(
    "CURTAILMENT",
    "Energy lost to curtailment",
    "MWh",
    PAPER,
    _NOTE,
    meaning="Only a quantity: the available MWh that a wind or solar unit lost in the period to "
    "system-wide curtailment, beyond any constraint.",
)
UNKNOWN_CAUSE = Charge(
    "DISPATCH_DOWN",
    "Energy lost to a setpoint of unknown cause",
    "MWh",
    ASSUMED,
    f"{_NOTE}, extended to setpoints that are published without their cause",
    meaning="Only a quantity: the available MWh that a wind or solar unit lost to a setpoint of unstated "
    "cause, beyond any constraint or curtailment.",
)


_CHARGES = {
    allowance.CONSTRAINT: CONSTRAINT,
    allowance.CURTAILMENT: CURTAILMENT,
    allowance.UNKNOWN_CAUSE: UNKNOWN_CAUSE,
}


def _settle(periods: Periods[N]) -> None:
    allowed, open_for = Allowance(periods), seconds_open(periods)
    for cause, charge in _CHARGES.items():
        if periods.any(held := open_for[cause].size_is(">", ZERO)):
            volume = energy(area=periods.summed(partial(_area_lost, allowed, cause), ALLOWANCE_CUTS, held))
            if charge is not UNKNOWN_CAUSE:
                volume = _by_meter(periods, volume, cause, open_for)
            periods.line(charge, volume.named(charge.name), where=held)


def _by_meter(periods: Periods[N], by_setpoints: N, cause: int, open_for: Sequence[N]) -> N:
    """Where one kind of setpoint is open for the whole period and no other ever is, a read decides."""
    if not periods.any(throughout := open_for[cause].size_is(">=", Decimal(PERIOD))):
        return by_setpoints
    QM, _ = metered(periods)
    decides = measurable = throughout & QM.known & periods.rules[USE_METER]
    for other in set(_CHARGES) - {cause}:
        decides = decides & open_for[other].size_is("<=", ZERO)
    volume = formulas.metered_volume(
        AA=actual_availability(periods), QM=doubting_a_zero(periods, QM, decides)
    )
    volume = volume.needing(open_for[cause]).citing(by_setpoints.its_facts())
    # Which way the volume is measured can hang on how an ambiguous zero was read.
    ambiguous = measurable & is_ambiguous(periods)
    return (
        by_setpoints.replaced(decides, volume)
        .doubted(AMBIGUOUS, ambiguous)
        .citing(periods.rules.entry(USE_METER))
    )


def _area_lost(allowed: Allowance[N], cause: int, stretches: Stretches[N]) -> N:
    setpoint = allowed.setpoint(stretches, cause)
    lost = formulas.taken_off(level=allowed.level(stretches, range(cause)), setpoint=setpoint)
    nothing = stretches.everywhere(NOT_OPEN).citing(setpoint.its_facts())
    return nothing.replaced(setpoint.known, held_area(level=lost, seconds=stretches.seconds))


DISPATCH_DOWN = Family(
    name="dispatch_down",
    charges=tuple(_CHARGES.values()),
    subjects=SETPOINT_SERIES,
    reads=combined(UNIT_READS, ALLOWANCE_READS),
    holders=holders,
    period_rule=_settle,
    revision=2,
)
