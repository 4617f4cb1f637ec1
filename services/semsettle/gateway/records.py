"""Small tables that are not facts, such as an operator's statement, through the same reading layer."""

import os
from collections.abc import Iterator, Sequence
from decimal import Decimal
from io import BytesIO
from typing import Any

from semsettle.gateway.cells import Cells
from semsettle.gateway.content import Content
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.formats import Opener
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.misfits import hint, near_miss
from semsettle.gateway.paths import File
from semsettle.gateway.refusals import capped, folded, printable, refusal
from semsettle.gateway.remarks import Remarks
from semsettle.market.checks import outside
from semsettle.market.columns import Column, Form
from semsettle.market.errors import Fault, InputError


def read_records(
    source: str | os.PathLike[str] | tuple[str, bytes],
    columns: Sequence[Column],
    notices: list[str] | None = None,
) -> list[tuple[int, dict[str, Any]]]:
    """Each row's number, and its values by column name. A blank or absent cell is the column's default."""
    if isinstance(source, tuple):
        grid = _only_table(printable(source[0]), BytesIO(source[1]), columns)
    else:
        file = File(os.fspath(source))
        with file.opened() as content:
            grid = _only_table(printable(file.name), content, columns)
    known = {plain(column.header) for column in columns}
    if notices is not None:
        unused = (header for header in grid.header if plain(header) and plain(header) not in known)
        notices += (f"{grid.name}: the column `{header}` is not used" for header in unused)
    return _records(grid, columns)


def _only_table(name: str, content: Content, columns: Sequence[Column]) -> Grid:
    """A workbook or an archive may hold other things, as long as just one table has these columns."""
    vocabulary = frozenset(plain(column.header) for column in columns)
    required = [column.header for column in columns if column.required]
    grids = []
    for part, *_ in Opener(vocabulary, Remarks()).parts(name, content):
        if isinstance(part, InputError):
            raise part
        if isinstance(part, Grid):
            grids.append(part)
    fitting = [grid for grid in grids if all(plain(header) in grid.names for header in required)]
    if len(fitting) > 1:
        raise refusal(name, f"holds more than one such table: {fitting[0].name} and {fitting[1].name}")
    if not grids:
        raise refusal(name, f"holds no table with the columns {','.join(required)}")
    grid = fitting[0] if fitting else max(grids, key=lambda grid: len(vocabulary.intersection(grid.names)))
    if faults := list(_header_faults(grid, columns, vocabulary)):
        raise InputError(faults)
    return grid


def _header_faults(grid: Grid, columns: Sequence[Column], vocabulary: frozenset[str]) -> Iterator[Fault]:
    """An optional column that looks misspelt is refused: left out, it would change the answer."""
    for column in columns:
        if grid.position(column.header) is None:
            near = near_miss(grid, column.header, vocabulary)
            if column.required:
                aside = f" ({hint(near, column.header)})" if near else ""
                yield Fault(grid.name, f"the header lacks `{column.header}`{aside}", grid.header_row)
            elif near:
                cause = f"is not a known column: call it `{column.header}`, or something less like that"
                yield Fault(grid.name, cause, grid.header_row, near)


def _records(grid: Grid, columns: Sequence[Column]) -> list[tuple[int, dict[str, Any]]]:
    conventions = Conventions(grid, {column.header: column.domain for column in columns})
    conventions.check_date_order()
    [piece] = grid.pieces()
    cells = Cells(conventions, piece)
    records: list[tuple[int, dict[str, Any]]] = [(row, {}) for row in piece.rows.to_list()]
    for column in columns:
        for (row, record), value in zip(records, cells[column.header].to_list(), strict=True):
            if value is None or value == "":
                record[column.name] = column.default
                if column.required:
                    cells.refuse(row, column.header, "is empty")
            elif cause := outside(column.domain, value):
                cells.refuse(row, column.header, cause)
            else:
                record[column.name] = Decimal(value) if column.domain.form is Form.NUMBER else value
    if cells.faults:
        raise InputError(capped(folded(sorted(cells.faults, key=lambda fault: fault.row or 0))))
    return records
