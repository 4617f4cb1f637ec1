"""A column as a rule's number: its decimals, and the rows that each note applies to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, reduce
from typing import TypeAlias

import polars as pl

from semsettle.engine.columns.decimals import NOWHERE, Arithmetic, Decimals, gathered
from semsettle.engine.expressions import Expression, Step, Symbol
from semsettle.engine.numbers import Flag, Number
from semsettle.engine.periods import NOT_FOUND
from semsettle.engine.terms import Term

Marks: TypeAlias = Mapping[str, pl.Series]
"""For each note, the rows that have it."""

FILLER = "1"
"""Stands in a row that is missing, whose result is never used. It is safe to divide by."""


@dataclass(frozen=True, eq=False)
class Numbers(Number):
    arithmetic: Arithmetic
    decimals: Decimals
    missing: Marks = field(default_factory=dict)
    doubts: Marks = field(default_factory=dict)

    @classmethod
    def of(cls, arithmetic: Arithmetic, terms: Sequence[Term], rows: pl.Series | None = None) -> "Numbers":
        """`rows` gives the index of each row's term. Without it each term is a row."""
        texts = [FILLER if term.value is None else f"{term.value:f}" for term in terms]
        if len({(text, term.missing, term.doubts) for text, term in zip(texts, terms, strict=True)}) == 1:
            terms, decimals = terms[:1], Decimals.constant(Decimal(texts[0]))
        else:
            decimals = Decimals.of(pl.Series(texts, dtype=pl.String))
        missing, doubts = _marks([term.missing for term in terms]), _marks([term.doubts for term in terms])
        numbers = cls(arithmetic, decimals, missing, doubts)
        return numbers if rows is None or len(terms) == 1 else numbers.gather(rows)

    @classmethod
    def found(cls, arithmetic: Arithmetic, values: Iterable[Decimal | None]) -> "Numbers":
        """Each value is a row, which is missing for None."""
        texts = pl.Series([None if value is None else f"{value:f}" for value in values], dtype=pl.String)
        return cls(arithmetic, Decimals.of(texts.fill_null(FILLER))).withheld(NOT_FOUND, texts.is_null())

    @classmethod
    def worked_out(cls, results: Sequence[Step], inputs: Mapping[Symbol, "Numbers"]) -> Sequence["Numbers"]:
        first, *others = inputs.values()
        known: dict[Expression, Decimals] = {symbol: number.decimals for symbol, number in inputs.items()}
        noted = first.needing(*others)
        return [replace(noted, decimals=first.arithmetic.evaluate(result, known)) for result in results]

    @property
    def known(self) -> pl.Series:
        return ~self.absent

    @cached_property
    def absent(self) -> pl.Series:
        return reduce(pl.Series.__or__, self.missing.values(), NOWHERE)

    def gather(self, rows: pl.Series) -> "Numbers":
        missing, doubts = (
            _merged({note: gathered(where, rows) for note, where in marks.items()})
            for marks in (self.missing, self.doubts)
        )
        return Numbers(self.arithmetic, self.decimals.gather(rows), missing, doubts)

    def size_is(self, comparison: str, limit: Decimal) -> pl.Series:
        sizes = replace(self.decimals, values=self.decimals.sizes)
        return self.arithmetic.compare(sizes, comparison, Decimals.constant(limit), self.known)

    def replaced(self, where: Flag, other: "Numbers") -> "Numbers":
        if not (there := rows_of(where)).any():
            return self
        if there.all():
            return other
        here = ~there
        missing = _merged(_only(self.missing, here), _only(other.missing, there))
        doubts = _merged(_only(self.doubts, here), _only(other.doubts, there))
        return Numbers(self.arithmetic, self.decimals.replaced(there, other.decimals), missing, doubts)

    def doubted(self, note: str, where: Flag = True) -> "Numbers":
        return replace(self, doubts=_merged(self.doubts, {note: rows_of(where)}))

    def withheld(self, note: str, where: Flag = True) -> "Numbers":
        return replace(self, missing=_merged(self.missing, {note: rows_of(where)}))

    def needing(self, *others: "Numbers") -> "Numbers":
        missing = _merged(self.missing, *(other.missing for other in others))
        return replace(
            self, missing=missing, doubts=_merged(self.doubts, *(other.doubts for other in others))
        )


def rows_of(flag: Flag) -> pl.Series:
    return flag if isinstance(flag, pl.Series) else pl.Series([flag])


def _marks(notes: Sequence[frozenset[str]]) -> Marks:
    return {note: pl.Series([note in own for own in notes]) for note in frozenset().union(*notes)}


def _only(marks: Marks, rows: pl.Series) -> Marks:
    return {note: where & rows for note, where in marks.items()}


def _merged(*marks: Marks) -> Marks:
    """Without the notes that no row has, which is nearly all of them."""
    merged: dict[str, pl.Series] = {}
    items: Iterable[tuple[str, pl.Series]] = (item for one in marks for item in one.items())
    for note, where in items:
        if merged.get(note) is not where and where.any():
            merged[note] = merged[note] | where if note in merged else where
    return merged
