"""Offer curves, each standing until the next."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby, pairwise
from operator import attrgetter

from semsettle.engine.expressions import Step, larger, let, smaller
from semsettle.engine.formulas import X, Xs, formula, numbered
from semsettle.engine.periods import Lookup, TermTable
from semsettle.engine.terms import Term, fact_term, given, lacking
from semsettle.market.facts import OfferStep
from semsettle.market.kinds import OFFER
from semsettle.market.periods import Span
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

UNBOUNDED = 10_000_000
"""MW. It stands for no limit, even if it holds for one second and is then averaged over a period."""

_NO_OFFER = [lacking("no offer")]
_NO_LOWER_EDGE = given(-UNBOUNDED, "the offer's first step has no lower edge")
_NO_UPPER_EDGE = given(UNBOUNDED, "the offer's last step has no upper edge")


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


@cache
def bands(price: str) -> Lookup[TermTable]:
    """Looks up each step's lower edge, upper edge and price: cheapest first, and of equals the lower."""

    @derived
    def lookup(facts: UnitFacts, span: Span) -> Timeline[TermTable]:
        curves = offers(price)(facts, span)
        return Timeline(zip(curves.times, (_by_price(*curve) for curve in curves.values), strict=True))

    return lookup


def _by_price(up_to: Sequence[Term], prices: Sequence[Term]) -> TermTable:
    if prices is _NO_OFFER:
        return [_NO_OFFER] * 3
    rising = (_NO_LOWER_EDGE, *up_to[:-1], _NO_UPPER_EDGE)
    edges = pairwise(edge.named(f"edge_{index}") for index, edge in enumerate(rising))
    steps = [(*own, price) for own, price in zip(edges, prices, strict=True)]
    return list(zip(*sorted(steps, key=lambda step: step[-1].decimal), strict=True))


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
