"""Where a table's rows come from."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal, localcontext
from itertools import islice
from typing import NamedTuple, TypeAlias

from semsettle.app.exploring.ordering import Order
from semsettle.market.errors import SemsettleError
from semsettle.market.money import ARITHMETIC
from semsettle.market.tables import MarkedCell, is_number, status_of, worst
from semsettle.web.console.tables.columns import Record

Cells: TypeAlias = Sequence[str]


class Footer(NamedTuple):
    """`totals` has a record for each currency."""

    rows: int
    totals: Sequence[Record]


class TooLongError(SemsettleError):
    def __init__(self, most: int, purpose: str) -> None:
        super().__init__(f"more than {most:,} rows cannot be {purpose}: choose fewer days or units")


class Rows(ABC):
    fields: Sequence[str]

    @abstractmethod
    def every(self, order: Order) -> Iterable[Cells]: ...

    def first(self, order: Order, count: int) -> Sequence[Cells]:
        return list(islice(self.every(order), count))

    @abstractmethod
    def footer(self, summed: Sequence[str]) -> Footer | None:
        """None if the rows are too many to count."""


class Listed(Rows):
    """Those of a list."""

    def __init__(self, fields: Sequence[str], rows: Iterable[Cells]) -> None:
        self.fields, self.rows = fields, list(rows)

    @classmethod
    def of(cls, records: Iterable[Record], fields: Sequence[str]) -> "Listed":
        return cls(fields, ([record.get(field, "") for field in fields] for record in records))

    def has_marks(self) -> bool:
        return any(isinstance(cell, MarkedCell) for row in self.rows for cell in row)

    def holding(self, sought: str) -> "Listed":
        """Those that have each of its words."""
        words, texts = sought.casefold().split(), ((row, " ".join(row).casefold()) for row in self.rows)
        return Listed(self.fields, (row for row, text in texts if all(word in text for word in words)))

    def every(self, order: Order) -> Sequence[Cells]:
        if not order.column:
            return self.rows
        at = self.fields.index(order.column)
        return sorted(self.rows, key=lambda row: order.rank(row[at]), reverse=order.descending)

    def footer(self, summed: Sequence[str]) -> Footer:
        currencies: dict[str, list[Cells]] = defaultdict(list)
        at = self.fields.index("currency") if "currency" in self.fields else None
        for row in self.rows if summed else ():
            currencies["" if at is None else row[at]].append(row)
        totals = [
            {"currency": currency, **{name: self._sum(name, rows) for name in summed}}
            for currency, rows in sorted(currencies.items(), key=lambda item: (not item[0], item[0]))
        ]
        return Footer(len(self.rows), totals)

    def _sum(self, name: str, rows: Sequence[Cells]) -> MarkedCell:
        """It is as doubtful as the worst of its cells."""
        at = self.fields.index(name)
        cells = [row[at] for row in rows]
        numbers = [Decimal(cell) for cell in cells if is_number(cell)]
        with localcontext(ARITHMETIC):
            return MarkedCell(f"{sum(numbers):zf}" if numbers else "", worst(map(status_of, cells)))


class Streamed(Rows):
    """Those that are read only as far as they are wanted. `all_of` lists them, if they are few enough."""

    def __init__(
        self,
        fields: Sequence[str],
        stream: Callable[[], Iterable[Cells]],
        all_of: Callable[[], Sequence[Cells]],
    ) -> None:
        self.fields, self._stream, self._all_of = fields, stream, all_of

    def every(self, order: Order) -> Iterable[Cells]:
        return Listed(self.fields, self._all_of()).every(order) if order.column else self._stream()

    def footer(self, summed: Sequence[str]) -> None:
        return None


def at_most(most: int, rows: Iterable[Cells]) -> list[Cells]:
    """For sorting."""
    if len(found := list(islice(rows, most + 1))) > most:
        raise TooLongError(most, "sorted")
    return found
