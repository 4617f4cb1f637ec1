"""Facts in, their history, and taking them back."""

from typing import Annotated

from fastapi import APIRouter, Query, UploadFile

from semsettle.app.deliveries.delivering import deliver
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged
from semsettle.app.settling import unwatched
from semsettle.gateway.reading import read_uploads
from semsettle.market.spelling import known
from semsettle.web.api import models
from semsettle.web.api.models import Page
from semsettle.web.api.pages import Asked
from semsettle.web.parameters import DeliveryId, FirstDay, LastDay, Name, Overseer, Writer, uploaded

routes = APIRouter(prefix="/api/v1", tags=["Deliveries"])

DryRun = Annotated[bool, Query(description="Store nothing, and say what money would move.")]


@routes.post("/facts")
def add_facts(
    permissions: Writer,
    files: list[UploadFile],
    dry_run: DryRun = False,
    strict: Annotated[bool, Query(description="Refuse the files if there is any warning.")] = False,
    supersede: Annotated[bool, Query(description="Make them count, even over facts recorded later.")] = False,
    mapping: Annotated[
        Name, Query(description="The name of a saved one. A new one goes among the files.")
    ] = "",
) -> models.Receipt:
    """Takes the files as one delivery, all or nothing. Sending a file again changes nothing."""
    saved = {own.name: own for own in permissions.deployment.mappings()}
    given = saved[known("saved mapping", mapping, saved)] if mapping else None
    reading = read_uploads(list(map(uploaded, files)), mapping=given, saved=list(saved.values()))
    asked = {"strict": strict, "supersede": supersede, "dry_run": dry_run}
    receipt = deliver(
        permissions.deployment, reading.sources, permissions.token.name, warnings=reading.warnings, **asked
    )
    return models.Receipt.model_validate(receipt.record(reading.notices, receipt.moved(unwatched)))


@routes.get("/facts")
def list_facts(
    permissions: Overseer,
    paging: Asked,
    unit: Name | None = None,
    kind: Name | None = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Page[models.FactVersion]:
    """Every version of the facts, and which counts; by default of all days. Not for a participant."""
    found = listings.facts_page(permissions.deployment, unit, kind, first, last, paging)
    return Page[models.FactVersion].of(found)


@routes.get("/deliveries")
def list_deliveries(permissions: Overseer, paging: Asked) -> Page[models.Delivery]:
    """What each ingest, upload and round of a feed brought, oldest first. Not for a participant."""
    page = paged(History(permissions.deployment).deliveries, lambda own: (f"{own.id:012}",), paging)
    return Page(items=[models.Delivery.model_validate(own.record()) for own in page.items], next=page.next)


@routes.post("/deliveries/{id}/undo")
def undo_delivery(permissions: Writer, id: DeliveryId, dry_run: DryRun = False) -> models.Undoing:
    """The versions that counted before the delivery count again. Issued runs do not change."""
    done = undo(permissions.deployment, id, permissions.token.name, dry_run=dry_run)
    told = {
        "id": id,
        "days_closed": done.days_closed,
        "notices": done.notices,
        "moved": done.moved(unwatched),
    }
    return models.Undoing.model_validate(told)
