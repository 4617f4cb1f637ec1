"""The market's price in each period, and the loss factor by which a unit's energy is worth it."""

from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.engine.terms import Term, fact_term, lacking
from semsettle.market.kinds import LOSS_FACTOR, PRICE
from semsettle.market.periods import Span
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived


def market_price(periods: Periods[N]) -> N:
    """SMP or, in today's market, the imbalance price."""
    return periods.fact(PRICE, "price", "no price")


@derived
def loss_factors(facts: UnitFacts, span: Span) -> Timeline[Term]:
    stated = facts.through(LOSS_FACTOR, span)
    steps = ((fact.from_, fact_term(LOSS_FACTOR, fact, "loss_factor")) for fact in stated)
    return Timeline(((0, lacking("no loss factor")), *steps))
