"""Metered energy by period, from a half-hour read or a pair of quarter-hour reads."""

from semsettle.engine.expressions import Step, let
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Periods
from semsettle.market.kinds import METER_READ
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD

_ONE_QUARTER = "no meter read for one quarter hour"


@formula("A period that is metered by the quarter hour")
def both_quarters(*, first_quarter: X, second_quarter: X) -> Step:
    return let("QM", first_quarter + second_quarter, "MWh")


def metered(periods: Periods[N]) -> tuple[N, Flag]:
    """QM in MWh, and whether the period has any read at all."""
    read = periods.fact(METER_READ, "metered_mwh", "no meter read")
    second = periods.fact(METER_READ, "metered_mwh", _ONE_QUARTER, seconds_in=PERIOD // 2)
    in_quarters = periods.fact_has(METER_READ, "minutes", 15) | (read.absent & second.known)
    if not periods.any(in_quarters):
        return read, read.known
    first = periods.fact(METER_READ, "metered_mwh", _ONE_QUARTER)
    QM = read.replaced(in_quarters, both_quarters(first_quarter=first, second_quarter=second))
    return QM, read.known | second.known


def doubting_a_zero(periods: Periods[N], QM: N, output_expected: Flag) -> N:
    """SEMO's early reads are often 0 for want of a better one."""
    if not periods.any(suspect := periods.fact_has(METER_READ, "from_semo", True) & output_expected):
        return QM
    return QM.doubted("SEMO's meter read of 0 may be a placeholder", suspect & QM.size_is("<=", ZERO))
