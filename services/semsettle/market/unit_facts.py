"""One unit's facts, and the market's, as a rule asks for them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property, wraps
from operator import attrgetter
from typing import Any, TypeVar, TypeVarTuple

from semsettle.market import versions
from semsettle.market.batches import Batch
from semsettle.market.index import FactIndex
from semsettle.market.kinds import DAY_OPENED, MARKET, F, Series
from semsettle.market.periods import ALL_TIME, ONE_DAY, Instant, Span, day_of
from semsettle.market.rulebook import Rulebook, built_in
from semsettle.market.timelines import Timeline

Ts = TypeVarTuple("Ts")
R = TypeVar("R")


class UnitFacts:
    """Reads the index lazily and keeps what it read, so it should live only for a few days' work.

    A market-wide series is answered by `market`, which any number of units can share. So is its `rulebook`,
    for what is found by a rule of the fact's own day, such as when an instruction takes hold.
    """

    def __init__(
        self, index: FactIndex, unit: str, market: "UnitFacts | None" = None, rulebook: Rulebook | None = None
    ) -> None:
        self.unit = unit
        self.market: UnitFacts = (
            self if unit == MARKET else market or UnitFacts(index, MARKET, rulebook=rulebook)
        )
        self.rulebook: Rulebook = market.rulebook if market else rulebook or built_in()
        self.derived: dict[Hashable, Any] = {}
        self._index = index
        self._expected: Span | None = None
        self._batches: dict[Series[Any], dict[date, Sequence[Batch]]] = defaultdict(dict)
        self._current: dict[tuple[Series[Any], date], Sequence[Any]] = {}
        self._by_time: dict[tuple[Series[Any], date], Mapping[Instant, Any]] = {}
        self._standing: dict[tuple[Series[Any], date], Timeline[Any]] = {}
        self._beside: dict[tuple[Series[Any], date, bool], date | None] = {}

    def expect(self, span: Span) -> None:
        """Says which days are about to be read, so that each series is fetched once for them all."""
        self._expected = self.market._expected = span

    def has(self, series: Series[Any]) -> bool:
        """Whether any version of any fact was ever logged in the series."""
        return series.key in self._owner(series)._series

    def on(self, series: Series[F], day: date) -> Sequence[F]:
        """The day's facts, in order of time and then of the rest of their identity."""
        owner = self._owner(series)
        if series.key not in owner._series:
            return ()
        if (series, day) not in owner._current:
            batches = owner._load(series, day)
            owner._current[series, day] = versions.current(series.kind, batches) if batches else ()
        return owner._current[series, day]

    def by_time(self, series: Series[F], day: date) -> Mapping[Instant, F]:
        """The day's facts, of a series in which each has a time of its own."""
        owner = self._owner(series)
        if (series, day) not in owner._by_time:
            owner._by_time[series, day] = {fact[0]: fact for fact in self.on(series, day)}
        return owner._by_time[series, day]

    def batches(self, series: Series[Any], span: Span) -> Sequence[Batch]:
        """Every version of those days' facts, and perhaps of other days' too."""
        owner = self._owner(series)
        return self._index.batches(owner.unit, series.key, span) if series.key in owner._series else ()

    def through(self, series: Series[F], span: Span) -> list[F]:
        """The facts that can stand in some days: their own, after those of the last day before them."""
        if not self.has(series):
            return []
        days = [span.first] if span.first == span.last else self._owner(series)._load_span(series, span)
        own = (fact for day in days for fact in self.on(series, day))
        return [*next(self.before(series, span.first), ()), *own]

    def forget(self, series: Series[Any]) -> None:
        """Frees what has been read of a series. It is read again if it is asked for."""
        for day in self._batches.pop(series, ()):
            self._current.pop((series, day), None)

    def between(self, series: Series[F], start: Instant, end: Instant) -> list[F]:
        """The facts from `start` until `end`."""
        days = Span(day_of(start), day_of(end - 1)).days()
        return [fact for day in days for fact in self.on(series, day) if start <= fact[0] < end]

    def before(self, series: Series[F], day: date) -> Iterator[Sequence[F]]:
        """The facts of each earlier day that has any, going back in time."""
        return self._walk(series, day, later=False)

    def after(self, series: Series[F], day: date) -> Iterator[Sequence[F]]:
        """The facts of each later day that has any, going forward."""
        return self._walk(series, day, later=True)

    def standing(self, series: Series[F], day: date) -> Timeline[F]:
        """The fact in force at each instant of the day, which may be from long before.

        A day with no fact of its own shares the timeline of such a day before it.
        """
        today, known = self.on(series, day), self._standing
        if today or (timeline := known.get((series, day - ONE_DAY))) is None:
            facts = (*next(self.before(series, day), ())[-1:], *today)
            timeline = Timeline((fact[0], fact) for fact in facts)
        if not today:
            known[series, day] = timeline
        return timeline

    def days(self, series: Series[Any], span: Span = ALL_TIME) -> list[date]:
        """The days on which a version of some fact falls, even a withdrawn one."""
        owner = self._owner(series)
        if (series, span) not in owner.derived:
            counts = self._index.counts(owner.unit, series.key, span) if self.has(series) else {}
            owner.derived[series, span] = sorted(counts)
        found: list[date] = owner.derived[series, span]
        return found

    def open_days(self, span: Span = ALL_TIME) -> list[date]:
        return self.days(DAY_OPENED, span)

    def histories(self, series: Series[F], day: date) -> dict[Any, list[versions.Version[F]]]:
        """Every version of the day's facts, by identity, oldest first."""
        owner = self._owner(series)
        if (series, day) not in owner.derived:
            batches = owner._load(series, day) if self.has(series) else ()
            owner.derived[series, day] = versions.histories(series.kind, batches)
        found: dict[Any, list[versions.Version[F]]] = owner.derived[series, day]
        return found

    def history(self, series: Series[F], fact: F) -> list[versions.Version[F]]:
        return self.histories(series, series.kind.shelf_day(fact))[attrgetter(*series.kind.identity)(fact)]

    def provenance(self, series: Series[F], fact: F) -> tuple[versions.Origin, int]:
        """Where a fact came from, and which version it is."""
        return versions.provenance(series.kind, self.history(series, fact), fact)

    def summaries(
        self, series: Series[F], span: Span, name: str, summarise: Callable[[Sequence[F]], Sequence[object]]
    ) -> dict[date, Sequence[str]]:
        """`summarise` of each day's facts, as words. The store keeps them, so only changed days are read.

        `summarise` must depend on those facts alone, and get a new `name` whenever it is changed.
        """
        owner = self._owner(series)
        counts = self._index.counts(owner.unit, series.key, span) if self.has(series) else {}
        keys = {day: f"{name} {day} {counts[day]}" for day in sorted(counts)}
        known = self._index.recall(owner.unit, list(keys.values()))
        fresh = {
            key: " ".join(map(str, summarise(self.on(series, day))))
            for day, key in keys.items()
            if key not in known
        }
        if fresh:
            self._index.remember(owner.unit, fresh)
        texts = {**known, **fresh}
        return {day: texts[key].split() for day, key in keys.items()}

    @cached_property
    def _series(self) -> Collection[str]:
        return self._index.series(self.unit)

    def _owner(self, series: Series[Any]) -> "UnitFacts":
        return self.market if series.kind.market_wide else self

    def _load(self, series: Series[Any], day: date) -> Sequence[Batch]:
        if day not in self._batches[series]:
            expected = self._expected if self._expected and self._expected.holds(day) else Span(day, day)
            self._load_span(series, expected)
        return self._batches[series][day]

    def _load_span(self, series: Series[Any], span: Span) -> list[date]:
        """Returns the days that have a batch."""
        loaded, days = self._batches[series], list(span.days())
        if not all(map(loaded.__contains__, days)):
            loaded.update({**dict.fromkeys(days, ()), **self._index.load(self.unit, series.key, span)})
        return list(filter(loaded.get, days))

    def _walk(self, series: Series[F], day: date, *, later: bool) -> Iterator[Sequence[F]]:
        owner = self._owner(series)
        if series.key in owner._series:
            while found := owner.beside(series, day, later=later):
                day = found
                if facts := self.on(series, day):
                    yield facts

    def beside(self, series: Series[Any], day: date, *, later: bool) -> date | None:
        """The nearest day after or before `day` on which a version falls. The series must be its own."""
        if (series, day, later) not in self._beside:
            loaded = self._batches[series]
            neighbour = day + ONE_DAY if later else day - ONE_DAY
            if loaded.get(neighbour):
                found: date | None = neighbour
            elif neighbour in loaded and (series, neighbour, later) in self._beside:
                found = self._beside[series, neighbour, later]
            else:
                found = self._index.beside(self.unit, series.key, day, later=later)
            self._beside[series, day, later] = found
        return self._beside[series, day, later]


def derived(function: Callable[[UnitFacts, *Ts], R]) -> Callable[[UnitFacts, *Ts], R]:
    """Keeps a pure function's result for as long as the facts, so that families can share the work."""

    @wraps(function)
    def kept(facts: UnitFacts, /, *args: *Ts) -> R:
        try:
            result: R = facts.derived[function, args]
        except KeyError:
            result = facts.derived[function, args] = function(facts, *args)
        return result

    return kept
