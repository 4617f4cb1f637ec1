"""A long table's rows dealt into new pieces, so that a unit's rows are in one of them.

Whatever order the file has, a unit-day then makes one log record, and a layout that compares a unit's rows
with each other sees them all.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from semsettle.gateway.cells import Cells
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.grids import Grid
from semsettle.gateway.layouts import TEXT, Layout
from semsettle.gateway.pieces import Piece, PiecesOnDisk
from semsettle.storage.scratch import Extent

_GROUP = "group"


def by_unit(grid: Grid, layouts: Sequence[Layout]) -> Grid:
    """A unit that fills more than a piece is cut, unless a layout needs `whole_units`."""
    headers = {layout.unit for layout in layouts if layout.unit}
    if len(grid.stored) == 1 or not headers:
        return grid
    if len(headers) > 1:
        return replace(grid, stored=[Piece(pl.concat(piece.frame for piece in grid.pieces()))])
    [header] = headers
    conventions = Conventions(grid, {header: TEXT}, layouts[0].recipes)

    counts: Counter[str] = Counter()
    most_rows = 0
    for piece in grid.pieces():
        units = Cells(conventions, piece)[header].to_frame("unit")
        counts.update(dict(units.group_by("unit", maintain_order=True).len().iter_rows()))
        most_rows = max(most_rows, units.height)
    groups = _groups(counts, most_rows)

    regrouped = PiecesOnDisk()
    parts: dict[int, list[tuple[Extent, int]]] = defaultdict(list)
    for piece in grid.pieces():
        numbers = Cells(conventions, piece)[header].replace_strict(groups).alias(_GROUP)
        dealt = piece.frame.with_columns(numbers).partition_by(_GROUP, as_dict=True, include_key=False)
        for (number,), part in dealt.items():
            parts[number].append((regrouped.put(part), part.height))
    most_in_a_piece = grid.height if any(layout.whole_units for layout in layouts) else most_rows
    for number in sorted(parts):
        regrouped.extents += _joined(parts[number], most_in_a_piece)
    return replace(grid, stored=regrouped)


def _groups(counts: Mapping[str, int], most_rows: int) -> dict[str, int]:
    """A number for each unit. Those that share one have at most `most_rows` between them."""
    groups, number, rows = {}, 0, 0
    for unit, count in counts.items():
        if rows + count > most_rows:
            number, rows = number + 1, 0
        groups[unit] = number
        rows += count
    return groups


def _joined(parts: Sequence[tuple[Extent, int]], most_rows: int) -> Iterator[list[Extent]]:
    extents: list[Extent] = []
    rows = 0
    for extent, height in parts:
        if rows + height > most_rows:
            yield extents
            extents, rows = [], 0
        extents.append(extent)
        rows += height
    yield extents
