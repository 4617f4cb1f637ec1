"""A statement: a run's lines, each with what the latest earlier run had and the change that was posted."""

from collections.abc import Collection, Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

from semsettle.ledger import run_lines
from semsettle.ledger.database import Database
from semsettle.ledger.runs import Run
from semsettle.market.lines import OK, DayResult, Row, sorted_rows
from semsettle.market.periods import Span
from semsettle.market.totals import cents_text

REVERSAL = "reversed: no longer due to this account"
LINE_ORDER = attrgetter("unit", "charge", "start", "account", "currency")


class StatementRow(NamedTuple):
    """`previous` and `change` are empty on a line that has no amount and had none."""

    account: str
    unit: str
    charge: str
    start: str
    quantity: str
    amount: str
    currency: str
    status: str
    note: str
    previous: str
    change: str


def cents(amount: str) -> int:
    return int(amount.replace(".", "") or 0)


def compared(now: Iterable[DayResult], before: Iterable[DayResult]) -> list[StatementRow]:
    """One unit's rows. A line that has gone is there at zero, so that the changes add up to the postings."""
    earlier = {_identity(row): row for row in sorted_rows(before) if cents(row.amount)}
    rows = []
    for row in sorted_rows(now):
        if earlier and (old := earlier.pop(_identity(row), None)):
            rows.append(StatementRow(*row, old.amount, cents_text(cents(row.amount) - cents(old.amount))))
        else:
            rows.append(StatementRow(*row, row.amount and "0.00", row.amount))
    for old in earlier.values():
        gone = old._replace(quantity="0.000", amount="0.00", status=OK, note=REVERSAL)
        rows.append(StatementRow(*gone, old.amount, cents_text(-cents(old.amount))))
    return sorted(rows, key=LINE_ORDER) if earlier else rows


class Statement:
    """Of an issued run. It is made from that run's lines and its bases', none of which can change."""

    def __init__(self, database: Database, run: Run) -> None:
        self.run = run
        self._database = database

    def units(self) -> list[str]:
        with self._database.reading() as connection:
            return run_lines.units_in(connection, [*run_lines.own(self.run), *self.run.bases])

    def of_unit(
        self, unit: str, span: Span | None = None, families: Collection[str] | None = None
    ) -> list[DayResult]:
        return self._read(run_lines.within(run_lines.own(self.run), span or self.run.span), unit, families)

    def rows(
        self, accounts: Collection[str] | None = None, units: Iterable[str] | None = None
    ) -> Iterator[StatementRow]:
        for unit in self.units() if units is None else units:
            rows = compared(self.of_unit(unit), self._read(self.run.bases, unit, None))
            yield from (row for row in rows if accounts is None or row.account in accounts)

    def _read(
        self, stretches: run_lines.Stretches, unit: str, families: Collection[str] | None
    ) -> list[DayResult]:
        with self._database.reading() as connection:
            return list(run_lines.results(connection, stretches, unit, families).values())


def _identity(row: Row) -> tuple[str, ...]:
    return row.charge, row.start, row.account, row.currency
