"""Reading many units' blocks, of the position or of runs: their totals first, and only then chosen lines."""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cache
from typing import Any, TypeAlias

from sqlalchemy import Executable, Table, bindparam, null, select

from semsettle.ledger import run_lines
from semsettle.ledger.blocks import unpacked
from semsettle.ledger.database import Database
from semsettle.ledger.tables import position, run_days
from semsettle.market.lines import DayResult
from semsettle.market.periods import ALL_TIME, Span

Place: TypeAlias = tuple[str, date, str]
"""A unit, a day and a family."""


Outline: TypeAlias = tuple[str, date, str, bytes | None, str]
"""A block's place, its digest if it is a run's, and its totals as they are stored."""


class StoredBlocks:
    def __init__(self, database: Database, stretches: run_lines.Stretches | None = None) -> None:
        """With no `stretches`, those of the position."""
        self._database = database
        self._table = position if stretches is None else run_days
        self._stretches = [(ALL_TIME, "")] if stretches is None else stretches

    def outlines(self, units: Collection[str], span: Span, families: Collection[str]) -> list[Outline]:
        found: list[Any] = []
        with self._database.reading() as connection:
            for days, run_id in run_lines.within(self._stretches, span):
                given = {"run_id": run_id, "units": [*units], "families": [*families], **days._asdict()}
                found += connection.execute(_outlines(self._table), given).all()
        return found

    def results(self, places: Iterable[Place]) -> dict[Place, DayResult]:
        """A place that has no line is left out."""
        found = {}
        with self._database.reading() as connection:
            for unit, day, family in places:
                for _, run_id in run_lines.within(self._stretches, Span(day, day)):
                    given = {"run_id": run_id, "unit": unit, "day": day, "family": family}
                    if lines := connection.scalar(_lines(self._table), given):
                        found[unit, day, family] = unpacked(lines)
        return found


@cache
def _outlines(table: Table) -> Executable:
    return select(*table.c["unit", "day", "family"], table.c.get("digest", null()), table.c.totals).where(
        *_given(table, "run_id"),
        table.c.unit.in_(bindparam("units")),
        table.c.day.between(bindparam("first"), bindparam("last")),
        table.c.family.in_(bindparam("families")),
        table.c.totals.is_not(None),
    )


@cache
def _lines(table: Table) -> Executable:
    return select(table.c.lines).where(*_given(table, "run_id", "unit", "day", "family"))


def _given(table: Table, *names: str) -> list[Any]:
    return [table.c[name] == bindparam(name) for name in names if name in table.c]
