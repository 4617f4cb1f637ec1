"""The processor loop: from changed facts to the unit-days that they reach, each settled whole."""

import gc
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import localcontext
from typing import TYPE_CHECKING, Any

from semsettle.engine.family import Family
from semsettle.engine.reach import Reach, always, that_day
from semsettle.market.batches import Shelf
from semsettle.market.index import FactIndex
from semsettle.market.kinds import DAY_OPENED, MARKET, OUTPUT_SAMPLE, OVERLAY, Series
from semsettle.market.lines import DayResult
from semsettle.market.money import ARITHMETIC
from semsettle.market.overlays import rulebook_of
from semsettle.market.periods import ALL_TIME, Instant, Span, merged_spans, unbroken_spans
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts
from semsettle.processor.work import Work

if TYPE_CHECKING:
    from semsettle.engine.columns.lines import LineColumns

_READ_BY_ALL: dict[Series[Any], Reach] = {DAY_OPENED: that_day, OVERLAY: always}

COLUMNS_FROM = 3
"""Unit-days. Columns cost about the same for one as for a hundred, so terms are quicker for fewer."""


class Processor:
    """Some families over one cut of the log. Its results depend on the cut and the rulebook alone."""

    def __init__(
        self, families: Iterable[Family], index: FactIndex, rulebook: Rulebook | None = None
    ) -> None:
        self.families = {family.name: family for family in families}
        self.rulebook = rulebook or rulebook_of(index)
        self.index = index
        self._market = UnitFacts(index, MARKET, rulebook=self.rulebook)

    def facts(self, unit: str) -> UnitFacts:
        return UnitFacts(self.index, unit, self._market)

    def reached_by(self, changes: Iterable[Shelf]) -> list[Work]:
        """What must be settled again, now that these shelves hold something new."""
        read = {series for family in self.families.values() for series in reads(family)}
        by_unit: dict[str, set[Shelf]] = defaultdict(set)
        for change in changes:
            if change.series in read:
                by_unit[change.unit].add(change)
        market_wide = by_unit.pop(MARKET, set())
        opened = unbroken_spans(shelf.day for shelf in market_wide if shelf.series is DAY_OPENED)
        plan = []
        for unit in self.index.units() if market_wide else sorted(by_unit):
            facts = self.facts(unit)
            shelves = (*market_wide, *by_unit[unit])
            with localcontext(ARITHMETIC):
                days = {
                    name: set(family.line_days(facts, _reached(family, facts, opened, shelves)))
                    for name, family in self.families.items()
                    if family.concerns(facts)
                }
            plan.append(Work(unit, days))
        return [work for work in plan if work.size]

    def everything(self, span: Span = ALL_TIME) -> list[Work]:
        """Every unit-day in the span that its open days give."""
        return [work for unit in self.index.units() if (work := self.all_of(unit, span)).size]

    def all_of(self, unit: str, span: Span = ALL_TIME) -> Work:
        facts, open_days = self.facts(unit), self._market.open_days(span)
        days = {
            name: set(filter(span.holds, family.line_days(facts, open_days)))
            for name, family in self.families.items()
            if family.concerns(facts)
        }
        return Work(unit, days)

    def settle(self, *parcel: Work) -> Iterator[DayResult]:
        """A result for each unit, day and family, even an empty one, in that order."""
        by_period = [name for name, family in self.families.items() if family.period_rule]
        if sum(len(work.days_of(by_period)) for work in parcel) < COLUMNS_FROM:
            for work in parcel:
                yield from self._on_terms(work, self.facts(work.unit))
            return
        groups = self.lines(*parcel).groups()
        # The collector cannot see how much memory columns hold, and would leave many parcels' worth.
        gc.collect(1)
        for work in parcel:
            for day, name in work.in_order():
                yield DayResult(name, work.unit, day, groups.get((work.unit, day, name), []))

    def lines(self, *parcel: Work) -> "LineColumns":
        """The same lines in columns. Terms settle the day rules, and the periods that columns leave."""
        from semsettle.engine.columns.lines import LineColumns
        from semsettle.engine.columns.settling import settle_periods

        lines, facts = LineColumns(), {work.unit: self.facts(work.unit) for work in parcel}
        wanted = [
            (facts[work.unit], {self.families[name]: days for name, days in work.days.items()})
            for work in parcel
        ]
        left = settle_periods(wanted, self.rulebook, lines)
        for work in parcel:
            starts = left.get(work.unit, {})
            days = {
                name: days if self.families[name].day_rule else starts.keys() & days
                for name, days in work.days.items()
            }
            lines.add_results(self._on_terms(Work(work.unit, days), facts.pop(work.unit), starts))
        return lines

    def _on_terms(
        self, work: Work, facts: UnitFacts, starts: Mapping[date, Sequence[Instant]] | None = None
    ) -> Iterator[DayResult]:
        """With `starts`, period rules are run for those periods alone."""
        for month in work.by_month():
            for day, name in month:
                periods = None if starts is None else starts.get(day, ())
                alone = periods is not None and self.families[name].day_rule is None
                facts.expect(Span(day, day) if alone else Span(month[0][0], month[-1][0]))
                sheet = self.families[name].settle(facts, self.rulebook, day, periods)
                yield DayResult(name, work.unit, day, sheet.groups())
            # The one series that can have a fact every second.
            facts.forget(OUTPUT_SAMPLE)


def processor_name(family: str, edition: int) -> str:
    """What a processor's progress is kept under, so that a new edition starts from the log's beginning."""
    return f"{family}.{edition}"


def reads(family: Family) -> Mapping[Series[Any], Reach]:
    return {**_READ_BY_ALL, **family.reads}


def _reached(
    family: Family, facts: UnitFacts, opened: Sequence[Span], shelves: Iterable[Shelf]
) -> list[date]:
    """The open days that the shelves reach, with those just `opened`. In a bulk load those are all."""
    reaches, spans, every = reads(family), list(opened), facts.open_days()
    for _, series, day in shelves:
        if _covers(spans, every):
            break
        if series in reaches:
            spans = merged_spans([*spans, reaches[series](facts, series, day)])
    return [day for span in spans for day in facts.open_days(span)]


def _covers(spans: Collection[Span], days: Sequence[date]) -> bool:
    return not days or any(span.first <= days[0] and days[-1] <= span.last for span in spans)
