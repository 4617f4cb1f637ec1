"""Many units' facts of one series as a frame, straight from their batches."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import polars as pl

from semsettle.market.batches import Batch
from semsettle.market.columns import Column, Form
from semsettle.market.kinds import Kind, Series
from semsettle.market.periods import Span
from semsettle.market.series_lists import SeriesList
from semsettle.market.unit_facts import UnitFacts

_TYPES: dict[Form, type[pl.DataType]] = {Form.TIME: pl.Int64, Form.INTEGER: pl.Int64, Form.FLAG: pl.Boolean}


class Strip(NamedTuple):
    """Consecutive days of one unit."""

    facts: UnitFacts
    span: Span


def counting_facts(series: Series[Any], strips: Sequence[Strip]) -> pl.DataFrame:
    """Of a series in which each row is a fact. `strip` has the index of each one's strip."""
    if not series.kind.market_wide:
        return _counting(series, strips)
    spans = list(dict.fromkeys(strip.span for strip in strips))
    if (facts := _counting(series, [Strip(strips[0].facts, span) for span in spans])).is_empty():
        return facts
    by_span = {span: facts.filter(facts["strip"] == index) for index, span in enumerate(spans)}
    each = [by_span[strip.span] for strip in strips]
    return pl.concat(each, rechunk=True).with_columns(strip=_indexes([len(frame) for frame in each]))


def _counting(series: Series[Any], strips: Sequence[Strip]) -> pl.DataFrame:
    """Nearly always no fact is revised. Where one is, its strip's facts are chosen as they are for terms."""
    batches = [strip.facts.batches(series, strip.span) for strip in strips]
    if not any(batches):
        return pl.DataFrame()
    facts = _frame(series.kind, strips, batches)
    keys = facts["strip"].cast(pl.Int64) * 2**32 + facts[series.kind.time]
    in_order = (keys.slice(1) > keys.head(-1)).all()
    revised = set() if in_order else _with_a_repeat(series.kind, facts, keys)
    revised.update(index for index, own in enumerate(batches) if any(any(batch.withdrawn) for batch in own))
    for index in revised:
        batches[index] = _current(series, strips[index])
    return _frame(series.kind, strips, batches) if revised else facts


def _with_a_repeat(kind: Kind[Any], facts: pl.DataFrame, keys: pl.Series) -> set[int]:
    """The strips in which two rows share an identity. `keys` stands for the strip and the time."""
    identities = pl.DataFrame([keys, *(facts[name] for name in kind.identity[1:])])
    return set(facts["strip"].filter(identities.is_duplicated()).unique())


def _current(series: Series[Any], strip: Strip) -> Sequence[Batch]:
    strip.facts.expect(strip.span)
    facts = strip.facts.between(series, *strip.span.instants)
    columns = {
        column.name: [_stored(column, getattr(fact, column.name)) for fact in facts]
        for column in series.kind.columns
    }
    return [Batch(series.kind, strip.facts.unit, "", 0, range(len(facts)), columns)]


def _stored(column: Column, value: Any) -> Any:
    if value is None:
        return column.blank
    return f"{value:f}" if column.domain.form is Form.NUMBER else value


def _frame(kind: Kind[Any], strips: Sequence[Strip], batches: Sequence[Sequence[Batch]]) -> pl.DataFrame:
    """The rows that lie in their own strip's days."""
    every = list(chain.from_iterable(batches))
    given = [column for column in kind.columns if any(column.name in batch.columns for batch in every)]
    indexes = _indexes([sum(len(batch.rows) for batch in own) for own in batches])
    facts = pl.DataFrame({"strip": indexes, **{column.name: _joined(column, every) for column in given}})
    starts, ends = (
        pl.Series(edges)[indexes] for edges in zip(*(strip.span.instants for strip in strips), strict=True)
    )
    inside = (facts[kind.time] >= starts) & (facts[kind.time] < ends)
    return facts if inside.all() else facts.filter(inside)


def _joined(column: Column, batches: Sequence[Batch]) -> pl.Series:
    parts = [batch.columns.get(column.name) or [column.blank] * len(batch.rows) for batch in batches]
    read = [part.series for part in parts if isinstance(part, SeriesList)]
    if len(read) == len(parts):
        return pl.concat(read, rechunk=True)
    return pl.Series(list(chain.from_iterable(parts)), dtype=_TYPES.get(column.domain.form, pl.String))


def _indexes(counts: Sequence[int]) -> pl.Series:
    """0 as often as the first count, then 1 as often as the second, and so on."""
    return pl.Series(list(accumulate(counts))).search_sorted(
        pl.int_range(sum(counts), eager=True), side="right"
    )
