"""The live position: each unit-day's newest result, which is provisional until a run issues it."""

import json
from collections.abc import Collection, Mapping, Sequence
from functools import cache

from sqlalchemy import Connection, Executable, bindparam, delete, exists, func, or_, select

from semsettle.ledger.blocks import Block, unpacked, unpacked_totals
from semsettle.ledger.database import Database, put
from semsettle.ledger.tables import position, progress, run_days, run_units, unit_accounts
from semsettle.market.lines import DayResult
from semsettle.market.periods import Span
from semsettle.market.totals import Total, added
from semsettle.storage.log import Positions, version_of

_EDITION_SHIFT = 48


def record_blocks(
    connection: Connection, blocks: Sequence[Block], cut: Positions, editions: Mapping[str, int]
) -> None:
    """An older result never replaces a newer one: the family's edition decides, and then the cut.

    An empty result is kept too, to hold its version.
    """
    version = version_of(cut)
    rows = [
        {
            "unit": block.unit,
            "day": block.day,
            "family": block.family,
            "version": (editions[block.family] << _EDITION_SHIFT) + version,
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


def drop_earlier_editions(connection: Connection, family: str, edition: int) -> None:
    """Once an edition has settled the whole log, a result that it has not replaced is none of its own."""
    earlier = position.c.version < edition << _EDITION_SHIFT
    connection.execute(delete(position).where(position.c.family == family, earlier))


def partitions_reported(connection: Connection, processor: str) -> set[int]:
    return set(connection.scalars(select(progress.c.partition).where(progress.c.processor == processor)))


@cache
def _lines_of_unit(*, of_every_family: bool) -> Executable:
    """Built once, because a report asks it of every unit."""
    query = select(position.c.lines).where(
        position.c.unit == bindparam("unit"),
        position.c.day.between(bindparam("first"), bindparam("last")),
        position.c.lines.is_not(None),
    )
    return query if of_every_family else query.where(position.c.family.in_(bindparam("families")))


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
        """Those that have a line, here or in a run, for anyone or for these accounts."""
        return list(self.holders(accounts))

    def holders(self, accounts: Collection[str] | None = None) -> dict[str, list[str]]:
        """Those units in order, each with the accounts that its lines go to."""
        unit = unit_accounts.c.unit
        has_a_line = exists().where(position.c.unit == unit, position.c.totals.is_not(None))
        query = select(unit_accounts).where(or_(unit.in_(select(run_units.c.unit)), has_a_line))
        ever: dict[str, list[str]] = {}
        for name, account in sorted(map(tuple, self._database.rows(query))):
            ever.setdefault(name, []).append(account)
        wanted = (
            (name, account)
            for name in ever
            for account in ever[name]
            if accounts is None or account in accounts
        )
        found: dict[str, list[str]] = {}
        for name, account in wanted:
            if len(ever[name]) == 1 or self._has_a_line(name, account):
                found.setdefault(name, []).append(account)
        return found

    def accounts(self) -> list[str]:
        return sorted({account for accounts in self.holders().values() for account in accounts})

    def extent(self, *, of_lines: bool = False) -> Span | None:
        """From the first to the last day that has been settled, or that has a line now."""
        days = select(position.c.day).where(*[position.c.totals.is_not(None)] * of_lines).limit(1)
        ends = (days.order_by(order).scalar_subquery() for order in (position.c.day, position.c.day.desc()))
        [(first, last)] = self._database.rows(select(*ends))
        return Span(first, last) if first else None

    def of_unit(self, unit: str, span: Span, families: Collection[str] | None = None) -> list[DayResult]:
        given = {"unit": unit, "families": [*(families or ())], **span._asdict()}
        rows = self._database.rows(_lines_of_unit(of_every_family=families is None), given)
        results = (unpacked(lines) for (lines,) in rows)
        return sorted(results, key=lambda result: (result.day, result.family))

    def totals(self, span: Span, accounts: Collection[str] | None = None) -> list[Total]:
        query = select(position.c.totals).where(position.c.day.between(*span), position.c.totals.is_not(None))
        with self._database.reading() as connection:
            totals = added(unpacked_totals(connection.scalars(query)))
        return [total for total in totals if accounts is None or total.account in accounts]

    def _has_a_line(self, unit: str, account: str) -> bool:
        """An account that a register gave by mistake has none, once that is undone or corrected."""
        runs_of_unit = run_days.c.run_id.in_(select(run_units.c.run_id).where(run_units.c.unit == unit))
        naming = (
            exists().where(
                table.c.unit == unit,
                func.replace(table.c.totals, json.dumps(account), "") != table.c.totals,
                *more,
            )
            for table, more in ((position, ()), (run_days, (runs_of_unit,)))
        )
        return bool(self._database.rows(select(or_(*naming)))[0][0])
