"""Lines: one charge for one unit and time. They are kept in columns, a unit-day at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from semsettle.market.periods import Instant, utc_text

OK = "ok"
ESTIMATED = "estimated"
PENDING = "pending"


class Row(NamedTuple):
    """A line as it is printed. An absent quantity or amount is empty."""

    account: str
    unit: str
    charge: str
    start: str
    quantity: str
    amount: str
    currency: str
    status: str
    note: str


class LineGroup(NamedTuple):
    """Lines that differ only in their time and numbers, which are rounded decimal text."""

    charge: str
    account: str
    currency: str
    status: str
    note: str
    starts: Sequence[Instant]
    quantities: Sequence[str]
    amounts: Sequence[str]

    def rows(self, unit: str) -> Iterator[Row]:
        charge, account, currency, status, note, starts, quantities, amounts = self
        for start, quantity, amount in zip(starts, quantities, amounts, strict=True):
            yield Row(account, unit, charge, utc_text(start), quantity, amount, currency, status, note)


class DayResult(NamedTuple):
    """All of one family's lines for a unit-day. It replaces the last one whole, so it can be empty."""

    family: str
    unit: str
    day: date
    groups: Sequence[LineGroup]

    def of_accounts(self, accounts: Collection[str] | None) -> "DayResult | None":
        """Just these accounts' lines, or everyone's for None. None if that leaves no line."""
        groups = [group for group in self.groups if accounts is None or group.account in accounts]
        return self._replace(groups=groups) if groups else None


def sorted_rows(results: Iterable[DayResult]) -> list[Row]:
    """The lines of the results, by unit, charge and start."""
    charges: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for result in results:
        for group in result.groups:
            charges[result.unit, group.charge] += group.rows(result.unit)
    return [row for key in sorted(charges) for row in sorted(charges[key], key=attrgetter("start"))]
