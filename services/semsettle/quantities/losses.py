"""The loss factor (LF), by which a unit's energy counts at the market's trading point."""

from decimal import Decimal
from typing import Any

from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods, shared
from semsettle.engine.reach import Reach, until_next
from semsettle.engine.terms import Term, default_term, fact_term, given, lacking
from semsettle.market.kinds import LOSS_FACTOR, Series
from semsettle.market.periods import Span
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import has_no_plant

DEFAULT_LOSS_FACTOR = Parameter[Decimal]("imbalance.default_loss_factor")

LOSS_READS: dict[Series[Any], Reach] = {LOSS_FACTOR: until_next}

_NO_LOSSES = given(1, "a supplier or an assetless unit has no losses")


@shared
def loss_factor(periods: Periods[N]) -> N:
    """The default is an estimate, except for a supplier or an assetless unit."""
    if not periods.any((stated := periods.standing(loss_factors)).absent):
        return stated
    default = periods.everywhere(default_term(periods.rules, DEFAULT_LOSS_FACTOR, "loss factor taken as {}"))
    return stated.otherwise(default.replaced(periods.flag(has_no_plant), periods.everywhere(_NO_LOSSES)))


@derived
def loss_factors(facts: UnitFacts, span: Span) -> Timeline[Term]:
    stated = facts.through(LOSS_FACTOR, span)
    steps = ((fact.from_, fact_term(LOSS_FACTOR, fact, "loss_factor")) for fact in stated)
    return Timeline(((0, lacking("no loss factor")), *steps))
