"""Parts in columns, since a year of the market has a million."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from semsettle.app.exploring.parts import ANY_DAY, Part, Totals
from semsettle.ledger.stored_blocks import Outline
from semsettle.market.totals import Total

PLACE = ("unit", "day", "family")
SORT_OF_LINE = Part._fields[2:7]

_FIGURES = Part._fields[7:]
_PLACE_TYPES = {"unit": pl.String, "day": pl.Date, "family": pl.String}
_TYPES = {**dict.fromkeys(SORT_OF_LINE, pl.String), **dict.fromkeys(_FIGURES, pl.Int128)}


def of_outlines(outlines: Sequence[Outline]) -> pl.DataFrame:
    return _frame(outlines, {**_PLACE_TYPES, "digest": pl.Binary, "totals": pl.String})


def of_rows(rows: Sequence[Sequence[object]]) -> pl.DataFrame:
    """Each is a place, and then the rest of a part."""
    return _frame(rows, _PLACE_TYPES | _TYPES)


def parts_in(outlines: pl.DataFrame) -> pl.DataFrame:
    """Of blocks that are `same` as an earlier run's, or else have no earlier amount."""
    totals = outlines.with_columns(pl.col("totals").str.json_decode(pl.List(pl.List(pl.String)))).explode(
        "totals"
    )
    fields = {name: pl.col("totals").list.get(at).cast(_TYPES[name]) for at, name in enumerate(Total._fields)}
    same = pl.col("same").cast(pl.Int128)
    return totals.with_columns(**fields).select(
        *PLACE,
        *Total._fields,
        previous=pl.col("cents") * same,
        previous_gross=pl.col("gross") * same,
        change_gross=pl.col("gross") * (1 - same),
    )


def having(parts: pl.DataFrame, admits: Callable[..., bool]) -> pl.DataFrame:
    """`admits` is asked once about each sort of line."""
    sorts = parts.select(SORT_OF_LINE).unique()
    admitted = sorts.filter(pl.Series([admits(*sort) for sort in sorts.iter_rows()], dtype=pl.Boolean))
    return parts if admitted.height == sorts.height else parts.join(admitted, on=SORT_OF_LINE, how="semi")


def added(parts: pl.DataFrame, *blank: str) -> pl.DataFrame:
    """One for all that differ only in their figures, or in the columns that are made `blank`."""
    blanks = {name: pl.lit(ANY_DAY if name == "day" else "") for name in blank}
    return parts.with_columns(**blanks).group_by(*PLACE, *SORT_OF_LINE).agg(pl.col(_FIGURES).sum())


def totals_of(batches: Iterable[pl.DataFrame]) -> Totals:
    by_unit, by_day = [of_rows([])], [of_rows([])]
    for parts in batches:
        by_unit.append(added(parts, "day"))
        by_day.append(added(parts, "unit", "account"))
    return Totals(*(list(_parts(added(pl.concat(side)))) for side in (by_unit, by_day)))


def _parts(frame: pl.DataFrame) -> Iterator[Part]:
    return map(Part._make, frame.select(Part._fields).sort(Part._fields[:7]).iter_rows())


def _frame(rows: Sequence[Sequence[Any]], types: dict[str, Any]) -> pl.DataFrame:
    columns = list(zip(*rows, strict=True)) or [()] * len(types)
    return pl.DataFrame([pl.Series(*column) for column in zip(types, columns, types.values(), strict=True)])
