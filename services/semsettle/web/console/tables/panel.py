"""A table as its address asks for it: searched, sorted and paged, or as a file.

For the table `lines`, the address may have `lines.sort=-amount`, `lines.page=2`, `lines.find=WF` and
`download=lines.csv`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from semsettle.app.exploring.ordering import Order
from semsettle.charges.catalogue import CHARGES
from semsettle.engine.charge import Charge
from semsettle.market.errors import SemsettleError
from semsettle.market.lines import OK
from semsettle.market.tables import INCOMPLETE, MarkedCell, Table, status_of
from semsettle.reports.cells import TIME_COLUMNS
from semsettle.web.console.tables.columns import Column, Kind, Record
from semsettle.web.console.tables.rows import Cells, Footer, Listed, Rows

_LAST_PAGE = 2000
_WORTH_SEARCHING = 15
_NOT_KNOWN = MarkedCell("", INCOMPLETE)
_TITLE = "charge_title"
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


class Arranged:
    def __init__(self, panel: Panel, query: Mapping[str, str]) -> None:
        self.panel = panel
        self.sought, sort, page = (query.get(f"{panel.name}.{part}", "") for part in ("find", "sort", "page"))
        self.order, self.page = self._order(sort), _page_number(page)
        self.skipped = (self.page - 1) * panel.rows_a_page
        self._rows = panel.rows
        self.searchable = False
        if panel.searchable and isinstance(self._rows, Listed):
            self.searchable = bool(self.sought) or len(self._rows.rows) > _WORTH_SEARCHING
            if self.sought:
                self.panel, self._rows = panel.without_total_links(), self._rows.holding(self.sought)

    @cached_property
    def records(self) -> list[Record]:
        return list(map(self.panel.record, self._with_the_next[: self.panel.rows_a_page]))

    @property
    def goes_on(self) -> bool:
        return len(self._with_the_next) > self.panel.rows_a_page

    @cached_property
    def footer(self) -> Footer | None:
        return self._rows.footer([column.name for column in self.panel.columns if column.summed])

    @cached_property
    def totals(self) -> list[Record]:
        """Of all pages."""
        totals = self.footer.totals if self.footer else ()
        wholes = [column.name for column in self.panel.columns if column.only_whole]
        return [
            {**total, **{name: _NOT_KNOWN for name in wholes if status_of(total[name]) == INCOMPLETE}}
            for total in totals
            if any(
                total[name] or status_of(total[name]) == INCOMPLETE for name in total if name != "currency"
            )
        ]

    @cached_property
    def columns(self) -> list[Column]:
        def has_something(column: Column) -> bool:
            cells = (record.get(column.name, "") for record in (*self.records, *self.totals))
            return column.name == self.order.column or any(cell not in ("", "0") for cell in cells)

        return [own for own in self.panel.columns if own.shown and (not own.optional or has_something(own))]

    @property
    def marks(self) -> set[str]:
        """The statuses of the figures that are shown."""
        records = (*self.records, *self.totals)
        return {status_of(record.get(column.name, "")) for record in records for column in self.columns}

    @property
    def charges(self) -> list[Charge]:
        """Those whose codes are shown."""
        codes = {own.name for own in self.columns}.union(
            *(
                {record[own.name] for record in self.records}
                for own in self.columns
                if own.kind is Kind.CHARGE
            )
        )
        return [charge for name, charge in CHARGES.items() if name in codes]

    def next_order(self, column: Column) -> str:
        """Figures go from the largest first. A third click gives the table its own order again."""
        orders = [f"-{column.name}", column.name] if column.numeric else [column.name, f"-{column.name}"]
        now = f"{'-' * self.order.descending}{self.order.column}"
        return [*orders, ""][orders.index(now) + 1] if now in orders else orders[0]

    def file(self, *, with_names: bool = False) -> Table:
        """The rows of every page. `with_names` adds what the page shows in small."""
        columns = [*self.panel.columns]
        for column in self.panel.columns if with_names else ():
            extra = _TITLE if column.kind is Kind.CHARGE else column.detail
            if extra and all(own.name != extra for own in columns):
                columns.insert(columns.index(column) + 1, Column(extra))
        has_marks = isinstance(self._rows, Listed) and self._rows.has_marks()
        records = map(self.panel.record, self._rows.every(self.order))
        return _file(self.panel.title, columns, records, marked=has_marks)

    def file_of_totals(self) -> Table:
        columns = [Column("currency"), *(own for own in self.panel.columns if own.summed)]
        return _file("Totals", columns, self.totals, marked=True)

    @cached_property
    def _with_the_next(self) -> Sequence[Cells]:
        return self._rows.first(self.order, self.skipped + self.panel.rows_a_page + 1)[self.skipped :]

    def _order(self, asked: str) -> Order:
        """A filter can take away the column that was sorted by."""
        for column in filter(self.panel.can_sort, self.panel.columns):
            if column.name == asked.removeprefix("-"):
                return Order(column.name, asked.startswith("-"), column.numeric)
        return Order()


def _file(title: str, columns: Sequence[Column], records: Iterable[Record], *, marked: bool) -> Table:
    """A file cannot mark a figure, so one that is `marked` says in a last column which are doubtful."""
    names = [column.name for column in columns]

    def cells(record: Record) -> Cells:
        charge = CHARGES.get(record.get("charge", ""))
        own = [charge.title if charge and name == _TITLE else record.get(name, "") for name in names]
        if not marked:
            return own
        doubts = ((name, status_of(cell)) for name, cell in zip(names, own, strict=True))
        return [*own, "; ".join(f"{name} is {status}" for name, status in doubts if status != OK)]

    numbers = [column.name for column in columns if column.numeric]
    return Table(title, [*names, "doubts"] if marked else names, map(cells, records), numbers)


def _page_number(asked: str) -> int:
    number = int(asked) if asked.isdecimal() and len(asked) < 10 else 0 if asked else 1
    if not 1 <= number <= _LAST_PAGE:
        raise SemsettleError(f"a page is a number from 1 to {_LAST_PAGE:,}; a download has every row")
    return number


def _kind_of(name: str, table: Table) -> Kind:
    if name in table.numbers:
        return Kind.NUMBER
    named = {"status": Kind.BADGE, "basis": Kind.BADGE, "charge": Kind.CHARGE}
    return named.get(name) or (
        Kind.WHEN if name in TIME_COLUMNS else Kind.PROSE if name in _PROSE else Kind.TEXT
    )
