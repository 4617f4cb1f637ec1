"""Reading a run's stored lines, and those of the earlier runs that it posts against."""

from collections.abc import Collection, Sequence
from datetime import date
from functools import cache
from typing import Any, TypeAlias

from sqlalchemy import Connection, Executable, bindparam, select

from semsettle.ledger.blocks import unpacked
from semsettle.ledger.runs import Run
from semsettle.ledger.tables import run_days, run_units
from semsettle.market.lines import DayResult
from semsettle.market.periods import Span

Key: TypeAlias = tuple[date, str]
"""A day and a family."""

Stretches: TypeAlias = Sequence[tuple[Span, str]]
"""Days, each stretch with the id of the run to read it from."""


def own(run: Run) -> Stretches:
    return [(run.span, run.id)]


def within(stretches: Stretches, span: Span) -> Stretches:
    cut = (
        (Span(max(days.first, span.first), min(days.last, span.last)), run_id) for days, run_id in stretches
    )
    return [(days, run_id) for days, run_id in cut if days.first <= days.last]


def units_in(connection: Connection, stretches: Stretches) -> list[str]:
    query = select(run_units.c.unit).where(run_units.c.run_id.in_({run_id for _, run_id in stretches}))
    return sorted(set(connection.scalars(query)))


def stored(
    connection: Connection,
    stretches: Stretches,
    unit: str,
    column: str,
    families: Collection[str] | None = None,
) -> dict[Key, Any]:
    """One column of a unit's blocks: `digest`, `totals` or `lines`."""
    query, wanted = (
        _query(column, of_every_family=families is None),
        {"unit": unit, "families": [*(families or ())]},
    )
    found = {}
    for span, run_id in stretches:
        rows = connection.execute(query, {**wanted, "run_id": run_id, "first": span.first, "last": span.last})
        found.update({(day, family): value for day, family, value in rows.all()})
    return found


def results(
    connection: Connection, stretches: Stretches, unit: str, families: Collection[str] | None = None
) -> dict[Key, DayResult]:
    lines = stored(connection, stretches, unit, "lines", families)
    return {key: unpacked(lines[key]) for key in sorted(lines)}


@cache
def _query(column: str, *, of_every_family: bool) -> Executable:
    """Built once, because building it takes longer than running it."""
    query = select(*run_days.c["day", "family", column]).where(
        run_days.c.run_id == bindparam("run_id"),
        run_days.c.unit == bindparam("unit"),
        run_days.c.day.between(bindparam("first"), bindparam("last")),
    )
    return query if of_every_family else query.where(run_days.c.family.in_(bindparam("families")))
