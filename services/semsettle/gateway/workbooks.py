"""XLSX workbooks: a grid for each visible sheet."""

import re
import zipfile
from collections.abc import Collection, Iterable, Iterator
from datetime import MAXYEAR, datetime, timedelta
from decimal import Decimal
from hashlib import sha256
from io import BytesIO
from itertools import chain, islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from semsettle.gateway import limits
from semsettle.gateway.auction_files import auction_grid, opens_an_auction
from semsettle.gateway.grids import Grid, GridBuilder
from semsettle.gateway.headers import likeliest_header
from semsettle.gateway.numerals import decimal_text
from semsettle.gateway.refusals import refusal
from semsettle.market.errors import InputError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*+(?<!/)>""")
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_UNCALCULATED = re.compile(rb"""<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>""")
_DRIFT = timedelta(milliseconds=10)
"""Excel's times are binary fractions of a day, and wander by a few milliseconds when filled down."""


def workbook_grids(
    name: str, parts: Iterable[tuple[str, bytes]], vocabulary: Collection[str], notices: list[str]
) -> Iterator[Grid | InputError]:
    for title, cells in _sheets(name, _prepared(name, parts, notices), notices):
        try:
            yield _grid(f"{name}[{title}]", cells, vocabulary)
        except InputError as error:
            yield error


def _prepared(name: str, parts: Iterable[tuple[str, bytes]], notices: list[str]) -> BytesIO:
    """The workbook with its errors, such as #N/A, as text. Calamine would give them as empty cells."""
    prepared = BytesIO()
    with zipfile.ZipFile(prepared, "w") as archive:
        for part, content in dict(parts).items():
            if b"sheetData" in content:
                _check_extent(name, content)
                if _UNCALCULATED.search(content):
                    notices.append(f"{name}: formulas with no saved result were read as empty cells")
                content = _ERROR_CELL.sub(rb'\1"str"', content)
            archive.writestr(zipfile.ZipInfo(part), content)
    prepared.seek(0)
    return prepared


def _check_extent(name: str, sheet: bytes) -> None:
    """Calamine takes memory for every cell up to the furthest, however few are filled."""
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1][:4].upper())
        rows = max(rows, int(cell[2]))
    columns = max(map(_column_number, letters), default=0)
    if rows * columns > limits.MOST_SHEET_CELLS:
        extent = f"{rows:,} rows by {columns:,} columns"
        raise refusal(name, f"a sheet spans {extent}, over the limit of {limits.MOST_SHEET_CELLS:,} cells")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheets(name: str, prepared: BytesIO, notices: list[str]) -> Iterator[tuple[str, list[list[Any]]]]:
    try:
        workbook = CalamineWorkbook.from_filelike(prepared)
        for sheet in workbook.sheets_metadata:
            if sheet.typ != SheetTypeEnum.WorkSheet:
                continue
            if sheet.visible != SheetVisibleEnum.Visible:
                notices.append(f"{name}[{sheet.name}]: skipped: the sheet is hidden")
            elif cells := workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False):
                yield sheet.name, cells
    except BaseException as error:
        # A panic in Calamine's Rust arrives as a BaseException whose class cannot be imported.
        if isinstance(error, CalamineError | ValueError | OverflowError) or "Panic" in type(error).__name__:
            raise refusal(name, "is a damaged workbook: open it and save it again as .xlsx") from None
        raise


def _grid(name: str, cells: list[list[Any]], vocabulary: Collection[str]) -> Grid:
    digest = sha256()

    def texts() -> Iterator[list[str]]:
        for row in cells:
            line = [cell if isinstance(cell, str) else _text(cell) for cell in row]
            digest.update(repr(line).encode())
            yield line

    rows = texts()
    top = list(islice(rows, limits.MOST_ROWS_ABOVE_HEADER + 1))
    if opens_an_auction(map(";".join, top)):
        lines = [*top, *rows]
        return auction_grid(name, digest.hexdigest(), lines)
    index = likeliest_header(top, vocabulary)[2]
    builder = GridBuilder(name, top[index], index + 1, cells_can_shift=False)
    builder.add_rows(enumerate(chain(top[index + 1 :], rows), index + 2))
    return builder.grid(digest.hexdigest())


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return decimal_text(Decimal(repr(cell))).removesuffix(".0")
    if isinstance(cell, datetime) and cell.year < MAXYEAR:
        nudged = cell + _DRIFT
        on_a_second = timedelta(microseconds=nudged.microsecond) <= 2 * _DRIFT
        return (nudged.replace(microsecond=0) if on_a_second else cell).isoformat()
    return str(cell)
