"""The calendar of runs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from fastapi import APIRouter, Request, Response

from semsettle.app.runs.calendar import Slot, calendar_table
from semsettle.ledger.runs import ISSUED, VOID
from semsettle.web.console import wording
from semsettle.web.console.rendering import go_to, page
from semsettle.web.console.tables.columns import Kind
from semsettle.web.console.tables.panel import Panel
from semsettle.web.parameters import Background, FirstDay, LastDay, Reader, Today, Writer

routes = APIRouter()


@routes.get("/calendar")
def calendar(
    request: Request, permissions: Reader, today: Today, first: FirstDay = None, last: LastDay = None
) -> Response:
    slots = permissions.calendar(today).listed(first, last)
    return page(request, "calendar", slots=slots, panel=slots_panel("calendar", slots, today), today=today)


@routes.post("/calendar/runs")
def start_due(permissions: Writer, runner: Background, today: Today) -> Response:
    runner.start_due(today)
    return go_to("/runs")


def slots_panel(name: str, slots: Sequence[Slot], today: date) -> Panel:
    issued = {slot.name: f"/runs/{slot.runs[0]}" for slot in slots if slot.state in (ISSUED, VOID)}
    return Panel.of(
        name,
        replace(calendar_table(slots, today), title=f"On {wording.day(today)}"),
        run={"link": lambda slot: issued.get(slot["run"], ""), "lead": True},
        basis={"shown": False},
        state={"kind": Kind.BADGE, "main": True},
        note={"optional": True},
    )
