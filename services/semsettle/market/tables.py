"""A table of text: what a report or a calculator hands to whatever prints it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """The cells of a column named in `numbers` are decimal text or empty. All others are users' text."""

    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[str]]
    numbers: Collection[str] = ()

    def only(self, *columns: str) -> "Table":
        places = [self.columns.index(column) for column in columns]
        return Table(self.title, columns, ([row[at] for at in places] for row in self.rows), self.numbers)
