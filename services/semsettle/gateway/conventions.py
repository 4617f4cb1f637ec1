"""How a table writes its numbers and dates. Only the whole of it can show that, not one piece."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from semsettle.gateway import measures, times
from semsettle.gateway.grids import Grid
from semsettle.gateway.headings import measure_of
from semsettle.gateway.numerals import PLAIN_OR_BLANK, Numerals, proved_mark
from semsettle.gateway.recipes import Recipe, part_name, period_seconds, whole_name
from semsettle.gateway.refusals import refusal
from semsettle.market.columns import Domain, Form


class Conventions:
    """For a grid read as the columns in `domains`, whose headers need not all be present."""

    def __init__(self, grid: Grid, domains: Mapping[str, Domain], recipes: Mapping[str, Recipe] = {}) -> None:
        self.grid = grid
        self.domains = dict(domains)
        self.recipes = {header: recipe for header, recipe in recipes.items() if header in domains}
        columns = {header: recipe.column for header, recipe in self.recipes.items()}
        self._measures = {header: measure_of(header, domain) for header, domain in domains.items()}
        for header, recipe in self.recipes.items():
            for part, column in recipe.parts.items():
                columns[name := part_name(header, part)] = column
                self.domains[name] = domains[header] if part == "less" else Domain(Form.TEXT)
                self._measures[name] = self._measures[header]
        positions = {header: grid.position(columns.get(header, header)) for header in columns or domains}
        self.positions = {header: at for header, at in positions.items() if at is not None}

    def positions_of(self, header: str) -> list[int]:
        """Those of the column and of its recipe's parts, other than the one that tells import from export."""
        names = (header, part_name(header, "time"), part_name(header, "period"))
        return [self.positions[name] for name in names if name in self.positions]

    def measure(self, header: str) -> str:
        """That in which the table writes the column."""
        recipe = self.recipes.get(whole_name(header))
        return (recipe and recipe.measure) or self._measures[header]

    def spelling(self, header: str) -> str:
        return self.grid.header[self.positions[header]] if header in self.positions else header

    @cached_property
    def numerals(self) -> Numerals:
        return Numerals(self._decimal_marks(), self.grid.delimiter, self.grid.decimal)

    def number(self, measure: str, text: str) -> str:
        """A workbook's cell holds the fraction, whatever the column in which it is shown as a percentage."""
        if text.endswith("%") and (measure in measures.SHARE or self.grid.sheet):
            percent = self.numerals.plain(text[:-1])
            return percent if measure == "%" else measures.times(percent, measures.SHARE["%"])
        return self.numerals.plain(text, euros=measure in measures.PRICE)

    def already_plain(self, header: str) -> bool:
        """Whether a column of numbers can be taken as it is written."""
        if header not in self._plain_looking:
            return False
        return self.numerals.point_is_decimal or not self._holds(header, ".")

    def check_date_order(self) -> list[str]:
        """Returns its notices. One month-first date puts the whole file in doubt, and raises InputError."""
        dates = list(self._telling_dates())
        standing = not period_seconds(self.domains.values()) and not any(map(_has_a_time, dates))
        order = times.DateOrder((text for text, _, _ in dates), standing=standing)
        advice = "write dates as 2026-06-08, or say which comes first in a mapping"
        if text := order.month_first:
            cause = f"{text!r} puts the month first: {advice}"
        elif order.looks_american or (order.doubtful and self.grid.header_row is None):
            text = order.doubtful
            cause = f"{text!r} could have the day or the month first: {advice}"
        elif order.doubtful:
            return [f"{self.grid.name}: dates such as {order.doubtful!r} were read with the day first"]
        else:
            return []
        row, header = next((row, header) for written, row, header in dates if written == text)
        raise refusal(self.grid.name, cause, row, self.spelling(header))

    def _telling_dates(self) -> Iterator[tuple[str, int, str]]:
        """The text, row and header of the first date to give each kind of evidence, column by column."""
        for header, position in self._of_form(Form.TIME).items():
            earliest: dict[times.DateEvidence, tuple[int, str]] = {}
            for piece in self.grid.pieces():
                cells = piece.distinct(position).to_list()
                if any(map(times.date_evidence, cells)):
                    first_rows = piece.rows.filter(piece.column(position).is_first_distinct())
                    for row, cell in zip(first_rows.to_list(), cells, strict=True):
                        if evidence := times.date_evidence(cell):
                            earliest[evidence] = min(earliest.get(evidence, (row, cell)), (row, cell))
            yield from ((times.spaced(cell), row, header) for row, cell in sorted(earliest.values()))

    @cached_property
    def _plain_looking(self) -> Mapping[str, int]:
        """The columns of numbers that have only digits, a minus and a point."""
        columns = self._of_form(Form.NUMBER)
        for piece in self.grid.pieces() if columns else ():
            columns = {
                header: position
                for header, position in columns.items()
                if piece.column(position).str.contains(PLAIN_OR_BLANK).all()
            }
        return columns

    def _decimal_marks(self) -> set[str]:
        """Those that the table's numbers prove."""
        columns = self._of_form(Form.NUMBER)
        others = [header for header in columns if header not in self._plain_looking]
        if self.grid.delimiter != ";" and not any(self._holds(header, ",") for header in others):
            return {"."}
        written = {header: self._as_written(header) for header in columns}
        return {
            mark
            for piece in self.grid.pieces()
            for header, position in columns.items()
            for text in piece.distinct(position).to_list()
            if (mark := proved_mark(text, written[header]))
        }

    def _as_written(self, header: str) -> Domain:
        """What is too large for MWh is not too large for kWh."""
        domain, seconds = self.domains[header], period_seconds(self.domains.values())
        if whole_name(header) not in self.recipes or self.recipes[whole_name(header)].is_plain:
            return domain
        factor = measures.factor(self.measure(header), self._measures[header], seconds) or 1
        largest = max(-domain.lowest, domain.highest) / float(factor)
        return replace(domain, lowest=-largest, highest=largest)

    def _holds(self, header: str, character: str) -> bool:
        columns = (piece.column(self.positions[header]) for piece in self.grid.pieces())
        return any(column.str.contains(character, literal=True).any() for column in columns)

    def _of_form(self, form: Form) -> dict[str, int]:
        return {header: at for header, at in self.positions.items() if self.domains[header].form is form}


def _has_a_time(date: tuple[str, int, str]) -> bool:
    return ":" in date[0] and " 00:00" not in date[0]
