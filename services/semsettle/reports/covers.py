"""A workbook's cover sheet, set to be read and printed."""

from textwrap import wrap
from typing import Any

from semsettle.market.tables import Cover, Table
from semsettle.reports.cells import typed, write_text, write_typed

TOTAL = "Total"
"""A part's row that has this cell is in bold."""

_COLUMNS = 8
_LABEL_WIDTH, _NARROWEST, _WIDEST = 22, 14, 32
_LINE_HEIGHT = 15
_A4 = 9


def set_cover(workbook: Any, cover: Cover) -> None:
    sheet = workbook.add_worksheet(cover.title)
    sheet.hide_gridlines(2)
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    widths = _widths(cover)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    write_text(sheet, 0, 0, cover.heading, workbook.add_format({"bold": True, "font_size": 16}))
    label = workbook.add_format({"bold": True, "valign": "top"})
    prose = workbook.add_format({"text_wrap": True, "valign": "top"})
    row = 2
    for name, text in cover.rows:
        # A spreadsheet does not fit a row's height to merged cells.
        sheet.set_row(row, _LINE_HEIGHT * max(len(wrap(text, sum(widths[1:]))), 1))
        write_text(sheet, row, 0, name, label)
        sheet.merge_range(row, 1, row, _COLUMNS - 1, "", prose)
        write_text(sheet, row, 1, text, prose)
        row += 1
    for part in cover.parts:
        row = _set_part(workbook, sheet, part, row + 1)


def _widths(cover: Cover) -> list[int]:
    """The parts share their columns, so each is as wide as any of them needs."""
    widths = [_LABEL_WIDTH] + [_NARROWEST] * (_COLUMNS - 1)
    for cells in (cells for part in cover.parts for cells in part.rows):
        for column, cell in enumerate(cells):
            widths[column] = min(max(widths[column], len(cell) + 6), _WIDEST)
    return widths


def _set_part(workbook: Any, sheet: Any, part: Table, row: int) -> int:
    """Returns the first row after it."""
    write_text(sheet, row, 0, part.title, workbook.add_format({"bold": True, "font_size": 12}))
    for column, name in enumerate(part.columns):
        side = {"align": "right"} if name in part.numbers else {}
        heading = workbook.add_format({"bold": True, "bottom": 1, "indent": 1, "align": "left", **side})
        write_text(sheet, row + 1, column, name.capitalize(), heading)
    row += 2
    for cells in part.rows:
        style = {"bold": TOTAL in cells, "valign": "top", "indent": 1}
        for column, (name, cell) in enumerate(zip(part.columns, cells, strict=True)):
            value, format = typed(part, name, cell)
            own: dict[str, Any] = {"num_format": format} if format else {"text_wrap": True}
            align = "right" if name in part.numbers else "left"
            write_typed(sheet, row, column, value, workbook.add_format({**style, **own, "align": align}))
        row += 1
    return row
