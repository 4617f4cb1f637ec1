"""Tables as CSV, JSON and XLSX. Numbers stay exact, and text never becomes a spreadsheet formula."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import chain, count, islice
from string import ascii_uppercase
from typing import IO, Any, NamedTuple

from semsettle.market.lines import Row
from semsettle.market.tables import Cover, InputCell, LiveCell, Table
from semsettle.reports.cells import TIME_COLUMNS, typed, write_typed
from semsettle.reports.covers import set_cover

LINE_NUMBERS = ("quantity", "amount", "previous", "change")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile('[",\\r\\n]')
_SHEET_ROWS = 1_048_575
_CHUNK = 5000
_ROOM_FOR_A_TIME, _ROOM_FOR_A_NUMBER = 16, 11
_ABOVE = re.compile(r"R\[-([0-9]+)\]")
_LONGEST_FORMULA = 8000
_MOST_NESTING = 60


class _Styles(NamedTuple):
    of_format: Callable[[str], Any]
    input: Any


def lines_table(rows: Iterable[Sequence[str]], columns: Sequence[str] = Row._fields) -> Table:
    return Table("Lines", columns, rows, LINE_NUMBERS)


def csv_chunks(table: Table) -> Iterator[bytes]:
    yield csv_rows([table.columns], table.columns, ())
    for chunk in _chunks(table.rows):
        yield csv_rows(chunk, table.columns, table.numbers)


def csv_rows(rows: Iterable[Sequence[str]], columns: Sequence[str], numbers: Collection[str]) -> bytes:
    writers = [str if column in numbers else _csv_text for column in columns]
    lines = (",".join([write(cell) for write, cell in zip(writers, row, strict=True)]) + "\n" for row in rows)
    return "".join(lines).encode()


def csv_text_cells(*cells: str) -> str:
    return ",".join(map(_csv_text, cells))


@lru_cache(maxsize=8192)
def _csv_text(cell: str) -> str:
    """Text that starts like a formula gets a leading apostrophe."""
    text = cell.encode(errors="replace").decode()
    text = f"'{text}" if text.startswith(_FORMULA_STARTS) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def json_chunks(table: Table) -> Iterator[bytes]:
    """An array of objects. A number is a string, so that no reader makes it a float, or null if absent."""
    opening = "[\n"
    for chunk in _chunks(table.rows):
        yield (opening + ",\n".join(json.dumps(record(table, row)) for row in chunk)).encode()
        opening = ",\n"
    yield b"[]\n" if opening == "[\n" else b"\n]\n"


def record(table: Table, row: Sequence[str]) -> dict[str, str | None]:
    return {
        column: (cell or None) if column in table.numbers else cell
        for column, cell in zip(table.columns, row, strict=True)
    }


def write_xlsx(tables: Iterable[Table], stream: IO[bytes]) -> None:
    """A sheet for each table, and more where a table outgrows one."""
    import xlsxwriter

    with xlsxwriter.Workbook(stream, {"constant_memory": True}) as workbook:
        # A fixed date, so that the same statement is always the same bytes.
        workbook.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
        heading = workbook.add_format({"bold": True, "bottom": 1})
        formats = cache(lambda format: workbook.add_format({"num_format": format}))
        styles = _Styles(formats, workbook.add_format({"font_color": "#0000FF", "bg_color": "#FFF9DB"}))
        for table in tables:
            if isinstance(table, Cover):
                set_cover(workbook, table)
                continue
            rows = iter(table.rows)
            for part in count(1):
                sample = list(islice(rows, 100))
                if part > 1 and not sample:
                    break
                sheet = _sheet(workbook, table, sample, heading)
                _fill(sheet, table, chain(sample, islice(rows, _SHEET_ROWS - len(sample))), styles)


def _sheet(workbook: Any, table: Table, sample: Sequence[Sequence[str]], heading: Any) -> Any:
    stem = re.sub(r"[][:*?/\\']", " ", table.title)[:26].strip() or "Sheet"
    taken = {sheet.get_name().lower() for sheet in workbook.worksheets()}
    names = (stem if number == 1 else f"{stem} {number}" for number in count(1))
    sheet = workbook.add_worksheet(next(name for name in names if name.lower() not in taken))
    sheet.freeze_panes(1, 0)
    for index, column in enumerate(table.columns):
        # A number or a date that outgrows its column is shown as ####.
        least = _ROOM_FOR_A_TIME if column in TIME_COLUMNS else _ROOM_FOR_A_NUMBER * (column in table.numbers)
        widest = max([least, len(column), *(len(row[index]) for row in sample)])
        sheet.set_column(index, index, min(widest + 4, 90))
        sheet.write_string(0, index, column, heading)
    return sheet


def _fill(sheet: Any, table: Table, rows: Iterable[Sequence[str]], styles: _Styles) -> None:
    number, has_formulas = 0, False
    for number, row in enumerate(rows, 1):
        for index, cell in enumerate(row):
            if isinstance(cell, LiveCell) and (formula := _placed(cell, number, index)):
                sheet.write_formula(number, index, formula, None, Decimal(cell) if cell else "#N/A")
                has_formulas = True
            elif isinstance(cell, InputCell):
                sheet.write_number(number, index, Decimal(cell), styles.input)
            elif cell:
                value, format = typed(table, table.columns[index], cell)
                write_typed(sheet, number, index, value, *([styles.of_format(format)] if format else ()))
    # A filter offers to sort, which would point each formula at other rows.
    if not has_formulas:
        sheet.autofilter(0, 0, number, len(table.columns) - 1)


def _placed(cell: LiveCell, row: int, column: int) -> str:
    """Its formula at that place. Empty if a spreadsheet could not take it, so that its number is written."""
    letter = ascii_uppercase[column]
    if any(int(up) >= row for up in _ABOVE.findall(cell.formula)):
        return ""
    formula = _ABOVE.sub(lambda found: f"{letter}{row + 1 - int(found[1])}", cell.formula)
    return formula if len(formula) <= _LONGEST_FORMULA and formula.count("IF(") <= _MOST_NESTING else ""


def _chunks(rows: Iterable[Sequence[str]]) -> Iterator[list[Sequence[str]]]:
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK)):
        yield chunk
