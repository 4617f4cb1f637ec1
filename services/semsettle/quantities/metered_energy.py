"""QM as today's market takes it, for the kinds of unit whose meter is not the whole answer."""

from semsettle.engine.expressions import Step, larger, let
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Periods, shared
from semsettle.engine.terms import given
from semsettle.market.money import ZERO
from semsettle.quantities.dispatch import dispatch_quantity
from semsettle.quantities.metering import doubting_a_zero, metered
from semsettle.quantities.units import is_not_of_kind, is_of_kind

_NO_METER = given(0, "an assetless unit has no meter")


@formula("A storage unit is pumping or charging where this is above 0")
def energy_taken_in(*, QM: X) -> Step:
    return let("taken_in", larger(-QM, 0), "MWh")


def metered_energy(periods: Periods[N], output_expected: Flag) -> tuple[N, Flag]:
    """QM in MWh, and whether the period has a read, or a DQ other than 0 that stands in for one."""
    QM, has_a_read = metered(periods)
    QM = doubting_a_zero(periods, QM, output_expected)
    if periods.any(unread := QM.absent & periods.flag(is_of_kind("demand"))):
        QD = dispatch_quantity(periods)
        stand_in = QD.doubted("a demand unit's dispatch quantity stood in for its meter read")
        QM = QM.replaced(unread & QD.known, stand_in)
        has_a_read = has_a_read | (unread & QD.size_is(">", ZERO))
    if periods.any(assetless := periods.flag(is_of_kind("assetless"))):
        QM = QM.replaced(assetless, periods.everywhere(_NO_METER))
        has_a_read = has_a_read & periods.flag(is_not_of_kind("assetless"))
    return QM, has_a_read


def doubting_storage(periods: Periods[N], number: N) -> N:
    return number.doubted("the Code's rules for pumping and charging are not covered", _is_charging(periods))


@shared
def _is_charging(periods: Periods[N]) -> Flag:
    if not periods.any(storage := periods.flag(is_of_kind("storage"))):
        return storage
    return storage & energy_taken_in(QM=metered(periods)[0]).size_is(">", ZERO)
