"""A period's accepted offers and bids, band by band, in loss-adjusted MWh."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from itertools import zip_longest
from typing import Generic, NamedTuple

from semsettle.engine.formulas import N, numbered
from semsettle.engine.numbers import Flag
from semsettle.engine.one_period import duration
from semsettle.engine.periods import Parts, Periods, Stretches, shared
from semsettle.engine.reach import combined, until_next
from semsettle.engine.terms import given, lacking
from semsettle.market.kinds import OFFER
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD
from semsettle.market.rulebook import Parameter
from semsettle.quantities.acceptances import formulas
from semsettle.quantities.acceptances.pieces import pieces
from semsettle.quantities.allowance import (
    ALLOWANCE_CUTS,
    CONSTRAINT,
    UNKNOWN_CAUSE,
    Allowance,
    is_ambiguous,
    seconds_open,
)
from semsettle.quantities.dispatch import DISPATCH_READS, dispatch_quantity, doubting_the_kind, published_dq
from semsettle.quantities.integrals import energy, held_area
from semsettle.quantities.losses import LOSS_READS, loss_factor
from semsettle.quantities.notifications import NOTIFICATION_READS, is_notified, is_wholly_notified
from semsettle.quantities.offers import UNBOUNDED, bands, offers
from semsettle.quantities.profile import TAKEN_AS_PUMPING
from semsettle.quantities.setpoints import AMBIGUOUS
from semsettle.quantities.units import WITHOUT_PLANT, is_not_of_kind, is_variable, registered

PROFILE_WITHIN = Parameter[Decimal]("balancing.profile_within_mwh")
WIND_AND_SOLAR_PRICE = Parameter[Decimal]("balancing.wind_and_solar_price")

ACCEPTED_READS = combined(DISPATCH_READS, LOSS_READS, NOTIFICATION_READS, {OFFER: until_next})

NEGLIGIBLE = Decimal("1e-9")
"""MWh. Two routes to one recurring decimal can differ in their last digit, and that is no quantity."""

_notifies = is_not_of_kind("wind", "solar", *WITHOUT_PLANT, "interconnector", "chp_supplier", "chp_generator")

_NOTHING = given(0, "the unit has none")
_FULLY_FIRM = given(UNBOUNDED, "no firm_mw in the register, so no limit")


class Accepted(NamedTuple, Generic[N]):
    """Each list has the same length, with its bands cheapest first. A unit that was not moved has zeros."""

    QFPN: N
    offer: Sequence[N]
    offer_price: Sequence[N]
    bid: Sequence[N]
    bid_price: Sequence[N]
    non_firm: Sequence[N]
    curtailed: Sequence[N]


@shared
def accepted(periods: Periods[N]) -> Accepted[N]:
    zero = periods.everywhere(_NOTHING)
    found = Accepted(zero, *[[zero]] * 6)
    if periods.any(variable := periods.flag(is_variable)):
        found = found._replace(bid=[zero.doubted(AMBIGUOUS, variable & is_ambiguous(periods))])
        held: Flag = False
        for seconds in seconds_open(periods):
            held = held | (variable & seconds.size_is(">", ZERO))
        if periods.any(held):
            found = _replaced(found, held, _by_setpoints(periods, held, zero), zero)
    if periods.any(notifies := periods.flag(_notifies)):
        planned = notifies & periods.flag(is_wholly_notified)
        if periods.any(unplanned := notifies ^ planned):
            found = _replaced(found, unplanned, _without_a_plan(periods), zero)
        if periods.any(planned):
            found = _replaced(found, planned, _by_profile(periods, planned, zero), zero)
    return found


def _replaced(ours: Accepted[N], where: Flag, theirs: Accepted[N], zero: N) -> Accepted[N]:
    lists = (
        [own.replaced(where, other) for own, other in zip_longest(*both, fillvalue=zero)]
        for both in zip(ours[1:], theirs[1:], strict=True)
    )
    return Accepted(ours.QFPN.replaced(where, theirs.QFPN), *lists)


def _without_a_plan(periods: Periods[N]) -> Accepted[N]:
    """Nothing is known. Its notes name the DQ and the offer too, if they are missing."""
    none, part = (
        periods.everywhere(lacking(f"no notification{when}")) for when in ("", " for part of the period")
    )
    unknown, QD = none.replaced(periods.flag(is_notified), part).named("N"), dispatch_quantity(periods)
    _, (price, *_) = periods.table(offers("price"))
    for needed in (QD, price.named("price")):
        unknown = unknown.replaced(needed.absent, unknown.needing(needed))
    return Accepted(unknown, *[[unknown]] * 6)._replace(curtailed=[periods.everywhere(_NOTHING)])


def _by_setpoints(periods: Periods[N], where: Flag, zero: N) -> Accepted[N]:
    """Wind or solar plans to give what is available, so it has bids alone."""
    parts = partial(_areas_turned_down, Allowance(periods), _firm(periods))
    planned, *areas = periods.over_stretches(parts, ALLOWANCE_CUTS, where)
    bid, non_firm, curtailed = (
        _quantities(periods, name, [area])
        for name, area in zip(("bid", "non_firm", "curtailed"), areas, strict=True)
    )
    price = [periods.parameter(WIND_AND_SOLAR_PRICE).named("price")]
    return Accepted(energy(area=planned).named("QFPN"), [zero], price, bid, price, non_firm, curtailed)


def _areas_turned_down(allowed: Allowance[N], firm: N, stretches: Stretches[N]) -> Sequence[N]:
    A, seconds = allowed.level(stretches, ()), stretches.seconds
    areas = formulas.turned_down_areas.results(
        A=A,
        D=allowed.level(stretches),
        uncurtailed=allowed.level(stretches, (CONSTRAINT, UNKNOWN_CAUSE)),
        firm=stretches.of_period(firm),
        seconds=seconds,
    )
    return held_area(level=A, seconds=seconds), *areas


class _Edges(NamedTuple, Generic[N]):
    offer_lower: Sequence[N]
    offer_upper: Sequence[N]
    bid_lower: Sequence[N]
    bid_upper: Sequence[N]
    firm: N

    def in_each(self, parts: Parts[N]) -> "_Edges[N]":
        offer_lower, offer_upper, bid_lower, bid_upper = (list(map(parts.of_period, own)) for own in self[:4])
        return _Edges(offer_lower, offer_upper, bid_lower, bid_upper, parts.of_period(self.firm))

    def areas(self, plan: N, D: N, A: N, seconds: N) -> list[N]:
        """Each band's offer, then each one's bid, and then each one's non-firm bid. All share A's doubts."""
        up = formulas.offer_areas.results(
            N=plan, D=D.needing(A), seconds=seconds, lower=self.offer_lower, upper=self.offer_upper
        )
        down = formulas.bid_areas.results(
            N=plan, D=D, A=A, firm=self.firm, seconds=seconds, lower=self.bid_lower, upper=self.bid_upper
        )
        return [*up, *down]


def _by_profile(periods: Periods[N], where: Flag, zero: N) -> Accepted[N]:
    offer_lower, offer_upper, offer_price = periods.table(bands("price"), _NOTHING)
    bid_lower, bid_upper, bid_price = periods.table(bands("dec_price"), _NOTHING)
    edges = _Edges(offer_lower, offer_upper, bid_lower, bid_upper, _firm(periods))
    N_area, D_area, A_area, *areas = periods.over_pieces(partial(_areas_of_pieces, edges), pieces, where)

    gap = formulas.gap_from_profile(QD=published_dq(periods), D_area=D_area)
    unlike, unknown = where & gap.size_is(">", periods.rules[PROFILE_WITHIN]), where & D_area.absent
    if periods.any(unlike | unknown):
        QD = dispatch_quantity(periods)
        QD = QD.replaced(unlike, QD.citing(gap, periods.rules.entry(PROFILE_WITHIN)))
        QD = QD.doubted("the published DQ is not the profile's, so the period's means stood in", unlike)
        QD = QD.doubted("there is no instruction profile, so the period's means stood in", unknown)
        plan, D, A = formulas.mean_levels.results(N_area=N_area, QD=QD, A_area=A_area)
        means = edges.areas(plan, D, A, periods.everywhere(duration(0, PERIOD)))
        areas = [area.replaced(unlike | unknown, mean) for area, mean in zip(areas, means, strict=True)]

    areas, count = [doubting_the_kind(periods, area) for area in areas], len(offer_price)
    offer, bid, non_firm = (
        _quantities(periods, name, areas[index * count : (index + 1) * count])
        for index, name in enumerate(("offer", "bid", "non_firm"))
    )
    QFPN = energy(area=N_area).named("QFPN")
    return Accepted(QFPN, offer, offer_price, bid, bid_price, non_firm, [zero] * count)


def _areas_of_pieces(edges: _Edges[N], parts: Parts[N]) -> Sequence[N]:
    seconds, plan = parts.number("seconds"), parts.number("N").named("N")
    D = parts.number("D").named("D").doubted(TAKEN_AS_PUMPING, parts.flag("rests_on_a_guess"))
    A = parts.number("A").named("A").doubted("availability taken as unbounded", parts.flag("unbounded"))
    under = (held_area(level=level, seconds=seconds) for level in (plan, D, A))
    return *under, *edges.in_each(parts).areas(plan, D, A, seconds)


def _firm(periods: Periods[N]) -> N:
    return periods.standing(registered("firm_mw")).otherwise(periods.everywhere(_FULLY_FIRM))


def _quantities(periods: Periods[N], name: str, areas: Sequence[N]) -> list[N]:
    quantities = formulas.accepted_quantities.results(area=areas, LF=loss_factor(periods))
    return [own.named(numbered(name, index, len(areas))) for index, own in enumerate(quantities)]
