"""The balancing formulas (Trading and Settlement Code Part B, chapter F), all recalled and assumed.

QM is the metered energy, QD the dispatch quantity, QEX the ex-ante quantity and QFPN the plan, in MWh. LF is
the loss factor and PIMB the imbalance price. Every list has its bands cheapest first.
"""

from collections.abc import Sequence

from semsettle.engine.expressions import Step, cases, larger, let, otherwise, total, when
from semsettle.engine.formulas import X, Xs, formula
from semsettle.quantities.acceptances.formulas import each_band, spread, undelivered_bids, undelivered_offers


def _biased_offers(bias: X, offer: Xs) -> list[Step]:
    return spread("biased_offer", bias, offer)


def _biased_bids(bias: X, bid: Xs) -> list[Step]:
    return spread("biased_bid", -bias, bid, dearest_first=True)


@formula("Part B, F.6 (assumed)")
def all_offers(*, offer: Xs) -> Step:
    return let("QAO", total(offer), "MWh")


@formula("Part B, F.6 (assumed)")
def all_bids(*, bid: Xs) -> Step:
    return let("QAB", -total(bid), "MWh")


@formula("Part B, F.6 (assumed): what was not delivered as dispatched, and what was traded but not planned")
def undelivered_and_bias(*, QM: X, QD: X, QEX: X, QFPN: X, LF: X) -> Sequence[Step]:
    return let("undelivered", (QM - QD) * LF, "MWh"), let("bias", QEX - QFPN * LF, "MWh")


@formula("Part B, F.6.8 (assumed); only the largest exclusion is taken off")
def premium_payment(*, undelivered: X, bias: X, PIMB: X, offer: Xs, price: Xs) -> Sequence[Step]:
    bands = zip(
        price, offer, undelivered_offers(undelivered, offer), _biased_offers(bias, offer), strict=True
    )
    eligible = each_band(
        "eligible",
        [cases(when(P > PIMB, own - larger(*excluded)), otherwise(0)) for P, own, *excluded in bands],
        "MWh",
    )
    premium = total(own * (P - PIMB) for own, P in zip(eligible, price, strict=True))
    return let("quantity", total(eligible), "MWh"), let("CPREMIUM", premium, "EUR")


@formula("Part B, F.6.8 (assumed); only the largest exclusion is taken off")
def discount_payment(
    *, undelivered: X, bias: X, PIMB: X, bid: Xs, non_firm: Xs, curtailed: Xs, price: Xs
) -> Sequence[Step]:
    exclusions = undelivered_bids(undelivered, bid), _biased_bids(bias, bid), non_firm, curtailed
    bands = zip(price, bid, *exclusions, strict=True)
    eligible = each_band(
        "eligible",
        [cases(when(P < PIMB, own - larger(*excluded)), otherwise(0)) for P, own, *excluded in bands],
        "MWh",
    )
    discount = total(own * (PIMB - P) for own, P in zip(eligible, price, strict=True))
    return let("quantity", -total(eligible), "MWh"), let("CDISCOUNT", discount, "EUR")


@formula("Part B, F.8 (assumed): the curtailed energy that is paid back, in wind or solar's one band")
def curtailment_quantity(*, undelivered: X, bias: X, bid: X, curtailed: X) -> Step:
    excluded = larger(*undelivered_bids(undelivered, [bid]), *_biased_bids(bias, [bid]))
    paid_back = let("paid_back", larger(curtailed - excluded, 0), "MWh")
    return let("quantity", -paid_back, "MWh")


@formula("Part B, F.8 (assumed): a trade counts by its size, whether a sale or a purchase")
def weighted_trade(*, trade_mwh: X, trade_price: X) -> Sequence[Step]:
    weight = let("weight", abs(trade_mwh), "MWh")
    return weight, let("worth", weight * trade_price, "EUR")


@formula("Part B, F.8 (assumed); `worth` and `weight` are sums over the period's trades")
def curtailment_payment(*, quantity: X, worth: X, weight: X, PIMB: X) -> Step:
    PCURL = let("PCURL", worth / weight)
    return let("CCURL", quantity * (PCURL - PIMB), "EUR")
