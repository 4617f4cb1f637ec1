"""The processor loop: from changed facts to the unit-days that they reach, each settled whole."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import localcontext
from typing import Any, NamedTuple

from semsettle.engine.family import Family
from semsettle.engine.reach import Reach, always, that_day
from semsettle.market.batches import Shelf
from semsettle.market.index import FactIndex
from semsettle.market.kinds import DAY_OPENED, MARKET, OVERLAY, Series
from semsettle.market.lines import DayResult
from semsettle.market.money import ARITHMETIC
from semsettle.market.periods import ALL_TIME, ONE_DAY, Span
from semsettle.market.rulebook import Rulebook, built_in
from semsettle.market.unit_facts import UnitFacts

_READ_BY_ALL: dict[Series[Any], Reach] = {DAY_OPENED: that_day, OVERLAY: always}
_DAYS_HELD = timedelta(days=31)


class Work(NamedTuple):
    """The days of one unit that each family is to settle."""

    unit: str
    days: Mapping[str, Collection[date]]

    @property
    def size(self) -> int:
        return sum(map(len, self.days.values()))


def rulebook_of(index: FactIndex, beneath: Rulebook | None = None) -> Rulebook:
    """The built-in rulebook, or another, under every ingested overlay, the latest on top."""
    market = UnitFacts(index, MARKET)
    latest = [
        history[-1] for day in market.days(OVERLAY) for history in market.histories(OVERLAY, day).values()
    ]
    rulebook = beneath or built_in()
    for origin, overlay in sorted(latest):
        if not origin.withdrawn:
            rulebook = rulebook.overlaid(overlay.text, origin.source)
    return rulebook


class Processor:
    """Some families over one cut of the log. Its results depend on the cut and the rulebook alone."""

    def __init__(
        self, families: Iterable[Family], index: FactIndex, rulebook: Rulebook | None = None
    ) -> None:
        self.families = {family.name: family for family in families}
        self.rulebook = rulebook or rulebook_of(index)
        self.index = index
        self._market = UnitFacts(index, MARKET)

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
        plan = []
        for unit in self.index.units() if market_wide else sorted(by_unit):
            facts = self.facts(unit)
            # Openings first: after them a bulk load has no day left to reach.
            shelves = sorted((*market_wide, *by_unit[unit]), key=lambda it: it.series is not DAY_OPENED)
            with localcontext(ARITHMETIC):
                days = {
                    name: set(family.landing(facts, _reached(family, facts, shelves)))
                    for name, family in self.families.items()
                    if family.concerns(facts)
                }
            plan.append(Work(unit, days))
        return [work for work in plan if work.size]

    def everything(self, span: Span = ALL_TIME) -> list[Work]:
        """Every unit-day in the span that its open days give."""
        open_days = self._market.open_days(span)
        plan = []
        for unit in self.index.units():
            facts = self.facts(unit)
            days = {
                name: set(filter(span.holds, family.landing(facts, open_days)))
                for name, family in self.families.items()
                if family.concerns(facts)
            }
            plan.append(Work(unit, days))
        return [work for work in plan if work.size]

    def settle(self, work: Work) -> Iterator[DayResult]:
        """A result for each day and family, even an empty one, in day order."""
        for days in _in_months(sorted(set().union(*work.days.values()))):
            facts = self.facts(work.unit)
            facts.expect(Span(days[0], days[-1]))
            for day in days:
                for name, wanted in work.days.items():
                    if day in wanted:
                        sheet = self.families[name].settle(facts, self.rulebook, day)
                        yield DayResult(name, work.unit, day, sheet.groups())


def processor_name(family: str, revision: int) -> str:
    """What a processor's progress is kept under, so that a new revision starts from the log's beginning."""
    return f"{family}.{revision}"


def reads(family: Family) -> Mapping[Series[Any], Reach]:
    return {**_READ_BY_ALL, **family.reads}


def _reached(family: Family, facts: UnitFacts, shelves: Sequence[Shelf]) -> list[date]:
    """The open days that the shelves reach."""
    reaches = reads(family)
    spans: set[Span] = set()
    for count, (_, series, day) in enumerate(shelves, 1):
        if series in reaches:
            spans.add(reaches[series](facts, series, day))
        if count % 64 == 0 and _covers(spans := set(_merged(spans)), facts.open_days()):
            return facts.open_days()
    return [day for span in _merged(spans) for day in facts.open_days(span)]


def _covers(spans: Collection[Span], days: Sequence[date]) -> bool:
    return not days or any(span.first <= days[0] and days[-1] <= span.last for span in spans)


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.first <= merged[-1].last + ONE_DAY:
            merged[-1] = Span(merged[-1].first, max(merged[-1].last, span.last))
        else:
            merged.append(span)
    return merged


def _in_months(days: Sequence[date]) -> Iterator[Sequence[date]]:
    """Runs of days short enough that their facts can be held in memory together."""
    begin = 0
    for end, day in enumerate(days):
        if day - days[begin] >= _DAYS_HELD:
            yield days[begin:end]
            begin = end
    if days:
        yield days[begin:]
