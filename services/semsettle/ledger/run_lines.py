"""Reading a run's stored lines, and those of the earlier runs that it posts against."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any, TypeAlias

from sqlalchemy import Connection, select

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
    cut = ((Span(max(it.first, span.first), min(it.last, span.last)), run_id) for it, run_id in stretches)
    return [(it, run_id) for it, run_id in cut if it.first <= it.last]


def units_in(connection: Connection, stretches: Stretches) -> list[str]:
    query = select(run_units.c.unit).where(run_units.c.run_id.in_({run_id for _, run_id in stretches}))
    return sorted(set(connection.scalars(query)))


def stored(
    connection: Connection,
    stretches: Stretches,
    unit: str,
    columns: Iterable[str],
    families: Collection[str] | None = None,
) -> dict[Key, Any]:
    query = select(*run_days.c[("day", "family", *columns)]).where(run_days.c.unit == unit)
    if families is not None:
        query = query.where(run_days.c.family.in_(families))
    return {
        (row.day, row.family): row
        for span, run_id in stretches
        for row in connection.execute(query.where(run_days.c.run_id == run_id, run_days.c.day.between(*span)))
    }


def results(
    connection: Connection, stretches: Stretches, unit: str, families: Collection[str] | None = None
) -> dict[Key, DayResult]:
    rows = stored(connection, stretches, unit, ["lines"], families)
    return {key: unpacked(rows[key].lines) for key in sorted(rows)}
