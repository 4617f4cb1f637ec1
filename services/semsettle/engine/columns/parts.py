"""The parts of many periods as the rows of columns, and their sums by period."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, chain
from operator import attrgetter
from typing import Any

import polars as pl

from semsettle.engine.columns.decimals import Arithmetic, Decimals
from semsettle.engine.columns.numbers import Marks, Numbers
from semsettle.engine.columns.rows import Layout, repeated
from semsettle.engine.periods import Described, Lookup, Parts
from semsettle.market.kinds import Series
from semsettle.market.periods import PERIOD


class PartRows:
    """`rows` has the row of each part's period, in rising order."""

    def __init__(self, layout: Layout, rows: pl.Series) -> None:
        self._rows = rows
        self._arithmetic = Arithmetic()
        self._begins = rows.search_sorted(layout.rows, side="left")
        self._ends = rows.search_sorted(layout.rows, side="right")

    @property
    def with_none(self) -> pl.Series:
        """The periods that have no part."""
        return self._begins == self._ends

    def of_period(self, number: Numbers) -> Numbers:
        return replace(number.gather(self._rows), arithmetic=self._arithmetic)

    def in_any(self, where: pl.Series) -> pl.Series:
        """The periods with a part in which the flag is up."""
        return self._sums(where.cast(pl.Int64)) > 0

    def summed(self, part: Numbers, arithmetic: Arithmetic) -> Numbers:
        """By period. What a period with no part gets means nothing."""

        def marks(notes: Marks) -> Marks:
            return {note: self.in_any(where) for note, where in notes.items()}

        if self._arithmetic.close_calls.any():
            arithmetic.close_calls = arithmetic.close_calls | self.in_any(self._arithmetic.close_calls)
        values, error, rough = part.decimals.values, part.decimals.error, part.decimals.rough
        most = max((self._ends - self._begins).unique())
        decimals = Decimals(self._sums(values), error * most, None if rough is None else self.in_any(rough))
        return Numbers(arithmetic, decimals, marks(part.missing), marks(part.doubts))

    def _sums(self, values: pl.Series) -> pl.Series:
        running = pl.concat([pl.Series([0]).cast(values.dtype), repeated(values, len(self._rows))]).cum_sum()
        return running[self._ends] - running[self._begins]


class ManyFacts(PartRows, Parts[Numbers]):
    """Those of a series that has at least one."""

    def __init__(self, layout: Layout, series: Series[Any]) -> None:
        self._facts = layout.facts(series).sort("place")
        self._defaults = {column.name: column.default for column in series.kind.columns}
        super().__init__(layout, self._facts["place"] // PERIOD)

    def number(self, name: str) -> Numbers:
        return Numbers(self._arithmetic, Decimals.of(self._facts[name]))

    def flag(self, name: str) -> pl.Series:
        return self._facts[name] if name in self._facts else pl.Series([self._defaults[name]])


class ManyPieces(PartRows, Parts[Numbers]):
    """Those of the periods that are `wanted`. Periods that are alike have the same ones."""

    def __init__(self, layout: Layout, lookup: Lookup[Sequence[Described]], wanted: pl.Series) -> None:
        found = layout.look_up(lookup, layout.strips_with(wanted))
        self._pieces = list(chain.from_iterable(found.values))
        rows = layout.rows.filter(layout.in_every_row(wanted))
        standing, lengths = found.at(layout.places[rows]), list(map(len, found.values))
        ends = pl.Series(lengths)[standing].cum_sum()
        every = pl.int_range(ends[-1], eager=True)
        owners = ends.search_sorted(every, side="right")
        self._indexes = every + (pl.Series(list(accumulate(lengths)))[standing] - ends)[owners]
        super().__init__(layout, rows[owners])

    def number(self, name: str) -> Numbers:
        return Numbers.found(self._arithmetic, map(attrgetter(name), self._pieces)).gather(self._indexes)

    def flag(self, name: str) -> pl.Series:
        return pl.Series(list(map(attrgetter(name), self._pieces)))[self._indexes]
