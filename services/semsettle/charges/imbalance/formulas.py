"""The imbalance formulas. Energies are in MWh, so the paper's TPD is already applied.

QM is the metered energy, DQ the dispatch quantity and QEX the traded quantity. LF is the loss factor, RC the
registered capacity and f the mean frequency. SMP and PIMB are the market's price, and DOP the unit's own.
DOG and PUG are the discount for over-generation and the premium for under-generation.
"""

from collections.abc import Callable, Sequence

from semsettle.engine.expressions import Step, cases, larger, let, otherwise, smaller, total, when
from semsettle.engine.formulas import TPD, X, Xs, formula
from semsettle.quantities.acceptances.formulas import each_band, undelivered_bids, undelivered_offers

OVER_BEYOND = "Over-generation, beyond the tolerance"
OVER_INSIDE = "Over-generation, inside the tolerance"
UNDER_INSIDE = "Under-generation, inside the tolerance"
UNDER_BEYOND = "Under-generation, beyond the tolerance"


@formula("Trading and Settlement Code (assumed); wider on the side that helps the frequency")
def tolerances(*, DQ: X, f: X, RC: X, share: X, floor: X, regulation: X, nominal: X) -> Sequence[Step]:
    L = let("L", larger(abs(DQ / TPD) * share, floor), "MW")
    F = let("F", abs(nominal - f) * RC / (regulation * nominal), "MW")
    TOLOG = let("TOLOG", cases(when(f <= nominal, L + F), otherwise(L)), "MW")
    TOLUG = let("TOLUG", cases(when(f <= nominal, L), otherwise(L + F)), "MW")
    return TOLOG, TOLUG


@formula("Mod_01_11, paragraph 4.151: its quantities, adjusted for losses")
def loss_adjusted(*, QM: X, DQ: X, TOLOG: X, TOLUG: X, LF: X) -> Sequence[Step]:
    hours = let("adjusted_hours", LF * TPD, "h")
    return (
        let("deviation", (QM - DQ) * LF, "MWh"),
        let("TOLOGLF", TOLOG * hours, "MWh"),
        let("TOLUGLF", TOLUG * hours, "MWh"),
    )


@formula("The Dispatch Offer Price: that of the first step that reaches DQ, or of the last (assumed)")
def dispatch_offer_price(*, DQ: X, up_to: Xs, price: Xs) -> Step:
    level = let("DQ_MW", DQ / TPD, "MW")
    steps = (when(level <= edge, own) for edge, own in zip(up_to[:-1], price, strict=False))
    return let("DOP", cases(*steps, otherwise(price[-1])))


@formula("Mod_01_11, paragraph 4.151, with its SMPuh read as SMPh")
def uninstructed_payment(*, deviation: X, TOLOGLF: X, TOLUGLF: X, SMP: X, DOP: X, DOG: X, PUG: X) -> Step:
    discounted = let("discounted", DOP - DOG * abs(DOP))
    return _four_branches(deviation, TOLOGLF, TOLUGLF, DOP, discounted, *_under_generation(SMP, DOP, PUG))


@formula("Before Mod_01_11: its section 2a inside the tolerance, and assumed beyond it")
def original_payment(*, deviation: X, TOLOGLF: X, TOLUGLF: X, SMP: X, DOP: X, DOG: X, PUG: X) -> Step:
    lower = let("lower", smaller(SMP, DOP))
    discounted = let("discounted", smaller(DOP - DOG * abs(DOP), SMP - DOG * abs(SMP)))
    return _four_branches(deviation, TOLOGLF, TOLUGLF, lower, discounted, *_under_generation(SMP, DOP, PUG))


def _under_generation(SMP: X, DOP: X, PUG: X) -> tuple[Step, Step]:
    higher = let("higher", larger(SMP, DOP))
    return higher, let("raised", larger(DOP + PUG * abs(DOP), SMP + PUG * abs(SMP)))


def _four_branches(
    deviation: X, TOLOGLF: X, TOLUGLF: X, paid: X, discounted: X, higher: X, raised: X
) -> Step:
    return let(
        "UNIMP",
        cases(
            when(deviation > TOLOGLF, TOLOGLF * paid + (deviation - TOLOGLF) * discounted, OVER_BEYOND),
            when(deviation >= 0, deviation * paid, OVER_INSIDE),
            when(deviation >= -TOLUGLF, deviation * higher, UNDER_INSIDE),
            otherwise(-TOLUGLF * higher + (deviation + TOLUGLF) * raised, UNDER_BEYOND),
        ),
        "EUR",
    )


@formula("Part B, F.9 (assumed)")
def uninstructed_quantity(*, deviation: X, TOLOGLF: X, TOLUGLF: X) -> Step:
    return let(
        "beyond",
        cases(
            when(deviation > TOLOGLF, deviation - TOLOGLF, OVER_BEYOND),
            when(deviation >= 0, 0, OVER_INSIDE),
            when(deviation >= -TOLUGLF, 0, UNDER_INSIDE),
            otherwise(deviation + TOLUGLF, UNDER_BEYOND),
        ),
        "MWh",
    )


@formula("Part B, F.9 (assumed), with `imbalance.offer_terms` at `absolute`. Bands are cheapest first")
def absolute_terms(*, beyond: X, PIMB: X, offer: Xs, offer_price: Xs, bid: Xs, bid_price: Xs) -> Step:
    return _offer_terms(lambda P: abs(P) - abs(PIMB), beyond, PIMB, offer, offer_price, bid, bid_price)


@formula("Part B, F.9 (assumed), with `imbalance.offer_terms` at `signed`. Bands are cheapest first")
def signed_terms(*, beyond: X, PIMB: X, offer: Xs, offer_price: Xs, bid: Xs, bid_price: Xs) -> Step:
    return _offer_terms(lambda P: abs(P - PIMB), beyond, PIMB, offer, offer_price, bid, bid_price)


def _offer_terms(
    margin: Callable[[X], X], beyond: X, PIMB: X, offer: Xs, offer_price: Xs, bid: Xs, bid_price: Xs
) -> Step:
    offers = zip(undelivered_offers(beyond, offer), offer_price, strict=True)
    bids = zip(undelivered_bids(beyond, bid), bid_price, strict=True)
    on_offers = [cases(when(P > PIMB, x * margin(P)), otherwise(0)) for x, P in offers]
    on_bids = [cases(when(P < PIMB, x * margin(P)), otherwise(0)) for x, P in bids]
    each = (*each_band("offer_term", on_offers, "EUR"), *each_band("bid_term", on_bids, "EUR"))
    return let("offer_terms", total(each), "EUR")


@formula("Part B, F.9 (assumed)")
def uninstructed_charge(*, deviation: X, beyond: X, PIMB: X, offer_terms: X, DOG: X, PUG: X) -> Step:
    factor = let("factor", cases(when(deviation > 0, DOG), otherwise(PUG)))
    return let("CUNIMB", -factor * (abs(beyond) * abs(PIMB) + offer_terms), "EUR")


@formula("Part B, F.5 (assumed)")
def imbalance_payment(*, QM: X, LF: X, QEX: X, PIMB: X) -> Sequence[Step]:
    imbalance = let("imbalance", QM * LF - QEX, "MWh")
    return imbalance, let("CIMB", imbalance * PIMB, "EUR")
