"""A year's sums, added from daily sums that the store keeps, so that a new period rereads one day."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from semsettle.charges.chp.formulas import Generation, Supply, non_chp_top_up
from semsettle.charges.chp.years import TradingYear
from semsettle.market.facts import ChpGeneration, ChpReconciliation, ChpSupply
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY, F, Series
from semsettle.market.money import ONE, ZERO
from semsettle.market.unit_facts import UnitFacts


def supply(facts: UnitFacts, year: TradingYear) -> Supply | None:
    """None for a year with no period's data."""

    def terms(period: ChpSupply) -> Sequence[Decimal]:
        return ONE, *period[1:], non_chp_top_up(period)

    if not (sums := _summed(facts, CHP_SUPPLY, year, "chp-supply-1", terms)):
        return None
    late = _reconciled(facts, year.previous)[1] if year.number > 1 else ZERO
    return Supply(*sums)._replace(reconciled=_reconciled(facts, year)[0] + late)


def generation(facts: UnitFacts, year: TradingYear) -> Generation | None:
    def terms(period: ChpGeneration) -> Sequence[Decimal]:
        return ONE, *period[1:]

    sums = _summed(facts, CHP_GENERATION, year, "chp-generation-1", terms)
    return Generation(*sums) if sums else None


def _reconciled(facts: UnitFacts, year: TradingYear) -> Sequence[Decimal]:
    """The volumes that start in the year: those settled before its books close, and those after."""
    close = year.books_close

    def terms(volume: ChpReconciliation) -> Sequence[Decimal]:
        return (volume.reconciled_mwh, ZERO) if volume.settled < close else (ZERO, volume.reconciled_mwh)

    return _summed(facts, CHP_RECONCILIATION, year, f"chp-reconciled-1-{close}", terms) or (ZERO, ZERO)


def _summed(
    facts: UnitFacts, series: Series[F], year: TradingYear, name: str, terms: Callable[[F], Sequence[Decimal]]
) -> Sequence[Decimal]:
    days = facts.summaries(series, year.span, name, lambda day: _column_sums(map(terms, day)))
    return _column_sums(filter(None, days.values()))


def _column_sums(rows: Iterable[Sequence[Decimal]]) -> Sequence[Decimal]:
    return [sum(column, ZERO) for column in zip(*rows, strict=True)]
