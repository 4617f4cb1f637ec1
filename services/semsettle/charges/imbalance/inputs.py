"""The inputs of the imbalance formulas, with the defaults that may stand in."""

from collections.abc import Sequence
from decimal import Decimal

from semsettle.charges.imbalance import formulas
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.engine.terms import Term, default_term, given
from semsettle.market.kinds import FREQUENCY
from semsettle.market.money import ZERO
from semsettle.market.periods import Span, day_start
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.acceptances.accepted import NEGLIGIBLE, accepted
from semsettle.quantities.availability import highest_availability
from semsettle.quantities.units import registered

REGIME = Parameter[str]("imbalance.regime")
DISCOUNT = Parameter[Decimal]("imbalance.dog")
PREMIUM = Parameter[Decimal]("imbalance.pug")
TOLERANCE_SHARE = Parameter[Decimal]("imbalance.tolerance_share")
TOLERANCE_FLOOR = Parameter[Decimal]("imbalance.tolerance_floor_mw")
FREQUENCY_REGULATION = Parameter[Decimal]("imbalance.frequency_regulation")
NOMINAL_HZ = Parameter[Decimal]("imbalance.nominal_hz")
OFFER_TERMS = Parameter[str]("imbalance.offer_terms")

_TERMS = {"absolute": formulas.absolute_terms, "signed": formulas.signed_terms}
_NO_TERMS = given(0, "no accepted offer or bid counts")


def discount_and_premium(periods: Periods[N]) -> tuple[N, N]:
    """DOG and PUG."""
    return (
        periods.standing(registered("dog")).otherwise(periods.parameter(DISCOUNT)),
        periods.standing(registered("pug")).otherwise(periods.parameter(PREMIUM)),
    )


def offer_terms(periods: Periods[N], beyond: N, PIMB: N) -> N:
    """What the prices of undelivered offers and bids add to CUNIMB, before DOG or PUG."""
    choice = periods.rules.entry(OFFER_TERMS)
    nothing, some = periods.everywhere(_NO_TERMS), beyond.size_is(">", NEGLIGIBLE)
    if periods.rules[OFFER_TERMS] == "none" or not periods.any(some):
        return nothing.citing(choice)
    moved = accepted(periods)
    terms = _TERMS[periods.rules[OFFER_TERMS]](
        beyond=beyond,
        PIMB=PIMB,
        offer=moved.offer,
        offer_price=moved.offer_price,
        bid=moved.bid,
        bid_price=moved.bid_price,
    )
    left_out = nothing.doubted("accepted offers and bids are not known, so their terms are left out")
    return nothing.replaced(some, terms.otherwise(left_out)).citing(choice)


def tolerances(periods: Periods[N], DQ: N) -> Sequence[N]:
    """TOLOG and TOLUG."""
    nominal = periods.everywhere(default_term(periods.rules, NOMINAL_HZ, "frequency taken as {} Hz"))
    return formulas.tolerances.results(
        DQ=DQ,
        f=periods.fact(FREQUENCY, "hz", "no frequency").otherwise(nominal),
        RC=periods.filled(periods.standing(registered("capacity_mw")), _default_capacity),
        share=periods.parameter(TOLERANCE_SHARE),
        floor=periods.parameter(TOLERANCE_FLOOR),
        regulation=periods.parameter(FREQUENCY_REGULATION),
        nominal=periods.parameter(NOMINAL_HZ),
    )


@derived
def _default_capacity(facts: UnitFacts, span: Span) -> Timeline[Term]:
    steps = []
    for day in span.days():
        if highest := highest_availability(facts, day):
            found = given(max(highest.decimal, ZERO), "the day's highest availability", *highest.grounds)
            steps.append((day_start(day), found.doubted("capacity taken as the day's highest availability")))
        else:
            steps.append(
                (day_start(day), given(0, "no capacity or availability").doubted("capacity taken as 0"))
            )
    return Timeline(steps)
