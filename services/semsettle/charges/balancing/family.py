"""Family `balancing`: accepted offers and bids, and the premium, discount and curtailment money on them."""

from collections.abc import Sequence

from semsettle.charges.balancing import formulas
from semsettle.charges.balancing.charges import CCURL, CDISCOUNT, CPREMIUM, QAB, QAO
from semsettle.charges.imbalance.inputs import REGIME
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Parts, Periods, shared
from semsettle.engine.reach import combined
from semsettle.engine.terms import given, lacking
from semsettle.market import kinds
from semsettle.market.money import ZERO
from semsettle.quantities.acceptances.accepted import ACCEPTED_READS, NEGLIGIBLE, accepted
from semsettle.quantities.allowance import CURTAILMENT, seconds_open
from semsettle.quantities.dispatch import dispatch_quantity
from semsettle.quantities.losses import loss_factor
from semsettle.quantities.metered_energy import doubting_storage, metered_energy
from semsettle.quantities.notifications import is_notified
from semsettle.quantities.prices import PRICE_READS, TRADING_DAY_RATE_READS, market_price
from semsettle.quantities.trades import TRADE_READS, doubting_auctions_alone, traded_quantity
from semsettle.quantities.units import SETPOINT_SERIES, holders, is_variable, owed_to_one_holder, registered

_NO_TRADES = "no trades to give a curtailment price"
_NOT_PAID_BACK = given(0, "nothing is paid back, so no price is needed")


def _settle(periods: Periods[N]) -> None:
    if periods.rules[REGIME] != "part_b":
        return
    moved = accepted(periods)
    offers, bids = formulas.all_offers(offer=moved.offer), formulas.all_bids(bid=moved.bid)
    if periods.any(offered := _may_be_some(periods, offers)):
        _line(periods, QAO, offers, None, offered)
        _premium(periods, offered)
    if periods.any(bid := _may_be_some(periods, bids)):
        _line(periods, QAB, bids, None, bid)
        _discount(periods, bid)
        _curtailment(periods)


def _may_be_some(periods: Periods[N], quantity: N) -> Flag:
    """One that is not known counts, unless nothing shows that the unit ran or planned to."""
    some = quantity.size_is(">", NEGLIGIBLE)
    if not periods.any(quantity.absent):
        return some
    was_dispatched = dispatch_quantity(periods).size_is(">", ZERO)
    return some | quantity.absent & (periods.flag(is_variable) | was_dispatched | periods.flag(is_notified))


def _premium(periods: Periods[N], due: Flag) -> None:
    moved = accepted(periods)
    quantity, amount = formulas.premium_payment.results(
        **_exclusions(periods), PIMB=market_price(periods), offer=moved.offer, price=moved.offer_price
    )
    _line(periods, CPREMIUM, quantity, amount, due)


def _discount(periods: Periods[N], due: Flag) -> None:
    moved = accepted(periods)
    quantity, amount = formulas.discount_payment.results(
        **_exclusions(periods),
        PIMB=market_price(periods),
        bid=moved.bid,
        non_firm=moved.non_firm,
        curtailed=moved.curtailed,
        price=moved.bid_price,
    )
    amount = amount.doubted("access taken as fully firm", periods.standing(registered("firm_mw")).absent)
    _line(periods, CDISCOUNT, quantity, amount, due)


def _curtailment(periods: Periods[N]) -> None:
    moved, PIMB = accepted(periods), market_price(periods).named("PIMB")
    due = (curtailed := moved.curtailed[0]).size_is(">", NEGLIGIBLE)
    if periods.any(curtailed.absent):
        due = due | curtailed.absent & seconds_open(periods)[CURTAILMENT].size_is(">", ZERO)
    if not periods.any(due):
        return
    quantity = formulas.curtailment_quantity(**_exclusions(periods), bid=moved.bid[0], curtailed=curtailed)
    weight = periods.over_facts(kinds.TRADE, lambda trade: _weighted(trade)[0], _NO_TRADES)
    worth = periods.over_facts(kinds.TRADE, lambda trade: _weighted(trade)[1], _NO_TRADES)
    weight = weight.replaced(
        weight.absent | weight.size_is("<=", ZERO), periods.everywhere(lacking(_NO_TRADES))
    )
    amount = formulas.curtailment_payment(
        quantity=quantity, worth=doubting_auctions_alone(periods, worth), weight=weight, PIMB=PIMB
    )
    nothing = periods.everywhere(_NOT_PAID_BACK).needing(PIMB)
    _line(periods, CCURL, quantity, amount.replaced(quantity.size_is("<=", NEGLIGIBLE), nothing), due)


def _weighted(trade: Parts[N]) -> Sequence[N]:
    return formulas.weighted_trade.results(
        trade_mwh=trade.number("trade_mwh"), trade_price=trade.number("trade_price")
    )


@shared
def _exclusions(periods: Periods[N]) -> dict[str, N]:
    """The two totals that are spread over the bands."""
    undelivered, bias = formulas.undelivered_and_bias.results(
        QM=metered_energy(periods, output_expected=True)[0],
        QD=dispatch_quantity(periods),
        QEX=traded_quantity(periods),
        QFPN=accepted(periods).QFPN,
        LF=loss_factor(periods),
    )
    return {"undelivered": undelivered, "bias": bias}


def _line(periods: Periods[N], charge: Charge, quantity: N, amount: N | None, due: Flag) -> None:
    quantity = doubting_storage(periods, quantity).citing(periods.rules.entry(REGIME))
    periods.line(charge, quantity, amount and owed_to_one_holder(periods, amount), where=due)


BALANCING = Family(
    name="balancing",
    charges=(QAO, QAB, CPREMIUM, CDISCOUNT, CCURL),
    subjects=(
        *(kinds.NOTIFICATION, kinds.DISPATCH_QUANTITY, kinds.PROFILE_INSTRUCTION, kinds.OTHER_INSTRUCTION),
        *SETPOINT_SERIES,
    ),
    reads=combined(ACCEPTED_READS, TRADE_READS, PRICE_READS, TRADING_DAY_RATE_READS),
    holders=holders,
    period_rule=_settle,
)
