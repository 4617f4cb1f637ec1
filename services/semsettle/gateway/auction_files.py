"""SEMOpx's auction results (EA-001) as a table. The file has no header: a heading says what follows it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from io import StringIO
from itertools import islice
from typing import NamedTuple

from semsettle.gateway import limits, times
from semsettle.gateway.decoding import Text
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.pieces import Piece, frame_of
from semsettle.gateway.refusals import refusal
from semsettle.market.errors import InputError
from semsettle.market.periods import MINUTE, utc_text

TITLE = "SEMOpx auction results"
HEADER = ("Auction", "Portfolio", "Member", "Area", "Start", "Minutes", "MW", "Index price")
"""A row is a period of an order, or with no portfolio a period's price. It has its number's row."""

# Files from the years of hourly periods use the second name of each pair.
_AUCTION = ("auction", "areaset")
_MARKET = ("market", "marketarea")
_CURRENCIES = ("EUR", "GBP")
_OPENING = re.compile(r'[" ]*(?:Auction|Area set)[" ]*([;,\t|])[" ]*SEM-', re.IGNORECASE)
_WRITTEN_DATE = re.compile(r"[A-Za-z]{3,9} \d\d?,? \d{4}")
_SIGN_IN_DOUBT = re.compile(r"0,\d*[1-9]\d*")
_ZERO_IN_DOUBT = re.compile(r"-?\d+,[1-9]")


class _Line(NamedTuple):
    row: int
    cells: Sequence[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class _Section(NamedTuple):
    name: str
    heading: _Line
    body: list[_Line]


def opens_an_auction(lines: Iterable[str]) -> re.Match[str] | None:
    """The line that names the auction, as far as its separator."""
    return next(filter(None, map(_OPENING.match, islice(lines, limits.MOST_ROWS_ABOVE_HEADER + 1))), None)


def text_auction(name: str, digest: str, text: Text) -> Grid | None:
    """None if the text is something else."""
    if not (opening := opens_an_auction(StringIO(text.opening))):
        return None
    if text.length > limits.MOST_DOCUMENT_BYTES:
        raise refusal(name, limits.over("its size, for auction results,", limits.MOST_DOCUMENT_BYTES))
    commas_added = opening[1] == ";" and "," in opening.string
    reader = csv.reader(StringIO(text.whole()), delimiter="," if commas_added else opening[1])
    try:
        return auction_grid(name, digest, list(reader), ";" if commas_added else opening[1])
    except csv.Error:
        raise refusal(name, "has a quotation mark that is not closed", reader.line_num) from None


def auction_grid(name: str, digest: str, rows: Sequence[Sequence[str]], delimiter: str = "") -> Grid:
    """A spreadsheet that expects commas cuts the lines at their decimal commas, which is undone here."""
    cut = any(";" in row[0] for row in rows if row and _OPENING.match(row[0]))
    if cut:
        rows = [",".join(row).rstrip(",").split(";") for row in rows]
    sections = list(_sections(rows))
    periods = list(_Auction(name, cut).periods(sections))
    columns = zip(*(cells for _, cells in periods), strict=True) if periods else [[]] * len(HEADER)
    stored = [Piece(frame_of([row for row, _ in periods], columns))]
    grid = Grid(name, digest, HEADER, None, len(periods), stored, report=TITLE)
    return replace(grid, delimiter=";" if cut else delimiter, published=_published(name, sections))


def _published(file: str, sections: Iterable[_Section]) -> str:
    for name, heading, _ in sections:
        if name == "publicationdatetime" and heading.cell(1):
            return utc_text(_instant(file, heading.row, heading.cell(1)))
    return ""


def _sections(rows: Iterable[Sequence[str]]) -> Iterator[_Section]:
    """A line of order numbers can be empty, so lines are placed by their headings and never counted."""
    section = _Section("", _Line(0, ()), [])
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and cells[0][:1].isalpha() and not _WRITTEN_DATE.match(cells[0]):
            yield section
            section = _Section(plain(cells[0]), _Line(number, cells), [])
        elif cells:
            section.body.append(_Line(number, cells))
    yield section


class _Auction:
    def __init__(self, file: str, was_cut: bool) -> None:
        self._file = file
        self._was_cut = was_cut

    def periods(self, sections: Iterable[_Section]) -> Iterator[tuple[int, tuple[str, ...]]]:
        auction, area, portfolio = "", "", None
        for section in sections:
            heading = section.heading
            if section.name in _AUCTION:
                if auction:
                    raise self._fault(heading, "begins a second auction: keep each in a file of its own")
                self._check_nothing_strays(section.body)
                auction = heading.cell(1).upper().removeprefix("SEM-")
            elif section.name in (*_MARKET, "biddinglevel"):
                area, portfolio = heading.cell(1).upper().partition("-")[0], None
            elif section.name == "indexprices" and heading.cell(2).upper() == "EUR":
                minutes = self._minutes(heading, 1)
                for row, start, price in self._series(section, minutes, "prices"):
                    yield row, (auction, "", "", area, start, minutes, "", price)
            elif section.name == "portfolio":
                portfolio = self._portfolio(section)
            elif portfolio and "order" in section.name:
                unit, member, home, minutes = portfolio
                for row, start, megawatts in self._series(section, minutes, "MW"):
                    yield row, (auction, unit, member, home, start, minutes, megawatts, "")
            elif portfolio or "order" in section.name:
                raise self._fault(heading, f"{heading.cell(0)[:40]!r} is not an order under a portfolio")

    def _portfolio(self, section: _Section) -> tuple[str, str, str, str]:
        """Its unit, member, area and minutes. Northern units are not all under the Northern market."""
        heading = section.heading
        member, unit, currency = heading.cell(1), heading.cell(2), heading.cell(4).upper()
        if not unit or currency not in _CURRENCIES:
            raise self._fault(heading, "is not Portfolio, member, unit, minutes, and EUR or GBP")
        if section.body:
            raise self._fault(section.body[0], "has no order's heading above it")
        return unit, member, "NI" if currency == "GBP" else "ROI", self._minutes(heading, 3)

    def _minutes(self, heading: _Line, position: int) -> str:
        minutes = re.sub("[.,]0+$", "", heading.cell(position))
        if minutes not in ("30", "60"):
            raise self._fault(heading, f"periods must be of 30 or 60 minutes, not {minutes[:40]!r}")
        return minutes

    def _series(self, section: _Section, minutes: str, what: str) -> Iterator[tuple[int, str, str]]:
        if len(section.body) < 2:
            raise self._fault(section.heading, f"is not followed by a line of times and a line of {what}")
        starts, values, *rest = section.body
        self._check_times(starts, int(minutes))
        if len(values.cells) != len(starts.cells):
            counts = f"{len(values.cells)} {what} for the {len(starts.cells)} times of row {starts.row}"
            raise self._fault(values, f"has {counts}")
        self._check_nothing_strays(rest)
        if self._was_cut:
            self._check_ends(values, prices=what == "prices")
        return ((values.row, *pair) for pair in zip(starts.cells, values.cells, strict=True))

    def _check_nothing_strays(self, lines: Iterable[_Line]) -> None:
        """Without its heading, one unit's order would pass for another's, or for order numbers."""
        for line in lines:
            if any(":" in cell or cell.upper() in _CURRENCIES for cell in line.cells):
                raise self._fault(line, "lacks its heading")

    def _check_times(self, line: _Line, minutes: int) -> None:
        seen = set()
        for text in line.cells:
            start = _instant(self._file, line.row, text)
            if start % (minutes * MINUTE):
                raise self._fault(line, f"{text!r} does not begin a period of {minutes} minutes")
            if start in seen:
                raise self._fault(line, f"{text!r} comes twice")
            seen.add(start)

    def _check_ends(self, line: _Line, *, prices: bool) -> None:
        """Cut at its commas, a line's ends become numbers: -0 loses its sign, and 05 its zero."""
        first, last = line.cells[0], line.cells[-1]
        if _SIGN_IN_DOUBT.fullmatch(first):
            doubt = f"{first} may have been -{first}"
        elif prices and _ZERO_IN_DOUBT.fullmatch(last):
            doubt = f"{last} may have been {last.replace(',', ',0')}"
        else:
            return
        cause = f"a spreadsheet has cut this file at its decimal commas, and {doubt}"
        raise self._fault(line, f"{cause}: use the file as it was downloaded")

    def _fault(self, line: _Line, cause: str) -> InputError:
        return refusal(self._file, cause, line.row)


def _instant(file: str, row: int, text: str) -> int:
    try:
        return times.instant(text, utc=True)
    except ValueError as error:
        raise refusal(file, str(error), row) from None
