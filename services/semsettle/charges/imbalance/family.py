"""Family `imbalance`: DQ, then UNIMP under Part A of the Code, or CUNIMB and CIMB under Part B."""

from semsettle.charges.imbalance import formulas, inputs
from semsettle.charges.imbalance.charges import CIMB, CUNIMB, DQ, UNIMP
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.engine.reach import combined, that_day, until_next, widened
from semsettle.market import kinds
from semsettle.market.money import ZERO
from semsettle.quantities.dispatch import DISPATCH_READS, dispatch_quantity
from semsettle.quantities.metering import doubting_a_zero, metered
from semsettle.quantities.offers import offers
from semsettle.quantities.prices import PRICE_READS, market_price
from semsettle.quantities.units import holders, owed_to_one_holder


def _settle(periods: Periods[N]) -> None:
    part_b = periods.rules[inputs.REGIME] == "part_b"
    (QM, has_a_read), dispatched = metered(periods), dispatch_quantity(periods)
    was_dispatched = dispatched.size_is(">", ZERO)
    QM = doubting_a_zero(periods, QM, was_dispatched).citing(periods.rules.entry(inputs.REGIME))

    if periods.any(due := has_a_read | was_dispatched):
        periods.line(DQ, dispatched, where=due)
        quantity, amount = (_uninstructed_charge if part_b else _uninstructed_payment)(
            periods, QM, dispatched
        )
        periods.line(CUNIMB if part_b else UNIMP, quantity, owed_to_one_holder(periods, amount), where=due)

    if part_b:
        QEX = inputs.traded_quantity(periods)
        has_traded = QEX.size_is(">", ZERO)
        if periods.any(due := has_a_read | has_traded):
            QM = doubting_a_zero(periods, QM, dispatched.absent & has_traded)
            LF, PIMB = inputs.loss_factor(periods), market_price(periods)
            quantity, amount = formulas.imbalance_payment.results(QM=QM, LF=LF, QEX=QEX, PIMB=PIMB)
            periods.line(CIMB, quantity, owed_to_one_holder(periods, amount), where=due)


def _uninstructed_payment(periods: Periods[N], QM: N, DQ: N) -> tuple[N, N]:
    up_to, price = periods.table(offers("price"))
    DOP = formulas.dispatch_offer_price(DQ=DQ, up_to=up_to, price=price)
    modified = periods.rules[inputs.REGIME] == "part_a"
    payment = formulas.uninstructed_payment if modified else formulas.original_payment
    terms = _against_tolerance(periods, QM, DQ)
    amount = payment(**terms, SMP=market_price(periods), DOP=DOP)
    return terms["deviation"].needing(amount), amount


def _uninstructed_charge(periods: Periods[N], QM: N, DQ: N) -> tuple[N, N]:
    terms = _against_tolerance(periods, QM, DQ)
    beyond, amount = formulas.uninstructed_charge.results(**terms, PIMB=market_price(periods))
    return beyond, amount


def _against_tolerance(periods: Periods[N], QM: N, DQ: N) -> dict[str, N]:
    """The inputs that both parts of the Code share."""
    TOLOG, TOLUG = inputs.tolerances(periods, DQ)
    deviation, TOLOGLF, TOLUGLF = formulas.loss_adjusted.results(
        QM=QM, DQ=DQ, TOLOG=TOLOG, TOLUG=TOLUG, LF=inputs.loss_factor(periods)
    )
    DOG, PUG = inputs.discount_and_premium(periods)
    return {"deviation": deviation, "TOLOGLF": TOLOGLF, "TOLUGLF": TOLUGLF, "DOG": DOG, "PUG": PUG}


IMBALANCE = Family(
    name="imbalance",
    charges=(DQ, UNIMP, CUNIMB, CIMB),
    subjects=(
        *(kinds.METER_READ, kinds.DISPATCH_QUANTITY, kinds.TRADED_QUANTITY),
        *(kinds.PROFILE_INSTRUCTION, kinds.OTHER_INSTRUCTION, kinds.AVAILABILITY, kinds.AVERAGE_AVAILABILITY),
    ),
    reads=combined(
        DISPATCH_READS,
        dict.fromkeys((kinds.METER_READ, kinds.TRADED_QUANTITY), that_day),
        PRICE_READS,
        {kinds.FREQUENCY: that_day, kinds.DAILY_RATE: widened(that_day, before=1)},
        dict.fromkeys((kinds.OFFER, kinds.LOSS_FACTOR), until_next),
    ),
    holders=holders,
    period_rule=_settle,
    revision=2,
)
