"""A table as its address asks for it: searched, sorted and paged.

For the table `lines`, the address may have `lines.sort=-amount`, `lines.page=2` and `lines.find=WF`.
"""

from collections.abc import Iterator, Mapping

from semsettle.app.exploring.ordering import Order
from semsettle.charges.catalogue import CHARGES
from semsettle.engine.charge import Charge
from semsettle.market.errors import SemsettleError
from semsettle.market.tables import INCOMPLETE, MarkedCell, status_of
from semsettle.web.console.tables.columns import Column, Kind, Record
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed

_LAST_PAGE = 2000
_WORTH_SEARCHING = 15
_NOT_KNOWN = MarkedCell("", INCOMPLETE)


class Arranged:
    """All of its pages. `count` is of their rows, if that is known, and `totals` are theirs."""

    def __init__(self, panel: Panel, query: Mapping[str, str]) -> None:
        self.panel, self.rows = panel, panel.rows
        self.order = _order(panel, query.get(f"{panel.name}.sort", ""))
        self.sought, self.searchable = "", False
        if panel.searchable and isinstance(self.rows, Listed):
            self.sought = query.get(f"{panel.name}.find", "")
            self.searchable = bool(self.sought) or len(self.rows.rows) > _WORTH_SEARCHING
            if self.sought:
                self.panel, self.rows = panel.without_total_links(), self.rows.holding(self.sought)
        footer = self.rows.footer([column.name for column in panel.columns if column.summed])
        self.count = footer.rows if footer else None
        self.totals = [self._whole(total) for total in (footer.totals if footer else ()) if _has_a_sum(total)]

    def every(self) -> Iterator[Record]:
        return map(self.panel.record, self.rows.every(self.order))

    def _whole(self, total: Record) -> Record:
        wholes = (column.name for column in self.panel.columns if column.only_whole)
        return {**total, **{name: _NOT_KNOWN for name in wholes if status_of(total[name]) == INCOMPLETE}}


class Paged(Arranged):
    """One page of it."""

    def __init__(self, panel: Panel, query: Mapping[str, str]) -> None:
        self.page = _page_number(query.get(f"{panel.name}.page", ""))
        super().__init__(panel, query)
        self.skipped = (self.page - 1) * panel.rows_a_page
        with_the_next = self.rows.first(self.order, self.skipped + panel.rows_a_page + 1)[self.skipped :]
        self.records = list(map(panel.record, with_the_next[: panel.rows_a_page]))
        self.goes_on = len(with_the_next) > len(self.records)
        self.columns = [column for column in self.panel.columns if self._shows(column)]

    @property
    def marks(self) -> set[str]:
        """The statuses of the figures that are shown."""
        return {status_of(cell) for column in self.columns for cell in self._cells(column)}

    @property
    def charges(self) -> list[Charge]:
        """Those whose codes are shown, as cells or as headings."""
        cells = (
            cell for column in self.columns if column.kind is Kind.CHARGE for cell in self._cells(column)
        )
        codes = {*cells, *(column.name for column in self.columns)}
        return [charge for name, charge in CHARGES.items() if name in codes]

    def next_order(self, column: Column) -> str:
        """Figures go from the largest first. A third click gives the table its own order again."""
        orders = [f"-{column.name}", column.name] if column.numeric else [column.name, f"-{column.name}"]
        now = f"{'-' * self.order.descending}{self.order.column}"
        return [*orders, ""][orders.index(now) + 1] if now in orders else orders[0]

    def _cells(self, column: Column) -> Iterator[str]:
        return (record.get(column.name, "") for record in (*self.records, *self.totals))

    def _shows(self, column: Column) -> bool:
        if not column.optional or column.name == self.order.column:
            return column.shown
        return any(_says_something(cell) and cell != "0" for cell in self._cells(column))


def _says_something(cell: str) -> bool:
    return bool(cell) or status_of(cell) == INCOMPLETE


def _has_a_sum(total: Record) -> bool:
    return any(_says_something(cell) for name, cell in total.items() if name != "currency")


def _order(panel: Panel, asked: str) -> Order:
    """A filter can take away the column that was sorted by."""
    for column in filter(panel.can_sort, panel.columns):
        if column.name == asked.removeprefix("-"):
            return Order(column.name, asked.startswith("-"), column.numeric)
    return Order()


def _page_number(asked: str) -> int:
    asked = asked or "1"
    if not (asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= _LAST_PAGE):
        raise SemsettleError(f"a page is a number from 1 to {_LAST_PAGE:,}; a download has every row")
    return int(asked)
