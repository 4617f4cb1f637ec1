"""Family `dispatch_down`: the MWh lost to constraint, to curtailment, and to setpoints of unknown cause."""

from decimal import Decimal
from functools import partial

from semsettle.charges.dispatch_down import formulas
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.periods import Lookup, Periods, Stretches
from semsettle.engine.reach import combined, that_day
from semsettle.engine.terms import Term, given
from semsettle.market.kinds import METER_READ
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD
from semsettle.market.rulebook import ASSUMED, PAPER, Parameter
from semsettle.quantities.availability import (
    actual_availability,
    declared_availability,
    published_availability,
)
from semsettle.quantities.integrals import energy, held_area
from semsettle.quantities.metering import metered
from semsettle.quantities.setpoints import SETPOINT_READS, SETPOINTS, allowed
from semsettle.quantities.units import SETPOINT_SERIES, UNIT_READS, holders

_NOT_OPEN = given(0, "the setpoint is not open")

USE_METER = Parameter[bool]("dispatch_down.use_meter")

_NOTE = "EirGrid's information note on SEM-11-105, Appendix 2"

CONSTRAINT = Charge("CONSTRAINT", "Energy lost to a constraint", "MWh", PAPER, _NOTE)
CURTAILMENT = Charge("CURTAILMENT", "Energy lost to curtailment", "MWh", PAPER, _NOTE)
UNKNOWN_CAUSE = Charge(
    "DISPATCH_DOWN",
    "Energy lost to a setpoint of unknown cause",
    "MWh",
    ASSUMED,
    f"{_NOTE}, extended to setpoints that are published without their cause",
)


_CHARGES = (CONSTRAINT, CURTAILMENT, UNKNOWN_CAUSE)
"""In the order of `SETPOINTS`, which is that in which they take energy off."""

_CUTS = (declared_availability, *SETPOINTS)


def _settle(periods: Periods[N]) -> None:
    open_for = [periods.summed(partial(_seconds_open, setpoint), [setpoint], True) for setpoint in SETPOINTS]
    for place, charge in enumerate(_CHARGES):
        if periods.any(held := open_for[place].size_is(">", ZERO)):
            lost = partial(_area_lost, place, published_availability(periods))
            volume = energy(area=periods.summed(lost, _CUTS, held))
            if charge is not UNKNOWN_CAUSE:
                volume = _by_meter(periods, volume, own=open_for[place], other=open_for[1 - place])
            periods.line(charge, volume.named(charge.name), where=held)


def _by_meter(periods: Periods[N], by_setpoints: N, *, own: N, other: N) -> N:
    """Where one kind of setpoint is open for the whole period and the other never is, a read decides."""
    alone = own.size_is(">=", Decimal(PERIOD)) & other.size_is("<=", ZERO)
    if not periods.any(alone):
        return by_setpoints
    switch, (QM, _) = periods.rules.entry(USE_METER), metered(periods)
    volume = formulas.metered_volume(AA=actual_availability(periods), QM=QM).citing(by_setpoints.its_facts())
    return by_setpoints.replaced(alone & QM.known & periods.rules[USE_METER], volume).citing(switch)


def _seconds_open(setpoint: Lookup[Term], stretches: Stretches[N]) -> N:
    return stretches.seconds.replaced(stretches.standing(setpoint).absent, stretches.everywhere(_NOT_OPEN))


def _area_lost(place: int, published: N, stretches: Stretches[N]) -> N:
    setpoint = stretches.standing(SETPOINTS[place])
    lost = formulas.taken_off(level=allowed(stretches, published, SETPOINTS[:place]), setpoint=setpoint)
    nothing = stretches.everywhere(_NOT_OPEN).citing(setpoint.its_facts())
    return nothing.replaced(setpoint.known, held_area(level=lost, seconds=stretches.seconds))


DISPATCH_DOWN = Family(
    name="dispatch_down",
    charges=_CHARGES,
    subjects=SETPOINT_SERIES,
    reads=combined(UNIT_READS, SETPOINT_READS, {METER_READ: that_day}),
    holders=holders,
    period_rule=_settle,
)
