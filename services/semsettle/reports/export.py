"""Tables as CSV, JSON and XLSX. Numbers stay exact, and text never becomes a spreadsheet formula."""

import csv
import io
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count, islice
from operator import itemgetter
from typing import IO, Any

from semsettle.market.lines import Row
from semsettle.market.tables import Table, is_number

LINE_NUMBERS = ("quantity", "amount", "previous", "change")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_575
_CHUNK = 5000


def lines_table(rows: Iterable[Sequence[str]], columns: Sequence[str] = Row._fields) -> Table:
    return Table("Lines", columns, rows, LINE_NUMBERS)


def csv_chunks(table: Table) -> Iterator[bytes]:
    yield csv_rows([table.columns], table.columns, ())
    for chunk in _chunks(table.rows):
        yield csv_rows(chunk, table.columns, table.numbers)


def csv_rows(rows: Sequence[Sequence[str]], columns: Sequence[str], numbers: Collection[str]) -> bytes:
    """Text that starts like a formula gets a leading apostrophe."""
    texts = {index for index, column in enumerate(columns) if column not in numbers}
    if any(cell.startswith(_FORMULA_STARTS) for index in texts for cell in set(map(itemgetter(index), rows))):
        rows = [
            [
                f"'{cell}" if at in texts and cell.startswith(_FORMULA_STARTS) else cell
                for at, cell in enumerate(row)
            ]
            for row in rows
        ]
    joined = "\n".join([*map(",".join, rows), ""])
    separators = (joined.count(","), joined.count("\n"))
    if separators != (len(rows) * (len(columns) - 1), len(rows)) or '"' in joined or "\r" in joined:
        joined = "".join(map(_quoted, rows))
    return joined.encode(errors="replace")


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
        formats = [workbook.add_format({"num_format": f"#,##0.{'0' * n}".rstrip(".")}) for n in range(9)]
        for table in tables:
            rows = iter(table.rows)
            for part in count(1):
                sample = list(islice(rows, 100))
                if part > 1 and not sample:
                    break
                sheet = _sheet(workbook, table, sample, heading)
                _fill(sheet, table, 1, sample, formats)
                _fill(sheet, table, 1 + len(sample), islice(rows, _SHEET_ROWS - len(sample)), formats)


def _sheet(workbook: Any, table: Table, sample: Sequence[Sequence[str]], heading: Any) -> Any:
    stem = re.sub(r"[][:*?/\\']", " ", table.title)[:26].strip() or "Sheet"
    taken = {sheet.get_name().lower() for sheet in workbook.worksheets()}
    names = (stem if number == 1 else f"{stem} {number}" for number in count(1))
    sheet = workbook.add_worksheet(next(name for name in names if name.lower() not in taken))
    sheet.freeze_panes(1, 0)
    for index, column in enumerate(table.columns):
        sheet.set_column(index, index, min(max([len(column), *(len(row[index]) for row in sample)]) + 4, 90))
        sheet.write_string(0, index, column, heading)
    return sheet


def _fill(
    sheet: Any, table: Table, first: int, rows: Iterable[Sequence[str]], formats: Sequence[Any]
) -> None:
    numeric = [column in table.numbers for column in table.columns]
    for number, row in enumerate(rows, first):
        for index, cell in enumerate(row):
            if numeric[index] and is_number(cell):
                sheet.write_number(number, index, Decimal(cell), formats[min(len(cell.partition(".")[2]), 8)])
            elif cell.startswith("<r>") and cell.endswith("</r>"):
                # XlsxWriter takes this shape for its own rich-text markup, and would not escape it.
                sheet.write_rich_string(number, index, cell[:1], cell[1:2], cell[2:])
            elif cell:
                sheet.write_string(number, index, cell)


def _quoted(row: Sequence[str]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(row)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def _chunks(rows: Iterable[Sequence[str]]) -> Iterator[list[Sequence[str]]]:
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK)):
        yield chunk
