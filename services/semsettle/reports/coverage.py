"""How many of the days asked for a report holds."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple, Self

from semsettle.market.periods import ALL_TIME, Span, unbroken_spans
from semsettle.market.tables import Table
from semsettle.reports.books import Books

_MOST_NAMED = 3


class Coverage(NamedTuple):
    """`unsettled` has the other days, in runs."""

    asked: int
    settled: int
    unsettled: list[Span]

    @classmethod
    def of(cls, span: Span, settled: Collection[date]) -> Self:
        # Where no days were asked for and there are no lines to suggest any, the span is all time.
        asked = set(settled if span == ALL_TIME else span.days())
        return cls(len(asked), len(settled), unbroken_spans(asked.difference(settled)))

    @property
    def complete(self) -> bool:
        return 0 < self.settled == self.asked

    @property
    def sentence(self) -> str:
        if not self.asked:
            return "no day is settled"
        count = f"days settled: {self.settled:,} of {self.asked:,}"
        if self.complete:
            return count
        more = " and others" if len(self.unsettled) > _MOST_NAMED else ""
        return f"{count}; the figures leave out {', '.join(map(str, self.unsettled[:_MOST_NAMED]))}{more}"

    def table(self) -> Table:
        numbers = ("days_asked", "days_settled")
        row = (str(self.asked), str(self.settled), "" if self.complete else self.sentence)
        return Table("Days held", (*numbers, "warning"), [row], numbers)


def coverage_of(books: Books) -> Coverage:
    return Coverage.of(books.span, books.settled_days)
