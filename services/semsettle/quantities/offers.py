"""Offer curves, each standing until the next."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from operator import attrgetter

from semsettle.engine.expressions import Step, larger, let, smaller
from semsettle.engine.formulas import X, Xs, formula, numbered
from semsettle.engine.periods import Lookup, TermTable
from semsettle.engine.terms import Term, fact_term, lacking
from semsettle.market.facts import OfferStep
from semsettle.market.kinds import OFFER
from semsettle.market.periods import Span
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

_NO_OFFER = [lacking("no offer")]


@cache
def offers(*prices: str) -> Lookup[TermTable]:
    """Looks up the `up_to_mw` of each step, in rising order, and then each of these columns of prices."""

    @derived
    def lookup(facts: UnitFacts, span: Span) -> Timeline[TermTable]:
        columns = ("up_to_mw", *prices)
        tables = {0: [_NO_OFFER] * len(columns)}
        for time, group in groupby(facts.through(OFFER, span), attrgetter("from_")):
            steps = list(group)
            tables[time] = [[_term(step, column) for step in steps] for column in columns]
        return Timeline(tables.items())

    return lookup


def moved_on_each_step(origin: X, target: X, up_to: Xs) -> Sequence[Step]:
    """The MW of a move that lie on each step. The first step has no lower end, and the last no upper."""

    def on_step(level: X, index: int) -> X:
        above = larger(level, up_to[index - 1]) if index else level
        return smaller(above, up_to[index]) if index < len(up_to) - 1 else above

    return [
        let(numbered("moved", index, len(up_to)), on_step(target, index) - on_step(origin, index), "MW")
        for index in range(len(up_to))
    ]


@formula("A move along an offer curve, negative going down (assumed)")
def move(*, origin: X, target: X, up_to: Xs) -> Sequence[Step]:
    return moved_on_each_step(origin, target, up_to)


def _term(step: OfferStep, column: str) -> Term:
    """An empty `dec_price` is `price`."""
    return fact_term(OFFER, step, "price" if getattr(step, column) is None else column)
