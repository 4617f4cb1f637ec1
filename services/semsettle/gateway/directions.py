"""A column that gives a volume its sign: import or export for a read, buy or sell for a trade."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from semsettle.gateway import spellings
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import heading

_MINUS = r"^[\s']*[-−–(]"


class Directions(NamedTuple):
    """`signs` has 1 or -1 for each word, and `columns` are the stems of the usual headings."""

    positive: str
    negative: str
    signs: Mapping[str, int]
    columns: Collection[str]

    def sign_of(self, text: str) -> int:
        if plain(text) not in self.signs:
            raise ValueError(f"{text[:40]!r} is not {self.negative} or {self.positive}")
        return self.signs[plain(text)]


FLOWS = Directions("export", "import", spellings.FLOWS, spellings.FLOW_COLUMNS)
SIDES = Directions("sale", "purchase", spellings.SIDES, spellings.SIDE_COLUMNS)
DIRECTIONS = {"metered_mwh": FLOWS, "trade_mwh": SIDES, "traded_mwh": SIDES}
"""By the form's column."""


def direction_column(grid: Grid, directions: Directions, volume: str, free: Sequence[str]) -> str:
    """The one that is headed as such and marks an import or a purchase. Signed trades need none."""
    for column in (column for column in free if heading(column).stem in directions.columns):
        if any(directions.signs.get(plain(text)) == -1 for text in grid.texts(column)):
            is_signed = directions is SIDES and any(sign < 0 for _, sign in _signs(grid, column, [volume]))
            return "" if is_signed else column
    return ""


def misread(grid: Grid, directions: Directions, column: str, volumes: Sequence[str], by: int) -> str:
    """How a column that is not read contradicts the volumes, once they are multiplied `by` 1 or -1."""
    if heading(column).stem not in directions.columns:
        said: set[int] = set()
        for word in map(plain, grid.texts(column)):
            if word not in directions.signs:
                return ""
            said.add(directions.signs[word])
        if -1 not in said:
            return ""
    found = {(directions.signs.get(word), sign * by) for word, sign in _signs(grid, column, volumes)}
    if (-1, 1) in found:
        return f"its {directions.negative}s were read as {directions.positive}s"
    # A generator's read is rightly negative while it is off.
    return "its sales were read as purchases" if (1, -1) in found and directions is SIDES else ""


def _signs(grid: Grid, column: str, volumes: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Each of the column's words, with each sign that a volume other than zero has beside it."""
    for piece, volume in ((piece, volume) for piece in grid.pieces() for volume in volumes):
        words, numbers = (piece.column(grid.names.index(plain(each))) for each in (column, volume))
        rows = pl.DataFrame({"word": words, "minus": numbers.str.contains(_MINUS)})
        for word, minus in rows.filter(numbers.str.contains("[1-9]")).unique().iter_rows():
            yield plain(word), -1 if minus else 1
