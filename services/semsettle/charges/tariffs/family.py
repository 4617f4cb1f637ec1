"""Family `tariffs`: four rates on a supplier's energy in each period."""

from decimal import Decimal

from semsettle.charges.imbalance.charges import part_b
from semsettle.charges.imbalance.inputs import REGIME
from semsettle.charges.tariffs import formulas
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.market.rulebook import ASSUMED, Parameter
from semsettle.quantities.suppliers import SUPPLIER_READS, SUPPLY_SERIES, days_of_a_supplier, supplied
from semsettle.quantities.tariff_years import yearly
from semsettle.quantities.units import holders, registered

IMPERFECTIONS = Parameter[Decimal]("tariffs.imperfections")
RESIDUAL_ERROR = Parameter[Decimal]("tariffs.residual_error")
CURRENCY_COST = Parameter[Decimal]("tariffs.currency_cost")
MARKET_OPERATOR = Parameter[Decimal]("tariffs.market_operator")


def _tariff(name: str, title: str, section: str, meaning: str) -> Charge:
    return Charge(
        name,
        title,
        "MWh",
        ASSUMED,
        part_b(section),
        ("market:tariffs",),
        by_trading_day=True,
        meaning=meaning,
    )


CIMP = _tariff(
    "CIMP",
    "Imperfections charge",
    "F.12",
    "A supplier pays the year's imperfections rate on its energy; "
    "the quantity is its loss-adjusted metered MWh, negative for demand.",
)
CREV = _tariff(
    "CREV",
    "Residual error volume charge",
    "F.14",
    "A supplier pays the residual error rate on the energy that no half-hourly meter reads; "
    "the quantity is that share of its MWh.",
)
CCA = _tariff(
    "CCA",
    "Currency adjustment charge",
    "F.15",
    "A supplier pays the year's currency cost rate on its energy; "
    "the quantity is its loss-adjusted metered MWh, negative for demand.",
)
CVMO = _tariff(
    "CVMO",
    "Variable market operator charge",
    "G.7",
    "A supplier pays the market operator's rate on its demand, and gets nothing for export; "
    "the quantity is minus its loss-adjusted MWh used.",
)


def _settle(periods: Periods[N]) -> None:
    if periods.rules[REGIME] != "part_b":
        return
    Q, due = supplied(periods)
    Q = Q.citing(periods.rules.entry(REGIME))
    PIMP, PREV, PCC, PVMO = (
        periods.standing(yearly(rate))
        for rate in (IMPERFECTIONS, RESIDUAL_ERROR, CURRENCY_COST, MARKET_OPERATOR)
    )
    share = periods.standing(registered("non_interval_share"))
    non_interval, demand = (
        formulas.non_interval_energy(Q=Q, non_interval_share=share),
        formulas.net_demand(Q=Q),
    )
    periods.line(CIMP, Q, formulas.imperfections_charge(Q=Q, PIMP=PIMP), where=due)
    periods.line(
        CREV, non_interval, formulas.residual_error_charge(non_interval=non_interval, PREV=PREV), where=due
    )
    periods.line(CCA, Q, formulas.currency_charge(Q=Q, PCC=PCC), where=due)
    periods.line(CVMO, demand, formulas.market_operator_charge(demand=demand, PVMO=PVMO), where=due)


TARIFFS = Family(
    name="tariffs",
    charges=(CIMP, CREV, CCA, CVMO),
    subjects=SUPPLY_SERIES,
    reads=SUPPLIER_READS,
    holders=holders,
    period_rule=_settle,
    line_days=days_of_a_supplier,
)
