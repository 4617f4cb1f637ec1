"""Typed columns from a piece of a grid. Each distinct text is parsed once, and a bad cell becomes a fault."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from semsettle.gateway import limits, times
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.grids import UNCALCULATED
from semsettle.gateway.headers import plain
from semsettle.gateway.pieces import Piece, filled
from semsettle.gateway.recipes import is_period, period_seconds, whole_name
from semsettle.market.checks import outside
from semsettle.market.columns import Domain, Form
from semsettle.market.errors import Fault
from semsettle.market.periods import MINUTE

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
_NO_RESULT = "is a formula with no saved result: open the workbook in a spreadsheet, and save it again"
_UNITS, _PARTICIPANTS = ("unit", "MPRN", "ResourceName"), ("participant", "ParticipantName")
_SAVED_AS_A_NUMBER = re.compile(r"([0-9]{5,})[.,]0+")
_LINE_BREAK = re.compile(r" *[\t\r\n\u2028]\s*")
_LARGEST_INTEGER = 2**63 - 1


class Gap(NamedTuple):
    """The rows that lack a value, and so give no fact: how many, and the first."""

    rows: int
    first: int


class Remark(NamedTuple):
    """Of those with one `subject`, only that of the first row is told."""

    subject: str
    is_warning: bool
    said: Fault


class Cells:
    """One piece of a grid, read by the conventions of the whole."""

    def __init__(self, conventions: Conventions, piece: Piece, *, utc: bool = False) -> None:
        self.grid = conventions.grid
        self.rows = piece.rows
        self.gaps: dict[str, Gap] = {}
        self.remarks: list[Remark] = []
        self._conventions = conventions
        self._piece = piece
        self._utc = utc
        self._refused: set[tuple[int, str]] = set()
        self._typed: dict[str, pl.Series] = {}
        too_wide = (
            self.rows.filter(self.rows.is_in(self.grid.too_wide)).to_list() if self.grid.too_wide else []
        )
        self._too_wide = frozenset(too_wide)
        self.faults = [Fault(self.grid.name, _TOO_WIDE, row) for row in too_wide]

    def __contains__(self, header: str) -> bool:
        return header in self._conventions.positions

    def __getitem__(self, header: str) -> pl.Series:
        """The column's values: null where a cell is blank or bad, or empty text in text and numbers."""
        if header not in self._typed:
            self._typed[header] = self._column(header, self._conventions.domains[header])
        return self._typed[header]

    def texts(self, header: str) -> pl.Series:
        return self._piece.column(self._conventions.positions.get(header))

    def parsed(
        self, header: str, parse: Callable[[str], Any], dtype: type[pl.DataType], blank: Any = None
    ) -> pl.Series:
        """The column through `parse`, which refuses a cell by raising ValueError with the cause."""
        texts, meanings = self.texts(header), self._meanings(header, parse, blank)
        values = list(meanings.values())
        if len(values) == 1:
            return filled(values[0], len(texts), dtype)
        if dtype is pl.String and values == list(meanings):
            return texts
        indexes = texts.cast(pl.Enum(self._distinct(header))).to_physical()
        return pl.Series(values, dtype=dtype).gather(indexes)

    def microseconds(self, header: str) -> pl.Series:
        """A column of times that may have fractions of a second."""
        return self.parsed(header, times.microseconds, pl.Int64)

    def objects(self, header: str, parse: Callable[[str], Any]) -> list[Any]:
        """As `parsed`, for values that a Polars column cannot hold."""
        meanings = self._meanings(header, parse, None)
        return [meanings[cell] for cell in self.texts(header).to_list()]

    def refuse(self, row: int, header: str, cause: str) -> None:
        """A cell has one fault at most, and the cells of a row that is too wide have none."""
        if row not in self._too_wide and (row, whole_name(header)) not in self._refused:
            self._refused.add((row, whole_name(header)))
            marks = self.grid.marks.get(self._conventions.positions.get(header, -1), {})
            uncalculated = cause.startswith("is empty") and marks.get(row) == UNCALCULATED
            self.faults.append(self._placed(row, header, _NO_RESULT if uncalculated else cause))

    def note(self, row: int, text: str, header: str = "", subject: str = "") -> None:
        self.remarks.append(Remark(subject or text, False, self._placed(row, header, text)))

    def warn(self, row: int, cause: str, header: str = "") -> None:
        self.remarks.append(Remark(cause, True, self._placed(row, header, cause)))

    def _placed(self, row: int, header: str, cause: str) -> Fault:
        return Fault(self.grid.name, cause, row, self._conventions.spelling(header) or None)

    def _distinct(self, header: str) -> pl.Series:
        return self._piece.distinct(self._conventions.positions.get(header))

    def _meanings(self, header: str, parse: Callable[[str], Any], blank: Any) -> dict[str, Any]:
        meanings, causes = {}, {}
        for cell in self._distinct(header).to_list():
            try:
                meanings[cell] = parse(text) if (text := _content(cell)) else blank
            except ValueError as error:
                meanings[cell], causes[cell] = blank, str(error)
        if causes:
            texts = self.texts(header)
            bad = pl.DataFrame([self.rows, texts]).filter(texts.is_in(list(causes)))
            for row, cell in bad.head(limits.MOST_SKIPPED + 1).iter_rows():
                self.refuse(row, header, causes[cell])
        return meanings

    def _column(self, header: str, domain: Domain) -> pl.Series:
        match domain.form:
            case Form.NUMBER if self._conventions.already_plain(header):
                return self.texts(header)
            case Form.NUMBER:
                return self.parsed(
                    header,
                    partial(self._conventions.number, self._conventions.measure(header)),
                    pl.String,
                    "",
                )
            case Form.TIME:
                lengths = self._lengths() if is_period(domain) else ()
                instant = partial(times.instant, utc=self._utc and not domain.midnight, lengths=lengths)
                return self.parsed(header, instant, pl.Int64)
            case Form.INTEGER:
                return self.parsed(header, partial(self._integer, domain), pl.Int64)
            case Form.FLAG:
                return self.parsed(header, _flag, pl.Boolean)
            case Form.TEXT:
                return self._tidied(header, self.parsed(header, partial(_text, domain), pl.String, ""))

    def _lengths(self) -> tuple[int, ...]:
        domains = self._conventions.domains
        if "minutes" in self:
            return tuple(minutes * MINUTE for minutes in domains["minutes"].choices)
        return tuple(filter(None, [period_seconds(domains.values())]))

    def _tidied(self, header: str, names: pl.Series) -> pl.Series:
        """A spreadsheet turns an MPRN into a number, and lets a name be broken over two lines."""
        if header not in (*_UNITS, *_PARTICIPANTS):
            return names
        tidy = {}
        for name in filter(None, map(str.strip, self._distinct(header).to_list())):
            if header in _UNITS and (number := _SAVED_AS_A_NUMBER.fullmatch(name)):
                tidy[name] = number[1]
            elif header in _PARTICIPANTS and _LINE_BREAK.search(name):
                tidy[_text(Domain(Form.TEXT), name)] = _LINE_BREAK.sub(" ", _text(Domain(Form.TEXT), name))
        if not tidy:
            return names
        for row, name in pl.DataFrame([self.rows, names]).filter(names.is_in(list(tidy))).head(1).iter_rows():
            self.note(row, f"names such as {name[:70]!r} were read as {tidy[name][:70]!r}", header, header)
        return names.replace(tidy)

    def _integer(self, domain: Domain, text: str) -> int:
        number = Decimal(self._conventions.numerals.plain(text))
        if number != int(number):
            raise ValueError(f"{text!r} is not a whole number")
        if abs(number) > _LARGEST_INTEGER:
            raise ValueError(outside(domain, int(number)) or f"{text!r} is too large")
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
    if text.upper() in domain.capitals or (domain.pattern and re.fullmatch(domain.pattern, text.upper())):
        return text.upper()
    if _ROUNDED_NAME.fullmatch(text):
        raise ValueError(
            f"{text!r} is a long number that a spreadsheet has rounded: format the column as text"
        )
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text[1:] if _GUARDED.match(text) else text
