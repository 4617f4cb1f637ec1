"""XLS, Excel's format until 2007. Unlike Calamine, xlrd gives its cells' formats and errors."""

import struct
from collections.abc import Iterator
from datetime import time
from io import StringIO
from typing import Any

import xlrd

from semsettle.gateway.refusals import refusal
from semsettle.gateway.sheets.sheet import Sheet, check_extent, mark_of

_UNREADABLE = "is a password-protected or damaged Office file, or is not a workbook: save it as .xlsx or CSV"
_FROM_DAMAGE = (
    AssertionError,
    AttributeError,
    LookupError,
    OverflowError,
    RecursionError,
    TypeError,
    ValueError,
    struct.error,
)


def xls_sheets(name: str, content: bytes) -> Iterator[Sheet]:
    try:
        if _has_a_loop(content):
            raise refusal(name, _UNREADABLE)
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=StringIO()
        )
        marks = [mark_of(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
        for sheet in book.sheets():
            check_extent(name, sheet.nrows, sheet.ncols)
        sheets = [_sheet(sheet, marks, book.datemode) for sheet in book.sheets()]
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, *_FROM_DAMAGE):
        raise refusal(name, _UNREADABLE) from None
    yield from sheets


def _has_a_loop(content: bytes) -> bool:
    """A short stream's sectors each name the next. If one is named twice, xlrd follows them for ever."""
    document = xlrd.compdoc.CompDoc(content, logfile=StringIO())
    books = (entry for entry in document.dirlist if entry.name.lower() in ("workbook", "book"))
    firsts = [book.first_SID for book in books if book.tot_size < document.min_size_std_stream]
    named = [sector for sector in (*firsts, *document.SSAT) if sector >= 0]
    return bool(firsts) and len(set(named)) < len(named)


def _sheet(sheet: Any, marks: list[str], datemode: int) -> Sheet:
    if sheet.visibility:
        return Sheet(sheet.name, hidden=True, cells=[])
    rows = list(sheet.get_rows())
    cells = [[_value(cell, datemode) for cell in row] + [""] * (sheet.ncols - len(row)) for row in rows]
    merged = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
    marked = {
        (number, column): marks[cell.xf_index]
        for number, row in enumerate(rows)
        for column, cell in enumerate(row)
        if cell.ctype == xlrd.XL_CELL_NUMBER and marks[cell.xf_index]
    }
    return Sheet(sheet.name, False, cells if any(map(any, cells)) else [], merged, marked)


def _value(cell: Any, datemode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 100_000:
        moment = xlrd.xldate_as_datetime(cell.value, datemode)
        if cell.value <= 1:
            return "24:00" if cell.value == 1 else moment.time()
        return moment.date() if moment.time() == time() else moment
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
