"""A pandas or Polars frame as a CSV file, so that it meets every rule and check that a file does.

pandas is never imported here: whoever has one of its frames has done that already.
"""

import csv
import sys
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from io import StringIO
from numbers import Rational, Real
from typing import Any

import polars as pl

from semsettle.gateway.numerals import decimal_text

_TIMES = ("datetime64", "datetime", "date", "period")
_SURE_DIGITS = 15
"""Of a 64-bit float. Beyond them lies binary noise, as in 0.1 + 0.2."""


def is_frame(given: Any) -> bool:
    """A pandas series is one too, unless its index is only a count."""
    if pandas := sys.modules.get("pandas"):
        if isinstance(given, pandas.Series):
            return bool(given.index.inferred_type != "integer")
        if isinstance(given, pandas.DataFrame):
            return True
    return isinstance(given, pl.DataFrame | pl.LazyFrame)


def csv_of(frame: Any) -> bytes:
    """The header is row 1, and each of the frame's rows is one line."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        columns = [(column.name, _polars_texts(column)) for column in frame.lazy().collect().iter_columns()]
    else:
        columns = [(_text(name), _pandas_texts(column)) for name, column in _pandas_columns(frame)]
    text = StringIO()
    csv.writer(text, lineterminator="\n").writerow(" ".join(name.splitlines()) for name, _ in columns)
    if columns:
        # Polars would quote an empty text, and a file with quotation marks is slower to read.
        cells = [texts.str.replace_all(r"[\r\n]+", " ").replace("", None) for _, texts in columns]
        rows = pl.DataFrame({str(position): texts for position, texts in enumerate(cells)})
        text.write(rows.write_csv(include_header=False))
    return text.getvalue().encode()


def _polars_texts(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
    if dtype.is_float():
        # By way of its own shortest text, since a 32-bit 0.1 widens to 0.10000000149.
        shortest = column.cast(pl.String)
        distinct = shortest.drop_nulls().unique()
        texts = _texts(map(float, distinct))
        return shortest.replace(distinct, texts)
    if dtype.is_integer() or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Date):
        return column.cast(pl.String)
    return _texts(column.to_list())


def _pandas_columns(frame: Any) -> Iterator[tuple[object, Any]]:
    """With each level of the index that has a name or holds times, unless a column has that name."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        name = "start" if level.name is None and level.inferred_type in _TIMES else level.name
        if name is not None and name not in list(frame.columns):
            yield name, level
    yield from frame.items()


def _pandas_texts(column: Any) -> pl.Series:
    if column.dtype == object:
        return _texts(None if blank else value for value, blank in zip(column, column.isna(), strict=True))
    codes, distinct = column.array.factorize()
    # Only NumPy's own array is sure to keep a 32-bit float from widening.
    values = array if (array := distinct.to_numpy()).dtype.kind == "f" else distinct
    # A blank has the code -1, which picks the last.
    return _texts([*values, None]).gather(codes.tolist())


def _texts(values: Iterable[object]) -> pl.Series:
    return pl.Series([_text(value) for value in values], dtype=pl.String)


def _text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Rational):
        value = Decimal(f"{float(str(value)):.{_SURE_DIGITS}g}")
    if isinstance(value, Decimal):
        return "" if value.is_nan() else decimal_text(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(timedelta(seconds=value.total_seconds()))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)
