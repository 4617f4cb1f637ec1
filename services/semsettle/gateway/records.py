"""Small tables that are not facts, such as an operator's statement, through the same reading layer."""

import os
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from semsettle.gateway.cells import Cells
from semsettle.gateway.formats import grids
from semsettle.gateway.grids import Grid, plain, refusal
from semsettle.market.checks import outside
from semsettle.market.columns import Column, Form
from semsettle.market.errors import InputError


def read_records(
    source: str | os.PathLike[str] | tuple[str, bytes], columns: Sequence[Column]
) -> list[tuple[int, dict[str, Any]]]:
    """Each row's number, and its values by column name. A blank or absent cell is the column's default."""
    name, content = source if isinstance(source, tuple) else (str(source), Path(source).read_bytes())
    [grid] = grids(name, content, {plain(column.header) for column in columns}, [], lambda _: None)
    if missing := [c.header for c in columns if c.required and grid.position(c.header) is None]:
        raise refusal(name, f"the header lacks {', '.join(missing)}", grid.header_row)
    return _records(grid, columns)


def _records(grid: Grid, columns: Sequence[Column]) -> list[tuple[int, dict[str, Any]]]:
    cells = Cells(grid, {column.header: column.domain for column in columns})
    cells.check_date_order()
    records: list[tuple[int, dict[str, Any]]] = [(row, {}) for row in grid.rows]
    for column in columns:
        values = cells[column.header]
        unparsed = {fault.row for fault in cells.faults if fault.column == cells.spelling(column.header)}
        for (row, record), value in zip(records, values, strict=True):
            if value is None or value == "":
                record[column.name] = column.default
                if column.required and row not in unparsed:
                    cells.refuse(row, column.header, "is empty")
            elif cause := outside(column.domain, value):
                cells.refuse(row, column.header, cause)
            else:
                record[column.name] = Decimal(value) if column.domain.form is Form.NUMBER else value
    if cells.faults:
        raise InputError(sorted(cells.faults, key=lambda fault: fault.row or 0))
    return records
