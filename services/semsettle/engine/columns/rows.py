"""Where unit-days lie among the rows of a column: a row to a period, or to a stretch of one."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, Generic, NamedTuple, TypeVar

import polars as pl

from semsettle.engine.columns.strips import Strip, counting_facts
from semsettle.engine.periods import Lookup
from semsettle.market.kinds import Series
from semsettle.market.periods import PERIOD

T = TypeVar("T")


class Found(NamedTuple, Generic[T]):
    """What a lookup found, each with its strip and the place from which it stands."""

    values: list[T]
    strips: list[int]
    places: pl.Series

    def at(self, places: pl.Series) -> pl.Series:
        """The index of what stands at each place. In a strip that was not looked up it means nothing."""
        return self.places.slice(1).search_sorted(places, side="right")


class Layout:
    """Strips laid end to end. A place is a number of seconds along them, so row 3 begins at place 5400."""

    def __init__(self, strips: Sequence[Strip]) -> None:
        self.strips = strips
        ends = [strip.span.instants for strip in strips]
        self._begins = [0, *accumulate(end - start for start, end in ends)]
        self._shifts = [start - place for (start, _), place in zip(ends, self._begins, strict=False)]
        self._facts: dict[Series[Any], pl.DataFrame] = {}
        self.rows = pl.int_range(self._begins[-1] // PERIOD, eager=True)
        self.places = self.rows * PERIOD
        self.strip_of_row = pl.Series(self._begins[1:]).search_sorted(self.places, side="right")

    @cached_property
    def start_of_row(self) -> pl.Series:
        return self.instants(self.places, self.strip_of_row)

    def instants(self, places: pl.Series, strips: pl.Series) -> pl.Series:
        return places + pl.Series(self._shifts)[strips]

    def in_every_row(self, values: pl.Series) -> pl.Series:
        return repeated(values, len(self.rows))

    def strips_with(self, rows: pl.Series) -> list[int]:
        return self.strip_of_row.filter(self.in_every_row(rows)).unique().sort().to_list()

    def look_up(self, lookup: Lookup[T], wanted: Iterable[int] | None = None) -> Found[T]:
        values: list[T] = []
        strips: list[int] = []
        places: list[int] = []
        for index in range(len(self.strips)) if wanted is None else wanted:
            (facts, span), shift = self.strips[index], self._shifts[index]
            facts.expect(span)
            timeline, (start, end) = lookup(facts, span), span.instants
            values += timeline.during(start, end)
            places += [time - shift for time in (start, *timeline.changes(start, end))]
            strips += [index] * (len(values) - len(strips))
        return Found(values, strips, pl.Series(places, dtype=pl.Int64))

    def of_facts(self, series: Series[Any], column: str, seconds_in: int) -> pl.Series | None:
        """Each row's value, or null where it has no such fact. None if no row has one."""
        if column not in (facts := self.facts(series)):
            return None
        places, values = facts["place"], facts[column]
        if places.equals(self.places):
            return None if seconds_in else values
        wanted = places % PERIOD == seconds_in
        if not (count := int(wanted.sum())):
            return None
        order = self.rows.clear(len(self.rows))
        order.scatter(places.filter(wanted) // PERIOD, pl.int_range(count, eager=True))
        return values.filter(wanted).gather(order)

    def facts(self, series: Series[Any]) -> pl.DataFrame:
        """Those that count, each with its place."""
        if series not in self._facts:
            self._facts[series] = self._loaded(series)
        return self._facts[series]

    def _loaded(self, series: Series[Any]) -> pl.DataFrame:
        facts = counting_facts(series, self.strips)
        if facts.is_empty():
            return pl.DataFrame()
        return facts.with_columns(place=facts[series.kind.time] - pl.Series(self._shifts)[facts["strip"]])


def repeated(values: pl.Series, length: int) -> pl.Series:
    """A series of one value stands for every row."""
    return values if len(values) == length else values.new_from_index(0, length)
