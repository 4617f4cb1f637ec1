"""A year's sums, added from daily sums that the store keeps, so that a new period rereads one day."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from semsettle.charges.chp.formulas import non_chp_top_up
from semsettle.charges.chp.years import TradingYear
from semsettle.engine.notation import readable
from semsettle.engine.terms import Cited, Term, given
from semsettle.market.facts import ChpGeneration, ChpReconciliation, ChpSupply
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY, F, Series
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import utc_text
from semsettle.market.unit_facts import UnitFacts


class Supply(NamedTuple):
    periods: Decimal
    purchases: Term
    imports: Term
    top_up: Term
    demand: Term
    sales: Term
    exports: Term
    non_chp_top_up: Term
    reconciled: Term


class Generation(NamedTuple):
    periods: Decimal
    tradable: Term
    sales: Term
    top_up: Term
    spill: Term


def supply(facts: UnitFacts, year: TradingYear) -> Supply | None:
    """None for a year with no period's data."""

    def volumes(period: ChpSupply) -> Sequence[Decimal]:
        _, *every = period
        return ONE, *every, *non_chp_top_up.decimals(**dict(zip(non_chp_top_up.inputs, every, strict=True)))

    if not (sums := _summed(facts, CHP_SUPPLY, year, "chp-supply-1", volumes)):
        return None
    [each_period] = non_chp_top_up.traced().results
    names = (*ChpSupply._fields[1:], readable(each_period.cases[0].result))
    return Supply._make((*_terms(facts, CHP_SUPPLY, year, names, sums), _reconciled(facts, year)))


def generation(facts: UnitFacts, year: TradingYear) -> Generation | None:
    sums = _summed(facts, CHP_GENERATION, year, "chp-generation-1", lambda period: (ONE, *period[1:]))
    return (
        Generation._make(_terms(facts, CHP_GENERATION, year, ChpGeneration._fields[1:], sums))
        if sums
        else None
    )


def _terms(
    facts: UnitFacts, series: Series[Any], year: TradingYear, names: Sequence[str], sums: Sequence[Decimal]
) -> list[Any]:
    """The count of periods, and then a term for each sum."""
    (periods, *volumes), cited = sums, partial(_facts_of, facts, series, year)
    over = f"over {periods:,f} of the {year.periods:,} periods of {year.span}"
    return [
        periods,
        *(given(mwh, f"the sum of {name} {over}", cited) for name, mwh in zip(names, volumes, strict=True)),
    ]


def _reconciled(facts: UnitFacts, year: TradingYear) -> Term:
    """Those that the closing of the books sends to the next year are cited too: they explain an absence."""
    in_time, _ = _by_closing(facts, year)
    _, late = _by_closing(facts, year.previous) if year.number > 1 else (ZERO, ZERO)

    def cited() -> Iterator[Cited]:
        yield from _facts_of(facts, CHP_RECONCILIATION, year)
        if year.number > 1:
            earlier = facts.between(CHP_RECONCILIATION, *year.previous.span.instants)
            yield Cited(
                CHP_RECONCILIATION, [row for row in earlier if row.settled >= year.previous.books_close]
            )

    about = f"the year's volumes settled before {utc_text(year.books_close)}, and last year's late ones"
    return given(in_time + late, about, cited)


def _by_closing(facts: UnitFacts, year: TradingYear) -> Sequence[Decimal]:
    """The volumes that start in the year: those settled before its books close, and those after."""
    close = year.books_close

    def volumes(volume: ChpReconciliation) -> Sequence[Decimal]:
        return (volume.reconciled_mwh, ZERO) if volume.settled < close else (ZERO, volume.reconciled_mwh)

    return _summed(facts, CHP_RECONCILIATION, year, f"chp-reconciled-1-{close}", volumes) or (ZERO, ZERO)


def _facts_of(facts: UnitFacts, series: Series[Any], year: TradingYear) -> Iterator[Cited]:
    facts.expect(year.span)
    yield Cited(series, facts.between(series, *year.span.instants))


def _summed(
    facts: UnitFacts,
    series: Series[F],
    year: TradingYear,
    name: str,
    volumes: Callable[[F], Sequence[Decimal]],
) -> Sequence[Decimal]:
    days = facts.summaries(series, year.span, name, lambda day: _column_sums(map(volumes, day)))
    return _column_sums(list(map(Decimal, sums)) for sums in days.values() if sums)


def _column_sums(rows: Iterable[Sequence[Decimal]]) -> Sequence[Decimal]:
    return [sum(column, ZERO) for column in zip(*rows, strict=True)]
