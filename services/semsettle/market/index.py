"""The index of the log, by unit, series and day: what every store gives the rules."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Protocol

from semsettle.market.batches import Batch
from semsettle.market.kinds import MARKET
from semsettle.market.periods import Span


class FactIndex(Protocol):
    """Every version of every fact up to one cut of the log. What it answers never changes."""

    def units(self) -> Sequence[str]:
        """In order, and without the market."""

    def series(self, unit: str) -> Collection[str]:
        """The keys of the series in which the unit has a batch."""

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        """The batches of each day that has any."""

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        """The same rows in any order, not always cut into days, and perhaps with those of other days."""

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        """How many batches each such day has. The log only grows, so a day's count names its content."""

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        """The nearest day after or before `day` that has a batch."""

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        """Those of the keys that `remember` kept. A store may forget any."""

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None: ...


class MemoryIndex:
    """Batches held in memory, by themselves or laid over another index. Threads may read it together."""

    def __init__(self, batches: Iterable[Batch] = (), beneath: FactIndex | None = None) -> None:
        self._units: dict[str, dict[str, list[Batch]]] = defaultdict(dict)
        self._by_day: dict[tuple[str, str], Mapping[date, Sequence[Batch]]] = {}
        self._beneath = beneath
        for batch in batches:
            self.add(batch)

    def add(self, batch: Batch) -> None:
        for series, part in batch.by_series():
            self._units[batch.unit].setdefault(series.key, []).append(part)
            self._by_day.pop((batch.unit, series.key), None)

    def units(self) -> Sequence[str]:
        return sorted({*self._units, *(self._beneath.units() if self._beneath else ())} - {MARKET})

    def series(self, unit: str) -> Collection[str]:
        return {*self._units.get(unit, ()), *(self._beneath.series(unit) if self._beneath else ())}

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        found = dict(self._beneath.load(unit, series, span)) if self._beneath else {}
        for day, batches in self._days(unit, series).items():
            if span.first <= day <= span.last:
                found[day] = [*found.get(day, ()), *batches]
        return found

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        beneath = self._beneath.batches(unit, series, span) if self._beneath else ()
        return [*beneath, *self._units.get(unit, {}).get(series, ())]

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        found = dict(self._beneath.counts(unit, series, span)) if self._beneath else {}
        for day, batches in self._days(unit, series).items():
            if span.first <= day <= span.last:
                found[day] = found.get(day, 0) + len(batches)
        return found

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        days = [other for other in self._days(unit, series) if (other > day if later else other < day)]
        if self._beneath and (other := self._beneath.beside(unit, series, day, later=later)):
            days.append(other)
        return (min if later else max)(days, default=None)

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        return self._beneath.recall(unit, keys) if self._beneath and unit not in self._units else {}

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        """Nothing is kept of a unit with batches here: they are not the log's, so its counts name nothing."""
        if self._beneath and unit not in self._units:
            self._beneath.remember(unit, summaries)

    def _days(self, unit: str, series: str) -> Mapping[date, Sequence[Batch]]:
        """Cut only when asked, since columns take a unit's batches whole."""
        if (unit, series) not in self._by_day:
            days = defaultdict(list)
            for batch in self._units.get(unit, {}).get(series, ()):
                for shelf, piece in batch.shelved():
                    days[shelf.day].append(piece)
            self._by_day[unit, series] = days
        return self._by_day[unit, series]


def of_every_day(loaded: Mapping[date, Sequence[Batch]]) -> list[Batch]:
    return [batch for day in sorted(loaded) for batch in loaded[day]]
