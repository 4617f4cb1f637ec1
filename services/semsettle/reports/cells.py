"""A workbook's cells."""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from semsettle.market.periods import IRELAND
from semsettle.market.tables import Table, is_number

TIME_COLUMNS = frozenset(
    (
        *("start", "end", "from", "to", "until", "day", "first_day", "last_day"),
        *("due", "pay_by", "certificate_due", "issued", "recorded", "received", "created", "expires"),
        *("changed", "saved", "time", "undone"),
    )
)
"""We write these. Elsewhere, what looks like a date may be a user's name for something."""
_DAY_OR_TIME = re.compile(r"(?:19[5-9]|2[01]\d)\d-\d\d-\d\d(T\d\d:\d\d:\d\d(?:\.\d{1,6})?Z)?", re.ASCII)
_DAY, _MINUTE, _SECOND = "yyyy-mm-dd", "yyyy-mm-dd hh:mm", "yyyy-mm-dd hh:mm:ss"
_MOST_PLACES = 8
_EXACT_DIGITS = 15


class Typed(NamedTuple):
    """Text has no `format`."""

    value: str | Decimal | date
    format: str = ""


def typed(table: Table, column: str, cell: str) -> Typed:
    if column not in table.numbers:
        return _day_or_time(cell) if column in TIME_COLUMNS else Typed(cell)
    if not is_number(cell):
        return _day_or_time(cell)
    number, places = Decimal(cell), len(cell.partition(".")[2])
    if places == 2 and len(number.as_tuple().digits) > _EXACT_DIGITS:
        # A spreadsheet's number would lose the cents.
        return Typed(cell)
    return Typed(number, f"#,##0.{'0' * min(places, _MOST_PLACES)}".rstrip("."))


@lru_cache(maxsize=32_768)
def _day_or_time(cell: str) -> Typed:
    """A spreadsheet's times have no zone, so one that the Irish clock shows twice is text with its offset."""
    if not (found := _DAY_OR_TIME.fullmatch(cell)):
        return Typed(cell)
    try:
        if not found[1]:
            return Typed(date.fromisoformat(cell), _DAY)
        local = datetime.fromisoformat(cell).astimezone(IRELAND)
    except ValueError:
        return Typed(cell)
    if local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset():
        return Typed(local.isoformat(" "))
    return Typed(local.replace(tzinfo=None), _SECOND if local.second else _MINUTE)


def write_typed(sheet: Any, row: int, column: int, value: str | Decimal | date, *style: Any) -> None:
    if isinstance(value, Decimal):
        sheet.write_number(row, column, value, *style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, *style)
    elif value:
        write_text(sheet, row, column, value, *style)


def write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    """As text, whatever it looks like."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes this shape for its own rich-text markup, and would not escape it.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
