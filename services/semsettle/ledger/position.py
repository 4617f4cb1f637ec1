"""The live position: each unit-day's newest result, which is provisional until a run issues it."""

import json
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection, func, select

from semsettle.ledger.blocks import Block, unpacked, unpacked_totals
from semsettle.ledger.database import Database, put
from semsettle.ledger.tables import position, progress, unit_accounts
from semsettle.market.lines import DayResult
from semsettle.market.periods import Span
from semsettle.market.totals import Total, added
from semsettle.storage.log import Positions, version_of


def record_blocks(
    connection: Connection, blocks: Sequence[Block], cut: Positions, revisions: Mapping[str, int]
) -> None:
    """An older result never replaces a newer one: the family's revision decides, and then the cut.

    An empty result is kept too, to hold its version.
    """
    version = version_of(cut)
    rows = [
        {
            "unit": block.unit,
            "day": block.day,
            "family": block.family,
            "version": (revisions[block.family] << 48) + version,
            "totals": block.totals,
            "lines": block.lines,
        }
        for block in blocks
    ]
    put(connection, position, rows, replace=True)
    record_accounts(connection, blocks)


def record_accounts(connection: Connection, blocks: Sequence[Block]) -> None:
    pairs = sorted({(block.unit, account) for block in blocks for account in block.accounts})
    put(connection, unit_accounts, [{"unit": unit, "account": account} for unit, account in pairs])


def record_progress(connection: Connection, processor: str, partition: int, cut: Positions) -> None:
    row = {"processor": processor, "partition": partition, "version": version_of(cut), "cut": json.dumps(cut)}
    put(connection, progress, [row], replace=True)


class Position:
    def __init__(self, database: Database) -> None:
        self._database = database

    def progress(self) -> dict[tuple[str, int], Positions]:
        """The cut that the position reflects, for each processor and partition."""
        return {
            (row.processor, row.partition): json.loads(row.cut)
            for row in self._database.rows(select(progress))
        }

    def units(self, accounts: Collection[str] | None = None) -> list[str]:
        """Those that have ever had a line, for anyone or for these accounts."""
        return list(self.holders(accounts))

    def holders(self, accounts: Collection[str] | None = None) -> dict[str, list[str]]:
        """Those units in order, each with the accounts that its lines have gone to."""
        query = select(unit_accounts)
        if accounts is not None:
            query = query.where(unit_accounts.c.account.in_(accounts))
        found: dict[str, list[str]] = {}
        for unit, account in sorted(map(tuple, self._database.rows(query))):
            found.setdefault(unit, []).append(account)
        return found

    def accounts(self) -> list[str]:
        return sorted(
            account for (account,) in self._database.rows(select(unit_accounts.c.account).distinct())
        )

    def extent(self) -> Span | None:
        """From the first to the last day that has been settled."""
        ends = (select(end(position.c.day)).scalar_subquery() for end in (func.min, func.max))
        [(first, last)] = self._database.rows(select(*ends))
        return Span(first, last) if first else None

    def of_unit(self, unit: str, span: Span, families: Collection[str] | None = None) -> list[DayResult]:
        query = select(position.c.lines).where(
            position.c.unit == unit, position.c.day.between(*span), position.c.lines.is_not(None)
        )
        if families is not None:
            query = query.where(position.c.family.in_(families))
        results = (unpacked(lines) for (lines,) in self._database.rows(query))
        return sorted(results, key=lambda result: (result.day, result.family))

    def totals(self, span: Span, accounts: Collection[str] | None = None) -> list[Total]:
        query = select(position.c.totals).where(position.c.day.between(*span), position.c.totals.is_not(None))
        with self._database.reading() as connection:
            totals = added(unpacked_totals(connection.scalars(query)))
        return [total for total in totals if accounts is None or total.account in accounts]
