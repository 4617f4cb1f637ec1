"""Facts in, their history, and taking them back."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, UploadFile

from semsettle.app.deliveries.delivering import deliver
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged
from semsettle.app.settling import unwatched
from semsettle.gateway.reading import read_uploads
from semsettle.market.spelling import known
from semsettle.web.api.models import (
    Body,
    MaybeTime,
    Number,
    Page,
    Time,
)
from semsettle.web.api.pages import Asked
from semsettle.web.parameters import (
    BLANK_IS_NONE,
    DeliveryId,
    FirstDay,
    LastDay,
    Name,
    Names,
    Overseer,
    Writer,
    named,
    uploaded,
)

routes = APIRouter(prefix="/api/v1", tags=["Deliveries"])

DryRun = Annotated[bool, Query(description="Store nothing, and say what money would move.")]


class Example(Body):
    """`beside` is the version that it replaces, or loses to."""

    counted: Literal["new", "changed", "same", "outranked", "conflicting"]
    file: str
    row: int
    fact: str
    values: str
    beside: str


class Moved(Body):
    """In the live position. `pending` is how many more of its lines are pending."""

    account: str
    currency: str
    charge: str
    change: Number
    pending: int


class Receipt(Body):
    """`id` is null where nothing was stored. `repeated` names the files that were already in the log, which
    `files` and `facts` leave out. `moved` is null where a cluster's server found it too much to work out."""

    id: int | None
    new: int
    changed: int
    same: int
    outranked: int
    conflicting: int
    files: int
    facts: int
    days_opened: int
    repeated: list[str]
    notices: list[str]
    warnings: list[str]
    examples: list[Example]
    moved: list[Moved] | None


class Delivery(Body):
    """One from before there were deliveries has no `author`, and its five counts are null."""

    id: int
    time: Time
    author: str
    files: list[str]
    facts: int
    new: int | None
    changed: int | None
    same: int | None
    outranked: int | None
    conflicting: int | None
    undone: MaybeTime
    undone_by: str


class Undoing(Body):
    id: int
    days_closed: int
    notices: list[str]
    moved: list[Moved] | None


class FactVersion(Body):
    """A `withdrawal` is the latest version, so that none counts. `delivery` is null for another system's."""

    unit: str
    kind: str
    identity: str
    values: str
    status: Literal["counts", "outranked", "withdrawal", "undone"]
    version: Annotated[int | None, BLANK_IS_NONE]
    recorded: Time
    source: str
    row: int
    delivery: Annotated[int | None, BLANK_IS_NONE]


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
) -> Receipt:
    """Takes the files as one delivery, all or nothing. Sending a file again changes nothing."""
    saved = {own.name: own for own in permissions.deployment.mappings()}
    given = saved[known("saved mapping", mapping, saved)] if mapping else None
    reading = read_uploads(list(map(uploaded, files)), mapping=given, saved=list(saved.values()))
    asked = {"strict": strict, "supersede": supersede, "dry_run": dry_run}
    receipt = deliver(
        permissions.deployment, reading.sources, permissions.token.name, warnings=reading.warnings, **asked
    )
    return Receipt.model_validate(receipt.record(reading.notices, receipt.moved(unwatched)))


@routes.get("/facts")
def list_facts(
    permissions: Overseer,
    paging: Asked,
    unit: Names = None,
    kind: Name | None = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Page[FactVersion]:
    """Every version of the facts, and which counts; by default of all days. Not for a participant."""
    found = listings.facts_page(permissions.deployment, named(unit), kind, first, last, paging)
    return Page[FactVersion].of(found)


@routes.get("/deliveries")
def list_deliveries(permissions: Overseer, paging: Asked) -> Page[Delivery]:
    """What each ingest, upload and round of a feed brought, oldest first. Not for a participant."""
    page = paged(History(permissions.deployment).deliveries, lambda own: (f"{own.id:012}",), paging)
    return Page(items=[Delivery.model_validate(own.record()) for own in page.items], next=page.next)


@routes.post("/deliveries/{id}/undo")
def undo_delivery(permissions: Writer, id: DeliveryId, dry_run: DryRun = False) -> Undoing:
    """The versions that counted before the delivery count again. Issued runs do not change."""
    done = undo(permissions.deployment, id, permissions.token.name, dry_run=dry_run)
    told = {
        "id": id,
        "days_closed": done.days_closed,
        "notices": done.notices,
        "moved": done.moved(unwatched),
    }
    return Undoing.model_validate(told)
