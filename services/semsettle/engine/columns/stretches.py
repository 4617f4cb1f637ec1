"""The stretches of many periods as the rows of columns."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import polars as pl

from semsettle.engine.columns.decimals import Decimals
from semsettle.engine.columns.numbers import Numbers, rows_of
from semsettle.engine.columns.parts import PartRows
from semsettle.engine.columns.rows import Layout
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Lookup, Stretches
from semsettle.engine.terms import Ground, Term
from semsettle.market.periods import PERIOD


class ManyStretches(PartRows, Stretches[Numbers]):
    """Those of the periods that are `wanted`, cut wherever one of the lookups has a step."""

    def __init__(self, layout: Layout, cuts: Sequence[Lookup[Any]], wanted: pl.Series) -> None:
        self._layout = layout
        strips = layout.strips_with(wanted)
        self._found = {lookup: layout.look_up(lookup, strips) for lookup in cuts}
        places = pl.concat([layout.places, *(found.places for found in self._found.values())]).unique().sort()
        lengths = places.shift(-1, fill_value=len(layout.rows) * PERIOD) - places
        kept = layout.in_every_row(wanted)[places // PERIOD]
        self._places, self._lengths = places.filter(kept), lengths.filter(kept)
        super().__init__(layout, self._places // PERIOD)
        self._indexes = {lookup: found.at(self._places) for lookup, found in self._found.items()}
        self._standing: dict[Lookup[Term], Numbers] = {}

    @cached_property
    def seconds(self) -> Numbers:
        return Numbers(self._arithmetic, Decimals.whole(self._lengths))

    def everywhere(self, term: Term) -> Numbers:
        return Numbers.of(self._arithmetic, [term])

    def standing(self, lookup: Lookup[Term]) -> Numbers:
        if lookup not in self._standing:
            terms = self._found[lookup].values
            self._standing[lookup] = Numbers.of(self._arithmetic, terms, self._indexes[lookup])
        return self._standing[lookup]

    def field(
        self, lookup: Lookup[Any], name: str, about: str, grounds: Callable[..., Iterable[Ground]]
    ) -> Numbers:
        values = (getattr(record, name) for record in self._found[lookup].values)
        return Numbers.found(self._arithmetic, values).gather(self._indexes[lookup])

    def flag(self, lookup: Lookup[Any], name: str) -> pl.Series:
        return pl.Series([getattr(record, name) for record in self._found[lookup].values])[
            self._indexes[lookup]
        ]

    def elapsed(self, lookup: Lookup[Any]) -> Numbers:
        since = pl.Series([record.since for record in self._found[lookup].values], dtype=pl.Int64)
        begins = self._layout.instants(self._places, self._layout.strip_of_row[self._rows])
        return Numbers(self._arithmetic, Decimals.whole(begins - since[self._indexes[lookup]]))

    def any(self, flag: Flag) -> bool:
        return rows_of(flag).any()
