"""The log without what has been undone. An undo is appended, so an earlier cut goes on showing the past."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date

from semsettle.market import versions
from semsettle.market.batches import Batch, Shelf, Source, opening
from semsettle.market.facts import Undone
from semsettle.market.index import FactIndex, MemoryIndex, of_every_day
from semsettle.market.kinds import DAY_OPENED, MARKET, UNDO, series_named
from semsettle.market.periods import ALL_TIME, Span, day_of, merged_spans


def undone_in(logged: FactIndex, span: Span = ALL_TIME) -> Sequence[Undone]:
    """What was undone on those days."""
    if UNDO.key not in logged.series(MARKET):
        return ()
    return versions.current(UNDO, of_every_day(logged.load(MARKET, UNDO.key, span)))


def standing(logged: FactIndex, span: Span = ALL_TIME) -> FactIndex:
    """The facts that stand, after the undos of those days."""
    undone = undone_in(logged, span)
    return _Standing(logged, Retraction(undone)) if undone else logged


def openings(logged: FactIndex, days: Iterable[date]) -> list[Source]:
    """A day that an undo has closed needs a new opening, since a log takes each only once."""
    closings = [row for row in undone_in(logged) if row.kinds == DAY_OPENED.name]
    return [
        opening(day, max((row.stamp + 1 for row in closings if days_of(row).holds(day)), default=0))
        for day in days
    ]


def with_days_open(index: FactIndex, span: Span) -> FactIndex:
    """A run settles all its days, though they open in the log only once it is issued."""
    opened = index.counts(MARKET, DAY_OPENED.key, span)
    closed = [batch for day in span.days() if day not in opened for batch in opening(day).batches]
    return MemoryIndex(closed, index) if closed else index


def days_of(row: Undone) -> Span:
    return Span(day_of(row.first_day), day_of(row.last_day))


class Retraction:
    """The batches that some undos take back."""

    def __init__(self, undone: Sequence[Undone]) -> None:
        self.size = len(undone)
        self._of_file: dict[tuple[str, int], list[Span]] = defaultdict(list)
        of_kind = defaultdict(list)
        for row in undone:
            for kind in row.kinds.split():
                of_kind[kind].append(days_of(row))
            if row.kinds:
                self._of_file[row.file, row.stamp].append(days_of(row))
        self._of_kind = {kind: merged_spans(spans) for kind, spans in of_kind.items()}

    def takes(self, source: str, received: int, day: date) -> bool:
        return any(span.holds(day) for span in self._of_file.get((source, received), ()))

    def spans(self, series: str) -> Sequence[Span]:
        """Outside these days it takes nothing from the series."""
        return self._of_kind.get(series_named(series).kind.name, ())

    def taken_from(self, index: FactIndex) -> Iterator[tuple[Shelf, Batch]]:
        for unit in (MARKET, *index.units()):
            for series in sorted(index.series(unit)):
                for span in self.spans(series):
                    for day, batches in index.load(unit, series, span).items():
                        shelf = Shelf(unit, series_named(series), day)
                        yield from (
                            (shelf, own) for own in batches if self.takes(own.source, own.received, day)
                        )


class _Standing:
    """A FactIndex that answers as if the retracted batches had never been logged."""

    def __init__(self, logged: FactIndex, retraction: Retraction) -> None:
        self._logged = logged
        self._retraction = retraction
        self._has: dict[tuple[str, str], bool] = {}

    def units(self) -> Sequence[str]:
        return [unit for unit in self._logged.units() if any(self._standing_series(unit))]

    def series(self, unit: str) -> Collection[str]:
        return set(self._standing_series(unit))

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        loaded, takes = self._logged.load(unit, series, span), self._retraction.takes
        if not self._retraction.spans(series):
            return loaded
        left = {
            day: [batch for batch in batches if not takes(batch.source, batch.received, day)]
            for day, batches in loaded.items()
        }
        return {day: batches for day, batches in left.items() if batches}

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        if not self._retraction.spans(series):
            return self._logged.batches(unit, series, span)
        return of_every_day(self.load(unit, series, span))

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        counts = dict(self._logged.counts(unit, series, span))
        for touched in self._retraction.spans(series):
            if days := list(filter(touched.holds, counts)):
                left = self.load(unit, series, Span(min(days), max(days)))
                counts.update((day, len(left.get(day, ()))) for day in days)
        return {day: count for day, count in counts.items() if count}

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        while found := self._logged.beside(unit, series, day, later=later):
            day = found
            touched = any(span.holds(day) for span in self._retraction.spans(series))
            if not touched or self.load(unit, series, Span(day, day)):
                break
        return found

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        kept = self._logged.recall(unit, list(map(self._keyed, keys)))
        return {key: kept[self._keyed(key)] for key in keys if self._keyed(key) in kept}

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        self._logged.remember(unit, {self._keyed(key): text for key, text in summaries.items()})

    def _keyed(self, key: str) -> str:
        """A count can now come back with other content, so it names that only between two undos."""
        return f"{key} less {self._retraction.size}"

    def _standing_series(self, unit: str) -> Iterator[str]:
        for series in self._logged.series(unit):
            if (unit, series) not in self._has:
                self._has[unit, series] = not self._retraction.spans(series) or bool(
                    self.beside(unit, series, date.min, later=True)
                )
            if self._has[unit, series]:
                yield series
