"""A table, described once for its page and its files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from semsettle.market.tables import Table
from semsettle.reports.cells import TIME_COLUMNS
from semsettle.web.console.tables.columns import Column, Kind, Record
from semsettle.web.console.tables.rows import Cells, Listed, Rows

_PROSE = ("note", "cause", "citation", "values", "identity", "source", "file", "verdict", "tried", "ours")


@dataclass(frozen=True)
class Panel:
    """`more` gives a row's fields that cost too much to work out for all, so that they cannot be sorted.

    A `matrix` keeps its shape on a narrow screen.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Rows
    about: str = ""
    more: Callable[[Record], Record] = lambda record: {}
    rows_a_page: int = 50
    matrix: bool = False
    searchable: bool = True

    @classmethod
    def of(cls, name: str, table: Table, /, summed: Iterable[str] = (), **changes: Mapping[str, Any]) -> Self:
        """Its columns' kinds follow from their names. `changes` are to the columns that they name."""
        summed = set(summed)
        columns = (Column(own, _kind_of(own, table), summed=own in summed) for own in table.columns)
        changed = [replace(column, **changes.get(column.name, {})) for column in columns]
        return cls(name, table.title, changed, Listed(table.columns, table.rows))

    def record(self, cells: Cells) -> Record:
        record = dict(zip(self.rows.fields, cells, strict=True))
        return {**record, **self.more(record)}

    def without_total_links(self) -> Self:
        """For rows that were chosen in a way that no address of lines can say."""
        return replace(self, columns=[replace(column, total_link=None) for column in self.columns])

    def can_sort(self, column: Column) -> bool:
        return column.name in self.rows.fields


def _kind_of(name: str, table: Table) -> Kind:
    if name in table.numbers:
        return Kind.NUMBER
    named = {"status": Kind.BADGE, "basis": Kind.BADGE, "charge": Kind.CHARGE}
    return named.get(name) or (
        Kind.WHEN if name in TIME_COLUMNS else Kind.PROSE if name in _PROSE else Kind.TEXT
    )
