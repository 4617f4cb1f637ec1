"""Accepted quantities (Trading and Settlement Code Part B, F.6), all recalled and assumed.

N is the unit's plan, D its dispatch and A its availability, in MW. A band runs from `lower` to `upper`, and
every list has its bands cheapest first.
"""

from collections.abc import Sequence

from semsettle.engine.expressions import Case, Step, larger, let, smaller, total, within
from semsettle.engine.formulas import TPD, X, Xs, formula, numbered
from semsettle.market.periods import HOUR, PERIOD


def _between(low: X, high: X, band: tuple[X, X] | None = None) -> X:
    """The MW from `low` up to `high` that lie inside the band, or 0."""
    if band:
        low, high = larger(low, band[0]), smaller(high, band[1])
    return larger(high - low, 0)


def each_band(name: str, results: Sequence[X | Sequence[Case]], measure: str = "") -> list[Step]:
    return [let(numbered(name, index, len(results)), own, measure) for index, own in enumerate(results)]


@formula("Part B, F.6 (assumed): the offer in each band, through a piece of a period")
def offer_areas(*, N: X, D: X, seconds: X, lower: Xs, upper: Xs) -> Sequence[Step]:
    bands = zip(lower, upper, strict=True)
    return each_band("offer_area", [_between(N, D, band) * seconds for band in bands], "MW s")


@formula("Part B, F.6 (assumed): the bid in each band, and then the part of each that is not firm")
def bid_areas(*, N: X, D: X, A: X, firm: X, seconds: X, lower: Xs, upper: Xs) -> Sequence[Step]:
    T, bands = let("T", smaller(N, A), "MW"), list(zip(lower, upper, strict=True))
    return (
        *each_band("bid_area", [_between(D, T, band) * seconds for band in bands], "MW s"),
        *each_band("non_firm_area", [_between(larger(D, firm), T, band) * seconds for band in bands], "MW s"),
    )


@formula("Part B, F.6 (assumed): wind or solar's one band. `uncurtailed` is A under its other setpoints")
def turned_down_areas(*, A: X, D: X, uncurtailed: X, firm: X, seconds: X) -> Sequence[Step]:
    return (
        let("bid_area", _between(D, A) * seconds, "MW s"),
        let("non_firm_area", _between(larger(D, firm), A) * seconds, "MW s"),
        let("curtailed_area", _between(D, uncurtailed) * seconds, "MW s"),
    )


@formula("How far a published DQ is from the instruction profile's (assumed)")
def gap_from_profile(*, QD: X, D_area: X) -> Step:
    return let("gap", abs(QD - D_area / HOUR), "MWh")


@formula("The levels that hold throughout a period whose profile is missing or is not believed (assumed)")
def mean_levels(*, N_area: X, QD: X, A_area: X) -> Sequence[Step]:
    return (
        let("mean_N", N_area / PERIOD, "MW"),
        let("mean_D", QD / TPD, "MW"),
        let("mean_A", A_area / PERIOD, "MW"),
    )


@formula("Part B, F.6 (assumed): each band's area over the period, as loss-adjusted energy")
def accepted_quantities(*, area: Xs, LF: X) -> Sequence[Step]:
    return each_band("accepted", [LF * own / HOUR for own in area], "MWh")


def spread(name: str, size: X, over: Xs, *, dearest_first: bool = False) -> list[Step]:
    """Fills one band before the next. What is left over is dropped, and a negative size fills none."""

    def left_for(index: int) -> X:
        earlier = over[index + 1 :] if dearest_first else over[:index]
        return size - total(earlier) if earlier else size

    return each_band(name, [within(left_for(index), 0, room) for index, room in enumerate(over)], "MWh")


def undelivered_offers(undelivered: X, offer: Xs) -> list[Step]:
    return spread("undelivered_offer", -undelivered, offer, dearest_first=True)


def undelivered_bids(undelivered: X, bid: Xs) -> list[Step]:
    return spread("undelivered_bid", undelivered, bid)
