"""A sheet as its file keeps it, whichever kind of workbook that is."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple, TypeAlias

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from semsettle.gateway import limits
from semsettle.gateway.refusals import refusal

Place: TypeAlias = tuple[int, int]
"""A row and a column, each from 0."""

DAMAGED = "is a damaged workbook: open it and save it again as .xlsx"

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_LOCALE = re.compile(r"\[\$(?:([^\]-]*)-?[^\]]*)\]")


class Sheet(NamedTuple):
    """`merged` has the first and last place of each merge. `marks` are as in a grid."""

    title: str
    hidden: bool
    cells: list[list[Any]]
    merged: Sequence[tuple[Place, Place]] = ()
    marks: Mapping[Place, str] = {}


def mark_of(number_format: str) -> str:
    """What a cell's format adds to the meaning of its number: `%`, `£`, `$` or nothing."""
    if "%" in _LITERAL.sub("", number_format):
        return "%"
    shown = _LOCALE.sub(r"\1", number_format).replace("GBP", "£").replace("USD", "$")
    return next((sign for sign in "£$" if sign in shown), "")


def check_extent(name: str, rows: int, columns: int) -> None:
    """Memory is taken for every cell up to the furthest, however few are filled."""
    if rows * columns > limits.MOST_SHEET_CELLS:
        extent = f"{rows:,} rows by {columns:,} columns"
        raise refusal(name, f"a sheet spans {extent}, over the limit of {limits.MOST_SHEET_CELLS:,} cells")


def calamine_sheets(name: str, content: BytesIO) -> Iterator[Sheet]:
    with _undamaged(name):
        workbook = CalamineWorkbook.from_filelike(content)
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            if about.visible != SheetVisibleEnum.Visible:
                yield Sheet(about.name, hidden=True, cells=[])
            else:
                sheet = workbook.get_sheet_by_name(about.name)
                cells = sheet.to_python(skip_empty_area=False)
                yield Sheet(about.name, hidden=False, cells=cells, merged=sheet.merged_cell_ranges or ())


@contextmanager
def _undamaged(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in Calamine's Rust arrives as a BaseException whose class cannot be imported.
        if isinstance(error, CalamineError | ValueError | OverflowError) or "Panic" in type(error).__name__:
            raise refusal(name, DAMAGED) from None
        raise
