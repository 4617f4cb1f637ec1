"""A supplier's loss-adjusted energy (Q), on which its tariffs and its capacity charges fall."""

from collections.abc import Sequence
from datetime import date

from semsettle.engine.expressions import Step, let
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Periods, shared
from semsettle.engine.reach import combined, that_day
from semsettle.market import kinds
from semsettle.market.periods import Span, day_start
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.losses import LOSS_READS, loss_factor
from semsettle.quantities.metering import metered
from semsettle.quantities.prices import TRADING_DAY_RATE_READS
from semsettle.quantities.units import UNIT_READS, is_of_kind, owed_to_one_holder, was_ever

SUPPLY_SERIES = (kinds.METER_READ, kinds.TRADED_QUANTITY, kinds.TRADE)
SUPPLIER_READS = combined(
    UNIT_READS, LOSS_READS, TRADING_DAY_RATE_READS, dict.fromkeys(SUPPLY_SERIES, that_day)
)

is_supplier = is_of_kind("supplier")


@formula("Trading and Settlement Code F.4, recalled. A supplier's demand is negative")
def supplied_energy(*, QM: X, LF: X) -> Step:
    return let("Q", QM * LF, "MWh")


@shared
def supplied(periods: Periods[N]) -> tuple[N, Flag]:
    """Q, and whether a line is due: in each period of a day on which a supplier has a read or has traded."""
    Q = supplied_energy(QM=metered(periods)[0], LF=loss_factor(periods))
    return owed_to_one_holder(periods, Q), periods.flag(is_supplier) & periods.flag(_is_active)


def days_of_a_supplier(facts: UnitFacts, days: Sequence[date]) -> Sequence[date]:
    """Most units with a meter are generators, and need not be settled to find that they have no lines."""
    return days if was_ever(facts, "supplier") else ()


@derived
def _is_active(facts: UnitFacts, span: Span) -> Timeline[bool]:
    return Timeline(
        (day_start(day), any(facts.on(series, day) for series in SUPPLY_SERIES)) for day in span.days()
    )
