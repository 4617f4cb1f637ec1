"""Family `imbalance`: DQ, then UNIMP under Part A of the Code, or CUNIMB and CIMB under Part B."""

from semsettle.charges.imbalance import formulas, inputs
from semsettle.charges.imbalance.charges import CIMB, CUNIMB, DQ, UNIMP
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.engine.reach import combined, that_day, until_next
from semsettle.market import kinds
from semsettle.market.money import ZERO
from semsettle.quantities.dispatch import DISPATCH_READS, dispatch_quantity
from semsettle.quantities.metering import metered, read_by_semo
from semsettle.quantities.offers import offers
from semsettle.quantities.prices import market_price
from semsettle.quantities.units import holders


def _settle(periods: Periods[N]) -> None:
    regime = periods.rules[inputs.REGIME]
    (QM, has_a_read), dispatched = metered(periods), dispatch_quantity(periods)
    was_dispatched = dispatched.size_is(">", ZERO)
    if periods.any(suspect := read_by_semo(periods) & was_dispatched):
        QM = QM.doubted("SEMO's meter read of 0 may be a placeholder", suspect & QM.size_is("<=", ZERO))
    QM = QM.citing(periods.rules.entry(inputs.REGIME))

    if periods.any(due := has_a_read | was_dispatched):
        periods.line(DQ, dispatched, where=due)
        if regime == "part_b":
            periods.line(CUNIMB, *_uninstructed_charge(periods, QM, dispatched), where=due)
        else:
            periods.line(UNIMP, *_uninstructed_payment(periods, QM, dispatched), where=due)

    if regime == "part_b":
        QEX = periods.fact(kinds.TRADED_QUANTITY, "traded_mwh", "no traded quantity")
        if periods.any(QEX.known):
            LF, PIMB = inputs.loss_factor(periods), market_price(periods)
            periods.line(
                CIMB, *formulas.imbalance_payment.results(QM=QM, LF=LF, QEX=QEX, PIMB=PIMB), where=QEX.known
            )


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
        *(kinds.PROFILE_INSTRUCTION, kinds.AVAILABILITY, kinds.AVERAGE_AVAILABILITY),
    ),
    reads=combined(
        DISPATCH_READS,
        dict.fromkeys((kinds.METER_READ, kinds.TRADED_QUANTITY), that_day),
        dict.fromkeys((kinds.PRICE, kinds.FREQUENCY, kinds.DAILY_RATE), that_day),
        dict.fromkeys((kinds.OFFER, kinds.LOSS_FACTOR), until_next),
    ),
    holders=holders,
    period_rule=_settle,
)
