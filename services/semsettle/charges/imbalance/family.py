"""Family `imbalance`: DQ, then UNIMP under Part A of the Code, or CUNIMB and CIMB under Part B."""

from semsettle.charges.imbalance import charges, formulas, inputs
from semsettle.charges.imbalance.charges import CIMB, CUNIMB, UNIMP
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Periods
from semsettle.engine.reach import combined, that_day
from semsettle.market import kinds
from semsettle.market.money import ZERO
from semsettle.quantities.acceptances.accepted import ACCEPTED_READS
from semsettle.quantities.dispatch import dispatch_quantity
from semsettle.quantities.losses import loss_factor
from semsettle.quantities.metered_energy import doubting_storage, metered_energy
from semsettle.quantities.metering import doubting_a_zero, metered
from semsettle.quantities.offers import offers
from semsettle.quantities.prices import PRICE_READS, TRADING_DAY_RATE_READS, market_price
from semsettle.quantities.trades import TRADE_READS, traded_quantity
from semsettle.quantities.units import WITHOUT_PLANT, holders, is_not_of_kind, owed_to_one_holder


def _settle(periods: Periods[N]) -> None:
    DQ = dispatch_quantity(periods)
    was_dispatched = DQ.size_is(">", ZERO)
    if periods.rules[inputs.REGIME] == "part_b":
        _uninstructed(periods, *metered_energy(periods, was_dispatched), DQ, was_dispatched)
        _imbalance(periods, DQ, was_dispatched)
    else:
        QM, has_a_read = metered(periods)
        _uninstructed(periods, doubting_a_zero(periods, QM, was_dispatched), has_a_read, DQ, was_dispatched)


def _uninstructed(periods: Periods[N], QM: N, has_a_read: Flag, DQ: N, was_dispatched: Flag) -> None:
    due = (has_a_read | was_dispatched) & periods.flag(is_not_of_kind(*WITHOUT_PLANT))
    periods.line(charges.DQ, DQ, where=due | was_dispatched)
    if not periods.any(due):
        return
    QM = QM.citing(periods.rules.entry(inputs.REGIME))
    if periods.rules[inputs.REGIME] == "part_b":
        charge, (quantity, amount) = CUNIMB, _uninstructed_charge(periods, QM, DQ)
    else:
        charge, (quantity, amount) = UNIMP, _uninstructed_payment(periods, QM, DQ)
    periods.line(charge, quantity, owed_to_one_holder(periods, amount), where=due)


def _imbalance(periods: Periods[N], DQ: N, was_dispatched: Flag) -> None:
    QEX = traded_quantity(periods)
    has_traded = QEX.size_is(">", ZERO)
    QM, has_a_read = metered_energy(periods, was_dispatched | (DQ.absent & has_traded))
    if periods.any(due := has_a_read | has_traded | (QEX.known & was_dispatched)):
        QM = doubting_storage(periods, QM).citing(periods.rules.entry(inputs.REGIME))
        LF, PIMB = loss_factor(periods), market_price(periods)
        quantity, amount = formulas.imbalance_payment.results(QM=QM, LF=LF, QEX=QEX, PIMB=PIMB)
        periods.line(CIMB, quantity, owed_to_one_holder(periods, amount), where=due)


def _uninstructed_payment(periods: Periods[N], QM: N, DQ: N) -> tuple[N, N]:
    up_to, price = periods.table(offers("price"))
    DOP = formulas.dispatch_offer_price(DQ=DQ, up_to=up_to, price=price)
    modified = periods.rules[inputs.REGIME] == "part_a"
    payment = formulas.uninstructed_payment if modified else formulas.original_payment
    terms, (DOG, PUG) = _against_tolerance(periods, QM, DQ), inputs.discount_and_premium(periods)
    amount = payment(**terms, SMP=market_price(periods), DOP=DOP, DOG=DOG, PUG=PUG)
    return terms["deviation"].needing(amount), amount


def _uninstructed_charge(periods: Periods[N], QM: N, DQ: N) -> tuple[N, N]:
    terms, (DOG, PUG) = _against_tolerance(periods, QM, DQ), inputs.discount_and_premium(periods)
    beyond, PIMB = formulas.uninstructed_quantity(**terms), market_price(periods).named("PIMB")
    offer_terms = inputs.offer_terms(periods, beyond, PIMB)
    amount = formulas.uninstructed_charge(
        deviation=terms["deviation"], beyond=beyond, PIMB=PIMB, offer_terms=offer_terms, DOG=DOG, PUG=PUG
    )
    return beyond.needing(PIMB), doubting_storage(periods, amount)


def _against_tolerance(periods: Periods[N], QM: N, DQ: N) -> dict[str, N]:
    """The inputs that both parts of the Code share."""
    TOLOG, TOLUG = inputs.tolerances(periods, DQ)
    deviation, TOLOGLF, TOLUGLF = formulas.loss_adjusted.results(
        QM=QM, DQ=DQ, TOLOG=TOLOG, TOLUG=TOLUG, LF=loss_factor(periods)
    )
    return {"deviation": deviation, "TOLOGLF": TOLOGLF, "TOLUGLF": TOLUGLF}


IMBALANCE = Family(
    name="imbalance",
    charges=(charges.DQ, UNIMP, CUNIMB, CIMB),
    subjects=(
        *(kinds.METER_READ, kinds.DISPATCH_QUANTITY, kinds.TRADED_QUANTITY, kinds.TRADE),
        *(kinds.PROFILE_INSTRUCTION, kinds.OTHER_INSTRUCTION, kinds.AVAILABILITY, kinds.AVERAGE_AVAILABILITY),
    ),
    reads=combined(
        ACCEPTED_READS,
        TRADE_READS,
        PRICE_READS,
        TRADING_DAY_RATE_READS,
        {kinds.METER_READ: that_day, kinds.FREQUENCY: that_day},
    ),
    holders=holders,
    period_rule=_settle,
    revision=3,
)
