"""One unit's day, half hour by half hour."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from semsettle.app.queries.unit_day import UnitDay, unit_day
from semsettle.charges.catalogue import CHARGES, MONEY
from semsettle.engine.charge import Charge
from semsettle.market.lines import PENDING, Row
from semsettle.market.periods import Span, utc_text
from semsettle.market.tables import MarkedCell
from semsettle.web.console import links, sums, wording
from semsettle.web.console.charts.unit_day import of_day
from semsettle.web.console.focus import Focus
from semsettle.web.console.rendering import page
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.console.units import OnUnit, unit_frame
from semsettle.web.parameters import MaybeDay

routes = APIRouter()

_LEVELS = {
    "available": "Available",
    "notified": "Notified",
    "dispatch": "Dispatch",
    "lowest": "Tolerance from",
    "highest": "Tolerance to",
    "metered": "Metered",
}


@routes.get("/units/day")
def day_of_unit(focus: OnUnit, day: Annotated[MaybeDay, Query()] = None, workings: bool = False) -> Response:
    day = day or _latest_with_money(focus)
    focus = focus.on(Span(day, day))
    found = unit_day(focus.view, focus.units[0], day)
    present = {line.charge for line in found.lines}
    charges = [charge for name, charge in CHARGES.items() if name in present]
    return page(
        focus.request,
        "unit_day",
        **unit_frame(focus),
        about=focus.about(),
        found=found,
        figures=of_day(day, found),
        panel=_periods(focus, found, [charge for charge in charges if charge.route or workings]),
        workings=workings if any(not charge.route for charge in charges) else None,
    )


def _latest_with_money(focus: Focus) -> date:
    """The newest day often waits for its meter reads, so the latest that has none pending comes first."""
    parts = focus.totals(replace(focus.selection, charges=frozenset(MONEY))).by_day
    known, waiting = (
        {part.day for part in parts if (part.status == PENDING) is pending} for pending in (False, True)
    )
    return max(known - waiting or known or waiting or {focus.span.last})


def _periods(focus: Focus, found: UnitDay, charges: list[Charge]) -> Panel:
    records: dict[str, dict[str, str]] = defaultdict(dict)
    for period in found.periods:
        levels = {f"{name}_mw": wording.megawatts(getattr(period, name)) for name in _LEVELS}
        price = found.prices.get(period.start)
        records[utc_text(period.start)] = {**levels, "price": "" if price is None else f"{price:f}"}
    for line in (line for line in found.lines if CHARGES[line.charge] in charges):
        _enter(records[line.start], line)
    usual = next((line.currency for line in found.lines if line.currency), "")
    has_levels = any(level is not None for period in found.periods for level in period[1:])
    rows = [
        {"start": start, "currency": usual, **records[start]}
        for start in sorted(records)
        if has_levels or not records[start].keys().isdisjoint(CHARGES)
    ]
    columns = [
        Column("start", Kind.CLOCK, "Time"),
        *(_of_charge(focus, charge) for charge in charges if charge.route),
        Column("price", Kind.NUMBER, "Price, €/MWh", optional=True),
        *(
            Column(f"{name}_mw", Kind.NUMBER, f"{words}, MW", optional=True)
            for name, words in _LEVELS.items()
        ),
        *(_of_charge(focus, charge) for charge in charges if not charge.route),
        *in_files("currency", "note"),
    ]
    fields, about = [column.name for column in columns], "Follow a figure to its explanation."
    listed = Listed.of(rows, fields)
    return Panel("periods", "Lines", columns, listed, about, rows_a_page=200, matrix=True, searchable=False)


def _enter(record: dict[str, str], line: Row) -> None:
    record[line.charge] = MarkedCell(line.amount if line.currency else line.quantity, line.status)
    if line.currency:
        record["currency"] = line.currency
    if line.note:
        record["note"] = f"{record.get('note', '')} {line.charge} is {line.status}: {line.note}.".strip()


def _of_charge(focus: Focus, charge: Charge) -> Column:
    def why(record: Record) -> str:
        line = {"unit": focus.units[0], "charge": charge.name, "start": record["start"]}
        return links.explanation(focus.request, line, focus.run)

    if not charge.route:
        return Column(charge.name, Kind.NUMBER, f"{charge.name}, {charge.measure}", link=why)
    lines = sums.Sums(focus, partial(focus.lines, charge=charge.name)).to_lines()
    return Column(charge.name, Kind.MONEY, charge.name, link=why, total_link=lines, summed=True)
