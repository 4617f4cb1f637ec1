"""A batch: one unit's facts of one kind, in columns, as they travel and are stored."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from typing import Any, NamedTuple

from semsettle.market.kinds import DAY_OPENED, MARKET, UNDATED, Kind, Series
from semsettle.market.periods import Span, day_end, day_of, day_start
from semsettle.market.series_lists import ends_of

CALENDAR = "calendar"
"""The source of a day's opening."""


class Shelf(NamedTuple):
    """Where a fact is filed, and so the unit of change: one series of one unit on one day."""

    unit: str
    series: Series[Any]
    day: date


@dataclass(slots=True)
class Batch:
    """Numbers are exact decimal text, and times are instants. A column that no row gives is left out.

    `received` (microseconds) is when the source was ingested; each later file of a command is one
    microsecond on. `recorded` (microseconds, None for `received`) and `withdrawn` are empty when no row
    has them. Versions of a fact are ordered by recorded, then received, then row.
    """

    kind: Kind[Any]
    unit: str
    source: str
    received: int
    rows: Sequence[int]
    columns: Mapping[str, Sequence[Any]]
    recorded: Sequence[int | None] = ()
    withdrawn: Sequence[bool] = ()

    @property
    def span(self) -> Span:
        """The days of its first and last shelves."""
        if self.kind.undated:
            return Span(UNDATED, UNDATED)
        return Span(*map(day_of, ends_of(self.columns[self.kind.time])))

    def take(self, indexes: Sequence[int]) -> "Batch":
        """The batch of just these rows, of which there is at least one."""
        if len(indexes) == 1:
            return self._picked(itemgetter(slice(indexes[0], indexes[0] + 1)))
        return self._picked(itemgetter(*indexes))

    def shelved(self) -> Iterator[tuple[Shelf, "Batch"]]:
        """The batch cut into one for each series and day."""
        for series, part in self.by_series():
            for day, piece in part._by_day():
                yield Shelf(self.unit, series, day), piece

    def by_series(self) -> Iterator[tuple[Series[Any], "Batch"]]:
        if self.kind.divided is None:
            yield self.kind, self
            return
        column, part_of = self.kind.divided
        parts: dict[str, list[int]] = defaultdict(list)
        for index, value in enumerate(self.columns.get(column) or [""] * len(self.rows)):
            parts[part_of(value)].append(index)
        for name, indexes in parts.items():
            yield self.kind.part(name), self if len(parts) == 1 else self.take(indexes)

    def _by_day(self) -> Iterator[tuple[date, "Batch"]]:
        if (span := self.span).first == span.last:
            yield span.first, self
            return
        times = self.columns[self.kind.time]
        ordered = sorted(times)
        in_order = ordered == list(times)
        whole = self if in_order else self.take(sorted(range(len(times)), key=times.__getitem__))
        begin = 0
        while begin < len(ordered):
            day = day_of(ordered[begin])
            end = bisect_left(ordered, day_end(day), begin)
            yield day, whole._picked(itemgetter(slice(begin, end)))
            begin = end

    def _picked(self, pick: Callable[[Sequence[Any]], Any]) -> "Batch":
        return Batch(
            self.kind,
            self.unit,
            self.source,
            self.received,
            pick(self.rows),
            {name: pick(values) for name, values in self.columns.items()},
            self.recorded and pick(self.recorded),
            self.withdrawn and pick(self.withdrawn),
        )


class Bundle(NamedTuple):
    """Some batches of one unit and series, which need not be in memory until they are loaded."""

    unit: str
    series: Series[Any]
    span: Span
    load: Callable[[], Sequence[Batch]]


@dataclass(frozen=True)
class Source:
    """The facts of one file or reply. A log takes each `digest` once, so a second ingest changes nothing."""

    name: str
    digest: str
    batches: Sequence[Batch]
    from_semo: bool = False

    @property
    def facts(self) -> int:
        return sum(len(batch.rows) for batch in self.batches)

    def days_to_open(self) -> set[date]:
        days: set[date] = set()
        for batch in self.batches:
            add_days_opened(days, batch)
        return days

    def bundles(self) -> Iterator[Bundle]:
        for batch in self.batches:
            for series, part in batch.by_series():
                yield Bundle(batch.unit, series, part.span, [part].copy)


def add_days_opened(days: set[date], batch: Batch) -> None:
    """Most of a file's batches cover the same days, so one that can add none is not gone through."""
    if batch.kind.opens_day and batch.rows and not days.issuperset(batch.span.days()):
        days.update(map(day_of, batch.columns[batch.kind.time]))


def opening(day: date, times_closed: int = 0) -> Source:
    """The fact that `day` has opened."""
    batch = Batch(DAY_OPENED, MARKET, CALENDAR, times_closed, (0,), {"date": (day_start(day),)})
    return Source(CALENDAR, f"opened {day}" + (f" again {times_closed}" if times_closed else ""), (batch,))
