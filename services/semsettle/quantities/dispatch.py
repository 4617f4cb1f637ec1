"""The dispatch quantity (DQ), in MWh: the operator's own, else the integral of what was instructed."""

from functools import partial

from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods, Stretches, shared
from semsettle.engine.reach import combined, that_day
from semsettle.engine.terms import lacking
from semsettle.market.kinds import DISPATCH_QUANTITY, PROFILE_INSTRUCTION
from semsettle.quantities.availability import declared_availability, published_availability
from semsettle.quantities.integrals import energy, held_area
from semsettle.quantities.profile import instructed_area, legs, profile_reach
from semsettle.quantities.setpoints import SETPOINT_READS, SETPOINTS, allowed
from semsettle.quantities.units import UNIT_READS, is_dispatchable, is_variable

DISPATCH_READS = combined(
    UNIT_READS, SETPOINT_READS, {DISPATCH_QUANTITY: that_day, PROFILE_INSTRUCTION: profile_reach}
)

_NO_DQ = "no dispatch quantity"


@shared
def dispatch_quantity(periods: Periods[N]) -> N:
    published = periods.fact(DISPATCH_QUANTITY, "dispatch_mwh", _NO_DQ)
    if not periods.any(published.absent):
        return published.named("DQ")
    area = periods.summed(instructed_area, [legs], published.absent & periods.flag(is_dispatchable))
    if periods.any(variable := published.absent & periods.flag(is_variable)):
        part = partial(_allowed_area, published_availability(periods))
        area = area.replaced(variable, periods.summed(part, [declared_availability, *SETPOINTS], variable))
    return published.otherwise(energy(area=area)).otherwise(periods.everywhere(lacking(_NO_DQ))).named("DQ")


def _allowed_area(published: N, stretches: Stretches[N]) -> N:
    """Wind and solar."""
    return held_area(level=allowed(stretches, published, SETPOINTS), seconds=stretches.seconds)
