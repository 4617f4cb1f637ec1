"""Family `access`: AA, ANOMN, EAV and XNOM for each nominated period, and the instructed imbalance."""

from decimal import Decimal

from semsettle.charges.access import formulas
from semsettle.charges.access.charges import AA, ANOMN, EAV, INSTRUCTED_IMBALANCE, XNOM
from semsettle.charges.access.entitlements import ESTIMATE_XNOM, PRICE_GOING_DOWN, entitlement, nomination
from semsettle.charges.imbalance.inputs import REGIME
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Periods
from semsettle.engine.reach import combined, that_day, until_next
from semsettle.market import kinds
from semsettle.quantities.dispatch import DISPATCH_READS
from semsettle.quantities.offers import offers
from semsettle.quantities.units import holders, owed_to_one_holder

# Two routes to one recurring decimal can differ in their last digit, and that is no move to be priced.
_NOISE_MWH = Decimal("1e-24")


def _settle(periods: Periods[N]) -> None:
    rules = periods.rules
    if rules[REGIME] == "part_b" or not periods.any(due := (nominated := nomination(periods)).known):
        return
    entitled = entitlement(periods, nominated)
    scheduled = periods.fact(kinds.EX_POST_SCHEDULE, "xnom_mw", "no ex-post schedule")
    if periods.any(due & scheduled.absent):
        stand_in = entitled.starting_point().doubted("XNOM taken as min(ANOMN, EAV)")
        scheduled = scheduled.otherwise(stand_in) if rules[ESTIMATE_XNOM] else scheduled
        scheduled = scheduled.citing(rules.entry(ESTIMATE_XNOM))
    scheduled = scheduled.named("XNOM")

    in_force = (rules.entry(REGIME), nominated.named("nominated"))
    for charge, level in ((AA, entitled.AA), (ANOMN, entitled.ANOMN), (EAV, entitled.EAV), (XNOM, scheduled)):
        periods.line(charge, level.citing(*in_force), where=due)
    _instructed_imbalance(periods, entitled.IQ, scheduled.citing(*in_force), due)


def _instructed_imbalance(periods: Periods[N], IQ: N, XNOM: N, due: Flag) -> None:
    up_to, price, price_down = periods.table(offers("price", periods.rules[PRICE_GOING_DOWN]))
    quantity = formulas.instructed_energy(IQ=IQ, XNOM=XNOM)
    amount = formulas.instructed_payment(IQ=IQ, XNOM=XNOM, up_to=up_to, price=price, price_down=price_down)
    offered = price[0].known
    if periods.any(due & price[0].absent):
        unpriced = quantity.withheld("it has an offer", offered)
        due = due & (offered | quantity.absent | unpriced.size_is(">", _NOISE_MWH))
    amount = amount.citing(periods.rules.entry(PRICE_GOING_DOWN))
    periods.line(INSTRUCTED_IMBALANCE, quantity, owed_to_one_holder(periods, amount), where=due)


ACCESS = Family(
    name="access",
    charges=(AA, ANOMN, EAV, XNOM, INSTRUCTED_IMBALANCE),
    subjects=(kinds.NOMINATION,),
    reads=combined(
        DISPATCH_READS,
        dict.fromkeys((kinds.NOMINATION, kinds.EX_POST_SCHEDULE, kinds.DAILY_RATE), that_day),
        {kinds.OFFER: until_next},
    ),
    holders=holders,
    period_rule=_settle,
    revision=2,
)
