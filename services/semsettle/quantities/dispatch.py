"""The dispatch quantity (DQ), in MWh: the operator's own, else the integral of what was instructed."""

from functools import partial

from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods, Stretches, shared
from semsettle.engine.reach import combined
from semsettle.engine.terms import lacking
from semsettle.market.kinds import DISPATCH_QUANTITY
from semsettle.quantities.allowance import ALLOWANCE_CUTS, ALLOWANCE_READS, Allowance
from semsettle.quantities.integrals import energy, held_area
from semsettle.quantities.profile import PROFILE_READS, instructed_area, legs, pumps_unknown_load
from semsettle.quantities.units import UNIT_READS, is_dispatchable, is_of_unknown_kind, is_variable

DISPATCH_READS = combined(UNIT_READS, ALLOWANCE_READS, PROFILE_READS)

_NO_DQ = "no dispatch quantity"


@shared
def published_dq(periods: Periods[N]) -> N:
    return periods.fact(DISPATCH_QUANTITY, "dispatch_mwh", _NO_DQ)


@shared
def dispatch_quantity(periods: Periods[N]) -> N:
    published = published_dq(periods)
    if not periods.any(published.absent):
        return published.named("DQ")
    area = periods.summed(instructed_area, [legs], published.absent & periods.flag(is_dispatchable))
    area = doubting_the_kind(periods, area)
    if periods.any(variable := published.absent & periods.flag(is_variable)):
        allowed = partial(_allowed_area, Allowance(periods))
        area = area.replaced(variable, periods.summed(allowed, ALLOWANCE_CUTS, variable))
    DQ = published.otherwise(energy(area=area))
    if periods.any(DQ.absent):
        unknown = periods.everywhere(lacking(_NO_DQ)).citing(area.its_facts())
        DQ = DQ.otherwise(unknown.withheld("no pumping_mw in the register", periods.flag(pumps_unknown_load)))
    return DQ.named("DQ")


def doubting_the_kind(periods: Periods[N], number: N) -> N:
    """For a number that comes from the instruction profile."""
    return number.doubted("the unit's kind is not known, so it may be wind", periods.flag(is_of_unknown_kind))


def _allowed_area(allowance: Allowance[N], stretches: Stretches[N]) -> N:
    return held_area(level=allowance.level(stretches), seconds=stretches.seconds)
