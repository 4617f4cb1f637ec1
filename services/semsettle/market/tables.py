"""A table of text: what a report or a calculator hands to whatever prints it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from semsettle.market.lines import ESTIMATED, OK, PENDING

INCOMPLETE = "incomplete"
"""The status of a sum that leaves out something pending or missing."""


def is_number(cell: str) -> bool:
    """Of a cell in a column of numbers."""
    return bool(cell) and "-" not in cell[1:]


class InputCell(str):
    """A number that a workbook invites its reader to change."""


class MarkedCell(str):
    """A figure that knows its own status, for a page to show. Other formats give its text."""

    status: str

    def __new__(cls, text: str, status: str) -> "MarkedCell":
        cell = super().__new__(cls, text)
        cell.status = status
        return cell


def status_of(cell: str) -> str:
    return cell.status if isinstance(cell, MarkedCell) else OK


def worst(statuses: Iterable[str]) -> str:
    """The status of a figure that is made from others."""
    found = set(statuses)
    return INCOMPLETE if found & {PENDING, INCOMPLETE} else ESTIMATED if ESTIMATED in found else OK


class LiveCell(str):
    """A number that a workbook works out afresh, from the cells above it. Other formats give its text."""

    formula: str

    def __new__(cls, text: str, formula: str) -> "LiveCell":
        cell = super().__new__(cls, text)
        cell.formula = formula
        return cell

    @staticmethod
    def above(rows: int) -> str:
        """How a formula names the cell so many rows up."""
        return f"R[-{rows}]"


@dataclass(frozen=True)
class Table:
    """The cells of a column named in `numbers` are decimal text, empty, or a date that we wrote.

    All others may be users' text.
    """

    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[str]]
    numbers: Collection[str] = ()

    def only(self, *columns: str) -> "Table":
        places = [self.columns.index(column) for column in columns]
        return Table(self.title, columns, ([row[at] for at in places] for row in self.rows), self.numbers)


@dataclass(frozen=True, kw_only=True)
class Cover(Table):
    """A workbook sets it as a page to be read: the heading, its rows as labelled text, and then its parts."""

    heading: str
    parts: Sequence[Table]
