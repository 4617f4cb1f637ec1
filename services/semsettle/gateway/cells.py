"""Typed columns from a grid. Each distinct text is parsed once, and a bad cell becomes a fault."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import compress, islice
from typing import Any

from semsettle.gateway import limits, times
from semsettle.gateway.grids import Grid, plain, refusal
from semsettle.gateway.numerals import Numerals
from semsettle.market.columns import Domain, Form
from semsettle.market.errors import Fault

_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "false", "0", "0.0"), False),
}
_TOO_WIDE = "has more cells than the header: name the column, or quote a value that holds the separator"
_INVISIBLE = " \t\n\xa0\u200b\u202f\ufeff"
_GUARDED = re.compile(r"'[=+\-@\t\r\n]")
_ROUNDED_NAME = re.compile(r"[0-9](?:[.,][0-9]{1,9})?E\+[0-9]{2}")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#+)")


class Cells:
    """A grid read as the columns in `domains`, whose headers need not all be present."""

    def __init__(self, grid: Grid, domains: Mapping[str, Domain], *, utc: bool = False) -> None:
        self.grid = grid
        self.faults: list[Fault] = []
        self.notices: list[str] = []
        self._domains = domains
        self._utc = utc
        self._refused: set[tuple[int, str]] = set()
        positions = {header: grid.position(header) for header in domains}
        self._positions = {header: at for header, at in positions.items() if at is not None}
        self._distinct_cells: dict[str, Collection[str]] = {}
        self._typed: dict[str, Sequence[Any]] = {}
        numbers = [(self.texts(header), domains[header]) for header in self._of_form(Form.NUMBER)]
        self._numerals = Numerals(numbers, grid.delimiter)
        self._too_wide = frozenset(grid.too_wide)
        self.faults += (Fault(grid.name, _TOO_WIDE, row) for row in grid.too_wide[: limits.MOST_SKIPPED + 1])

    def __contains__(self, header: str) -> bool:
        return header in self._positions

    def __getitem__(self, header: str) -> Sequence[Any]:
        """The column's values: None where a cell is blank or bad, or empty text in text and numbers."""
        if header not in self._typed:
            self._typed[header] = self._column(header, self._domains[header])
        return self._typed[header]

    def spelling(self, header: str) -> str:
        return self.grid.header[self._positions[header]] if header in self else header

    def texts(self, header: str) -> Sequence[str]:
        return self.grid.columns[self._positions[header]] if header in self else [""] * len(self.grid.rows)

    def parsed(self, header: str, parse: Callable[[str], Any], blank: Any = None) -> Sequence[Any]:
        """The column through `parse`, which refuses a cell by raising ValueError with the cause."""
        cells = self.texts(header)
        values, causes = {}, {}
        for cell in self._distinct(header):
            try:
                values[cell] = parse(text) if (text := _content(cell)) else blank
            except ValueError as error:
                values[cell], causes[cell] = blank, str(error)
        if causes:
            bad = compress(zip(self.grid.rows, cells, strict=True), map(causes.__contains__, cells))
            for row, cell in islice(bad, limits.MOST_SKIPPED + 1):
                self.refuse(row, header, causes[cell])
        return list(map(values.__getitem__, cells))

    def refuse(self, row: int, header: str, cause: str) -> None:
        """A cell has one fault at most, and the cells of a row that is too wide have none."""
        if row not in self._too_wide and (row, header) not in self._refused:
            self._refused.add((row, header))
            self.faults.append(Fault(self.grid.name, cause, row, self.spelling(header)))

    def notice(self, text: str) -> None:
        self.notices.append(f"{self.grid.name}: {text}")

    def check_date_order(self) -> None:
        """One month-first date puts the whole file in doubt, so no row of it can be kept."""
        headers = self._of_form(Form.TIME)
        order = times.DateOrder(cell for header in headers for cell in self._distinct(header))
        advice = "write dates as 2026-06-08, or day first as 08/06/2026"
        if text := order.month_first:
            cause = f"{text!r} puts the month first: {advice}"
        elif order.looks_american or (order.doubtful and self.grid.header_row is None):
            text = order.doubtful
            cause = f"{text!r} could have the day or the month first: {advice}"
        else:
            if order.doubtful:
                self.notice(f"dates such as {order.doubtful!r} were read with the day first")
            return
        header, cell = next(
            (header, cell)
            for header in headers
            for cell in self._distinct(header)
            if times.spaced(cell) == text
        )
        row = self.grid.rows[self.texts(header).index(cell)]
        raise refusal(self.grid.name, cause, row, self.spelling(header))

    def _distinct(self, header: str) -> Collection[str]:
        if header not in self._distinct_cells:
            self._distinct_cells[header] = dict.fromkeys(self.texts(header))
        return self._distinct_cells[header]

    def _of_form(self, form: Form) -> list[str]:
        return [header for header in self._positions if self._domains[header].form is form]

    def _column(self, header: str, domain: Domain) -> Sequence[Any]:
        match domain.form:
            case Form.NUMBER if header in self and self._numerals.already_plain(self.texts(header)):
                return self.texts(header)
            case Form.NUMBER:
                return self.parsed(
                    header, partial(self._numerals.plain, euros=plain(header).endswith("price")), ""
                )
            case Form.TIME:
                return self.parsed(header, partial(times.instant, utc=self._utc and not domain.midnight))
            case Form.INTEGER:
                return self.parsed(header, self._integer)
            case Form.FLAG:
                return self.parsed(header, _flag)
            case Form.TEXT:
                return self.parsed(header, partial(_text, domain), "")

    def _integer(self, text: str) -> int:
        number = Decimal(self._numerals.plain(text))
        if number != int(number):
            raise ValueError(f"{text!r} is not a whole number")
        return int(number)


def _content(cell: str) -> str:
    text = cell.strip(_INVISIBLE)
    if text[:1] == "#" and _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(f"holds the spreadsheet error {text[:10]}")
    kept = text[:1] == "=" and _KEPT_AS_TEXT.fullmatch(text)
    return kept[1] if kept else text


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"{text[:40]!r} is not yes or no")
    return _FLAGS[text.lower()]


def _text(domain: Domain, text: str) -> str:
    if domain.choices:
        return next((choice for choice in domain.choices if plain(choice) == plain(text)), text)
    if domain.pattern and re.fullmatch(domain.pattern, text.upper()):
        return text.upper()
    if _ROUNDED_NAME.fullmatch(text):
        raise ValueError(
            f"{text!r} is a long number that a spreadsheet has rounded: format the column as text"
        )
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text[1:] if _GUARDED.match(text) else text
