"""A grid for each visible sheet of a workbook, with its cells as they are shown."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import MAXYEAR, datetime, timedelta
from decimal import Decimal
from hashlib import sha256

from semsettle.gateway import limits
from semsettle.gateway.auction_files import auction_grid, opens_an_auction
from semsettle.gateway.grids import MERGED, Grid, GridBuilder
from semsettle.gateway.headers import header_below, likeliest_header
from semsettle.gateway.numerals import decimal_text
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.sheets.sheet import Place, Sheet
from semsettle.market.errors import InputError

_DRIFT = timedelta(milliseconds=10)
"""Excel's times are binary fractions of a day, and wander by a few milliseconds when filled down."""


def workbook_grids(
    name: str, sheets: Iterable[Sheet], vocabulary: Collection[str], remarks: Remarks
) -> Iterator[Grid | InputError]:
    for sheet in sheets:
        try:
            if sheet.hidden:
                remarks.note(f"{name}[{sheet.title}]", "skipped: the sheet is hidden")
            elif sheet.cells:
                yield _grid(f"{name}[{sheet.title}]", sheet, vocabulary)
        except InputError as error:
            yield error


def _grid(name: str, sheet: Sheet, vocabulary: Collection[str]) -> Grid:
    """The digest is that of the values alone, so that colouring a sheet does not make it new."""
    percents = [
        (row, column)
        for (row, column), mark in sheet.marks.items()
        if mark == "%" and _is_number(sheet, row, column)
    ]
    rows, digest = sheet.cells, sha256()
    for row in rows:
        row[:] = [cell if isinstance(cell, str) else _text(cell) for cell in row]
        digest.update(repr(row).encode())
    if opens_an_auction(map(";".join, rows[: limits.MOST_ROWS_ABOVE_HEADER + 1])):
        return auction_grid(name, digest.hexdigest(), rows)
    index = likeliest_header(rows[: limits.MOST_ROWS_ABOVE_HEADER + 1], vocabulary)[2]
    for number, column in percents:
        rows[number][column] = f"{Decimal(rows[number][column]).scaleb(2):f}%"
    marks: dict[int, dict[int, str]] = defaultdict(dict)
    for (number, column), mark in (
        *sheet.marks.items(),
        *((place, MERGED) for place in _unmerge(sheet, index)),
    ):
        if number > index:
            marks[column][number + 1] = mark
    builder = GridBuilder(name, rows[index], index + 1, cells_can_shift=False)
    builder.add_rows(enumerate(rows[index + 1 :], index + 2))
    late = header_below(rows, rows[index], vocabulary)
    return replace(builder.grid(digest.hexdigest()), sheet=sheet.title, marks=dict(marks), late_header=late)


def _is_number(sheet: Sheet, row: int, column: int) -> bool:
    cells = sheet.cells[row][column : column + 1] if 0 <= row < len(sheet.cells) else []
    return any(type(cell) in (int, float) for cell in cells)


def _unmerge(sheet: Sheet, header: int) -> list[Place]:
    """Gives a merged value to each of its cells below the header, except in rows that are otherwise empty."""
    rows, filled = sheet.cells, []
    for (top, left), (bottom, right) in sheet.merged:
        if not (header < top < len(rows) and left < len(rows[top]) and (value := rows[top][left])):
            continue
        for number in (number for number in range(top, min(bottom + 1, len(rows))) if any(rows[number])):
            for column in range(left, min(right + 1, len(rows[number]))):
                if not rows[number][column]:
                    rows[number][column] = value
                    filled.append((number, column))
    return filled


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return decimal_text(Decimal(repr(cell))).removesuffix(".0")
    if isinstance(cell, datetime) and cell.year < MAXYEAR:
        nudged = cell + _DRIFT
        on_a_second = timedelta(microseconds=nudged.microsecond) <= 2 * _DRIFT
        return (nudged.replace(microsecond=0) if on_a_second else cell).isoformat()
    return str(cell)
