"""The supplier tariffs. Q is negative for demand, so a positive rate gives a charge."""

from semsettle.engine.expressions import Step, let, smaller
from semsettle.engine.formulas import X, formula


@formula("Trading and Settlement Code F.12, recalled")
def imperfections_charge(*, Q: X, PIMP: X) -> Step:
    return let("CIMP", Q * PIMP, "EUR")


@formula("Trading and Settlement Code F.14, recalled. The energy that no half-hourly meter reads")
def non_interval_energy(*, Q: X, non_interval_share: X) -> Step:
    return let("non_interval", Q * non_interval_share, "MWh")


@formula("Trading and Settlement Code F.14, recalled")
def residual_error_charge(*, non_interval: X, PREV: X) -> Step:
    return let("CREV", non_interval * PREV, "EUR")


@formula("Trading and Settlement Code F.15, recalled")
def currency_charge(*, Q: X, PCC: X) -> Step:
    return let("CCA", Q * PCC, "EUR")


@formula("Trading and Settlement Code G.7, recalled. A supplier that exports is not paid")
def net_demand(*, Q: X) -> Step:
    return let("demand", smaller(Q, 0), "MWh")


@formula("Trading and Settlement Code G.7, recalled")
def market_operator_charge(*, demand: X, PVMO: X) -> Step:
    return let("CVMO", demand * PVMO, "EUR")
