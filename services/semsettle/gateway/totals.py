"""Rows that add up other rows. They are looked for only in a table that shows signs of them."""

import re
from collections.abc import Iterator, Sequence
from math import isclose

import polars as pl

from semsettle.gateway.conventions import Conventions
from semsettle.gateway.grids import Grid
from semsettle.gateway.layouts import Layout
from semsettle.gateway.pieces import ROW
from semsettle.market.columns import Form

_TOTAL = r"(?:grand|sub)?[ -]?totals?"
TOTAL_NAME = rf"(?i)^\s*(?:{_TOTAL}|.*\s{_TOTAL}|all units)\s*:?\s*$"
TOTAL_LABEL = (
    rf"(?i)(?:^|\s){_TOTAL}\b|^\s*(?:daily )?(?:sum|average|avg|mean|min|minimum|max|maximum|count)\W*$"
)


def names_a_total(unit: str) -> bool:
    return bool(re.search(TOTAL_NAME, unit))


def is_a_sum(header: str) -> bool:
    """Whether a wide sheet's column adds up the others."""
    return bool(re.search(TOTAL_LABEL, header.replace("_", " ").partition("(")[0]))


def totals_rows(grid: Grid, layouts: Sequence[Layout]) -> list[int]:
    """Those with Total for a unit, those with such a word and no time, and a bare last row of sums."""
    rows: set[int] = set()
    for layout in layouts:
        conventions = Conventions(grid, layout.domains, layout.recipes)
        first = next((header for header, domain in layout.required.items() if domain.form is Form.TIME), "")
        timeless = (
            pl.col(str(position)).str.contains(TOTAL_LABEL) | (pl.col(str(position)).str.strip_chars() == "")
            for position in conventions.positions_of(first)
        )
        labelled = pl.any_horizontal(pl.exclude(ROW).str.contains(TOTAL_LABEL))
        is_total = labelled & pl.any_horizontal(pl.lit(value=False), *timeless)
        for position in conventions.positions_of(layout.unit):
            is_total |= pl.col(str(position)).str.contains(TOTAL_NAME)
        for piece in grid.pieces():
            rows.update(piece.frame.filter(is_total)[ROW].to_list())
        rows.update(_bare_sums(grid, conventions, rows))
    return sorted(rows)


def _bare_sums(grid: Grid, conventions: Conventions, labelled: set[int]) -> Iterator[int]:
    ends = [piece.frame.filter(piece.rows == piece.rows.max()) for piece in grid.pieces()]
    last = pl.concat(ends).sort(ROW).tail(1)
    for *cells, row in last.iter_rows():
        given = {header: at for header, at in conventions.positions.items() if cells[at].strip()}
        if given and all(conventions.domains[header].form is Form.NUMBER for header in given):
            others = grid.without([row, *labelled])
            if all(_adds_up(others, position, cells[position]) for position in given.values()):
                yield row


def _adds_up(grid: Grid, position: int, total: str) -> bool:
    def size(texts: pl.Series) -> float:
        return float(texts.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False).sum())

    stated = size(pl.Series([total]))
    return bool(stated) and isclose(
        stated, sum(size(piece.column(position)) for piece in grid.pieces()), rel_tol=1e-4
    )
