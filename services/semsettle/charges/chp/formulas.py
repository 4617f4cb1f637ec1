"""The balancing equations of CER/03/176, in MWh."""

from collections.abc import Sequence

from semsettle.engine.expressions import Step, larger, let
from semsettle.engine.formulas import X, formula


def _sources(purchases: X, imports: X) -> Step:
    return let("sources", purchases + imports, "MWh")


def _uses(demand: X, sales: X, exports: X) -> Step:
    return let("uses", demand + sales + exports, "MWh")


@formula("CER/03/176, Appendix I, in each period. It prints `sources - purchases`, against its own example")
def non_chp_top_up(*, purchases: X, imports: X, top_up: X, demand: X, sales: X, exports: X) -> Step:
    """Top-up bought for anything but a shortfall of CHP sources."""
    shortfall = larger(_uses(demand, sales, exports) - _sources(purchases, imports), 0)
    return let("non_chp_top_up", larger(top_up - shortfall, 0), "MWh")


@formula("CER/03/176, Appendix I, over a year. Reconciled demand belongs to no one period")
def sources_and_uses(
    *, purchases: X, imports: X, metered: X, reconciled: X, sales: X, exports: X
) -> Sequence[Step]:
    demand = let("demand", metered + reconciled, "MWh")
    return _sources(purchases, imports), demand, _uses(demand, sales, exports)


@formula("CER/03/176: a share of a supplier's demand, or of a generator's possible or tradable output")
def margin(*, share: X, base: X) -> Step:
    return let("margin", share * base, "MWh")


@formula("CER/03/176: a first year's shortfall is made good in the second")
def shortfall_carried(*, first_balance: X) -> Step:
    return let("carried", -first_balance, "MWh")


@formula("CER/03/176, Appendix I, first equation")
def supplier_balance(*, sources: X, top_up: X, uses: X, margin: X, carried: X) -> Step:
    return let("CHP_BALANCE", sources - top_up - (uses - margin) - carried, "MWh")


@formula("CER/03/176, Appendix I, second equation")
def top_up_limit(*, uses: X, top_up: X) -> Step:
    return let("CHP_TOP_UP_LIMIT", uses - top_up, "MWh")


@formula("The base of a generator's margin (assumed)")
def possible_output(*, capacity: X, hours: X) -> Step:
    return let("possible", capacity * hours, "MWh")


@formula("CER/03/176, balancing for CHP generators")
def generator_top_up(*, spill: X, margin: X, top_up: X) -> Step:
    return let("CHP_GEN_TOP_UP", spill + margin - top_up, "MWh")


@formula("CER/03/176, balancing for CHP generators")
def generator_sales(*, tradable: X, margin: X, sales: X) -> Step:
    return let("CHP_GEN_SALES", tradable + margin - sales, "MWh")
