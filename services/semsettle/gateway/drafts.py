"""Facts in columns, on their way to being checked and parted into a batch for each unit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from semsettle.gateway import limits
from semsettle.market import checks
from semsettle.market.batches import Batch
from semsettle.market.columns import Column, Form
from semsettle.market.kinds import MARKET, Kind
from semsettle.market.series_lists import SeriesList


@dataclass(frozen=True)
class Draft:
    """Every unit's facts of one kind in a piece of a file, not yet checked.

    `frame` has `row`, the columns that the file gives, and perhaps `unit`, `recorded` and `withdrawn`.
    `headers` names the file's column for a fact's, where the two differ.
    """

    kind: Kind[Any]
    frame: pl.DataFrame
    headers: Mapping[str, str] = field(default_factory=dict)

    def keeping(self, wanted: pl.Series) -> "Draft":
        return replace(self, frame=self.frame.filter(wanted))

    def having(self, **columns: pl.Series | pl.Expr) -> "Draft":
        return replace(self, frame=self.frame.with_columns(**columns))

    def sound_columns(self) -> set[str]:
        """Those in which no value is at fault, so that the batches' checks can pass over them."""
        given = [column for column in self.kind.columns if column.name in self.frame]
        return {column.name for column in given if _is_sound(column, self.frame[column.name])}

    def batches(self, source: str, received: int) -> Iterator[Batch]:
        """Each without the columns that are blank in all its rows."""
        for unit, columns in self._by_unit():
            rows, recorded, withdrawn = (columns.pop(name, ()) for name in ("row", "recorded", "withdrawn"))
            for column in self.kind.columns:
                if not column.required and columns.get(column.name, []).count(column.blank) == len(rows):
                    del columns[column.name]
            marks = recorded if any(recorded) else (), withdrawn if any(withdrawn) else ()
            yield Batch(self.kind, unit, source, received, rows, columns, *marks)

    def _by_unit(self) -> Iterator[tuple[str, dict[str, Sequence[Any]]]]:
        if self.frame.is_empty():
            return
        if self.kind.market_wide:
            yield MARKET, dict(self.frame.to_dict(as_series=False))
            return
        grouped = self.frame.group_by("unit", maintain_order=True).all()
        always_given = ("row", *(column.name for column in self.kind.columns if column.required))
        kept = (
            always_given
            if self.kind.divided is None and self.frame.height >= limits.FEWEST_FOR_POLARS
            else ()
        )
        columns = {
            series.name: list(map(SeriesList, series)) if series.name in kept else series.to_list()
            for series in grouped.drop("unit")
        }
        for index, unit in enumerate(grouped["unit"]):
            yield unit, {name: values[index] for name, values in columns.items()}


def _is_sound(column: Column, values: pl.Series) -> bool:
    """The rules are those of `checks`. Polars only picks the few values that stand for the rest."""
    telling = _telling_numbers(values) if column.domain.form is Form.NUMBER else values.unique().to_list()
    return not any(
        column.required if value in (None, "") else checks.outside(column.domain, value) for value in telling
    )


def _telling_numbers(texts: pl.Series) -> list[str]:
    """Of plain decimals and blanks: the least, the greatest, a blank, and one with too many digits."""
    sizes = texts.cast(pl.Float64, strict=False)
    telling = [texts[index] for index in (sizes.arg_min(), sizes.arg_max()) if index is not None]
    if sizes.has_nulls():
        telling.append("")
    if (texts.str.len_bytes() > checks.MOST_DIGITS).any():
        telling += texts.filter(~texts.str.contains(f"^(?:{checks.NUMBER})?$")).head(1).to_list()
    return telling
