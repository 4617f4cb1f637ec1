"""What a report reads: the lines and facts of the live position, of a run, or of some files."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from functools import cached_property

from semsettle.engine.family import Family
from semsettle.market.errors import NotFoundError
from semsettle.market.index import FactIndex
from semsettle.market.kinds import MARKET
from semsettle.market.lines import DayResult
from semsettle.market.periods import ALL_TIME, Span, billing_week, month_of
from semsettle.market.rulebook import Rulebook
from semsettle.market.spelling import did_you_mean
from semsettle.market.tables import Table
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import units_during
from semsettle.reports.about import FILES, about_sheet


class Interval(StrEnum):
    """A week is a billing week, from Sunday."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"

    def holding(self, day: date, within: Span) -> Span:
        """The one that the day is in, cut to those days."""
        whole = {Interval.WEEK: billing_week, Interval.MONTH: month_of}.get(self)
        first, last = whole(day) if whole else (day, day)
        return Span(max(first, within.first), min(last, within.last))


@dataclass(frozen=True)
class Books:
    """With `accounts`, a report must show nothing of any other: `results` already holds only theirs.

    A run's books have no lines outside `within`, its own days. `by` divides a report that offers a choice.
    `only_units` narrows them as `accounts` does, and `run` is what a workbook says that they are of.
    """

    span: Span
    index: FactIndex
    rulebook: Rulebook
    read: Callable[[Collection[str], Span], Iterable[DayResult]]
    accounts: Collection[str] | None = None
    empty_days: Sequence[tuple[str, date]] = ()
    within: Span = ALL_TIME
    by: Interval = Interval.MONTH
    only_units: Collection[str] | None = None
    run: str = FILES

    def of_units(self, units: Collection[str], among: Collection[str]) -> "Books":
        """With no `units`, of all. One not `among` the known is refused: a total would hide the slip."""
        if unknown := set(units).difference(among):
            unit = min(unknown)
            whose = "" if self.accounts is None else f" in {' or '.join(sorted(self.accounts))}"
            raise NotFoundError(f"there is no unit {unit!r}{whose}{did_you_mean(unit, among)}")
        return replace(self, only_units=set(units)) if units else self

    def units(self) -> list[str]:
        """Those with facts, of any account."""
        return list(filter(self._is_wanted, self.index.units()))

    def held_units(self) -> list[str]:
        """Those that one of the accounts held at some time in these days."""
        if self.accounts is None:
            return self.units()
        holders = ((unit, units_during(self.facts(unit), self.span).values) for unit in self.units())
        return [unit for unit, own in holders if any(holder.account in self.accounts for holder in own)]

    def about(self) -> Table:
        return about_sheet(self.run, self.span, self.accounts, self.only_units)

    def results(self, families: Sequence[Family], span: Span | None = None) -> Iterator[DayResult]:
        """The families' lines, unit by unit, for the books' days or for others."""
        for result in self.read([family.name for family in families], span or self.span):
            if self._is_wanted(result.unit) and (visible := result.of_accounts(self.accounts)):
                yield visible

    def facts(self, unit: str) -> UnitFacts:
        return UnitFacts(self.index, unit, self.market)

    def _is_wanted(self, unit: str) -> bool:
        return self.only_units is None or unit in self.only_units

    @cached_property
    def settled_days(self) -> list[date]:
        """Those of the span that the books have lines for, if any were due."""
        return list(filter(self.within.holds, self.market.open_days(self.span)))

    @cached_property
    def market(self) -> UnitFacts:
        return UnitFacts(self.index, MARKET, rulebook=self.rulebook)
