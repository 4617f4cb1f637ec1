"""The history of deliveries, undoing one, and the versions of facts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from semsettle.app.deliveries.history import History, deliveries_table
from semsettle.app.deliveries.money import Moved, moved_table
from semsettle.app.deliveries.undoing import Undoing, undo
from semsettle.app.queries.versions import FACT_KINDS, FactVersion, FactVersions
from semsettle.app.settling import unwatched
from semsettle.app.surveying.findings import COUNTS
from semsettle.market.periods import EARLIEST, LATEST, Span
from semsettle.market.tables import Table
from semsettle.web.console.answers import held_answer
from semsettle.web.console.patience import patiently
from semsettle.web.console.rendering import page
from semsettle.web.console.tables.columns import Kind
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Cells, Streamed, at_most
from semsettle.web.parameters import DeliveryId, FirstDay, LastDay, Name, Names, Overseer, Writer, named

routes = APIRouter()

_MOST_SORTED = 200_000


@routes.get("/data/deliveries")
def history(request: Request, permissions: Overseer) -> Response:
    table = deliveries_table(reversed(History(permissions.deployment).deliveries), brief=True)
    panel = Panel.of(
        "deliveries",
        table,
        ["facts", *COUNTS],
        id={"kind": Kind.COUNT},
        time={"title": "When"},
        author={"title": "By"},
        files={"kind": Kind.PROSE, "lead": True},
        undone={"optional": True, "detail": "undone_by"},
        undone_by={"shown": False},
        **{name: {"kind": Kind.COUNT, "main": name == "facts"} for name in ("facts", *COUNTS)},
    )
    return page(request, "deliveries", panel=panel)


@routes.get("/data/deliveries/{id}/undo")
def confirm(request: Request, permissions: Writer, id: DeliveryId) -> Response:
    def foreseen() -> dict[str, Any]:
        return _told(undo(permissions.deployment, id, permissions.token.name, dry_run=True), done=False)

    return page(request, "undoing", **patiently(request, permissions.view(), ("undo", id), foreseen))


@routes.post("/data/deliveries/{id}/undo")
def undo_delivery(request: Request, permissions: Writer, id: DeliveryId) -> Response:
    told = _told(undo(permissions.deployment, id, permissions.token.name), done=True)
    return held_answer(request, lambda again, _: page(again, "undoing", **told), 0)


@routes.get("/data/facts")
def facts(
    request: Request,
    permissions: Overseer,
    unit: Names = None,
    kind: Name = "",
    first: FirstDay = None,
    last: LastDay = None,
) -> Response:
    span = Span(first or EARLIEST, last or LATEST)
    versions = FactVersions(History(permissions.deployment), span, kind)
    units = versions.units(named(unit))

    def stream() -> Iterator[FactVersion]:
        return (version for own in units for version in versions.of(own))

    def all_of() -> Sequence[Cells]:
        about = ("facts", span, kind, named(unit))
        return patiently(request, permissions.view(), about, lambda: at_most(_MOST_SORTED, stream()))

    panel = Panel.of(
        "facts",
        Table("Facts", FactVersion._fields, (), ("version", "row", "delivery")),
        kind={"lead": True},
        identity={"title": "Which"},
        status={"main": True},
    )
    rows = Streamed(FactVersion._fields, stream, all_of)
    return page(request, "facts", panel=replace(panel, rows=rows), kinds=FACT_KINDS)


def moved_panel(moved: Sequence[Moved] | None, *, done: bool) -> Panel | None:
    """None where it was too much to work out."""
    if moved is None:
        return None
    panel = Panel.of(
        "moved",
        moved_table(moved, "Money moved" if done else "Money that would move"),
        ["change", "more_pending"],
        currency={"shown": False},
        change={"kind": Kind.MONEY, "main": True},
        more_pending={"kind": Kind.COUNT, "title": "More lines pending", "optional": True},
    )
    return replace(panel, about="In the live position.", rows_a_page=20)


def _told(undoing: Undoing, *, done: bool) -> dict[str, Any]:
    return {
        "delivery": undoing.delivery,
        "notices": undoing.notices,
        "days_closed": undoing.days_closed,
        "moved": moved_panel(undoing.moved(unwatched), done=done),
        "done": done,
    }
