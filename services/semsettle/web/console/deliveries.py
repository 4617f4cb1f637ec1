"""The history of deliveries, undoing one, and the versions of facts."""

from fastapi import APIRouter, Request, Response

from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged
from semsettle.app.queries.versions import FACT_KINDS
from semsettle.app.settling import unwatched
from semsettle.web.console.rendering import Shown, page
from semsettle.web.parameters import DeliveryId, FirstDay, LastDay, Name, Names, Overseer, Writer, named

routes = APIRouter()

_BEYOND_ANY_ID = 10**12 - 1


@routes.get("/data/deliveries")
def history(request: Request, permissions: Overseer, paging: Shown) -> Response:
    deliveries = History(permissions.deployment).deliveries
    newest_first = paged(deliveries, lambda own: (f"{_BEYOND_ANY_ID - own.id:012}",), paging)
    return page(request, "deliveries", deliveries=newest_first)


@routes.get("/data/deliveries/{id}/undo")
def confirm(request: Request, permissions: Writer, id: DeliveryId) -> Response:
    undoing = undo(permissions.deployment, id, permissions.token.name, dry_run=True)
    return page(request, "undoing", undoing=undoing, moved=undoing.moved(unwatched), done=False)


@routes.post("/data/deliveries/{id}/undo")
def undo_delivery(request: Request, permissions: Writer, id: DeliveryId) -> Response:
    undoing = undo(permissions.deployment, id, permissions.token.name)
    return page(request, "undoing", undoing=undoing, moved=undoing.moved(unwatched), done=True)


@routes.get("/data/facts")
def facts(
    request: Request,
    permissions: Overseer,
    paging: Shown,
    unit: Names = None,
    kind: Name = "",
    first: FirstDay = None,
    last: LastDay = None,
) -> Response:
    found = listings.facts_page(permissions.deployment, named(unit), kind, first, last, paging)
    return page(request, "facts", versions=found, kinds=FACT_KINDS)
