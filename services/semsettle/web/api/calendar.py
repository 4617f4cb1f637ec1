"""The calendar of runs, and their settlement documents."""

from datetime import date
from typing import Literal

from fastapi import APIRouter, Response
from pydantic import Field

from semsettle.app.queries.paging import paged
from semsettle.app.runs import calendar
from semsettle.app.runs.document_files import as_record
from semsettle.web.api.models import Basis, Body, Days, Number, Page, Time
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, document_file
from semsettle.web.parameters import Background, FileFormat, FirstDay, LastDay, Name, Reader, Today, Writer

routes = APIRouter(prefix="/api/v1", tags=["Runs"])


class Slot(Body):
    """A run's place in the calendar. `basis` is that of the rule which gives `due`."""

    name: str
    stage: Literal["indicative", "initial", "M+4", "M+13"]
    days: Days
    due: date
    basis: Basis
    state: Literal["issued", "due", "overdue", "to come", "overtaken", "void", "no facts"]
    runs: list[str] = Field(description="Those that filled it, or the one that overtook it.")
    note: str


class StartedRuns(Body):
    runs: list[Slot] = Field(description="In the order in which they will be issued.")
    notices: list[str] = Field(description="What is passed over, and why.")


class Due(Body):
    """`amount` is the size of `change`. Where that is zero, nobody pays."""

    currency: str
    amount: Number
    payer: str | None
    payee: str | None
    pay_by: date | None
    previous: Number
    current: Number
    change: Number


class DocumentCharge(Body):
    """`pending` and `estimated` count lines. A pending line is in no amount."""

    currency: str
    charge: str
    title: str
    previous: Number
    current: Number
    change: Number
    pending: int
    estimated: int
    basis: Basis


class Document(Body):
    """A void one keeps the figures that it was issued with, and none of them is due."""

    number: str
    state: Literal["issued", "void"]
    headline: list[str]
    account: str
    counterparty: str
    run: str
    days: Days
    issued: Time
    voided: Time | None
    dated: date = Field(description="The day from which payment is counted.")
    earlier_runs: list[str] = Field(description="Those that the previous amounts are from.")
    due: list[Due]
    charges: list[DocumentCharge]
    notes: list[str] = Field(description="What it leaves out, and what it rests on.")


@routes.get("/calendar")
def list_calendar(
    permissions: Reader, today: Today, paging: Asked, first: FirstDay = None, last: LastDay = None
) -> Page[Slot]:
    """The runs of those days, by due date. By default: the outstanding, the nearby and the latest week's."""
    slots = permissions.calendar(today).listed(first, last)
    page = paged(slots, lambda slot: (str(slot.due), str(slot.span), slot.name), paging)
    return Page(items=list(map(_described, page.items)), next=page.next)


@routes.post("/calendar/runs", status_code=202)
def start_due_runs(permissions: Writer, runner: Background, today: Today) -> StartedRuns:
    """Issues what is due, one run after another. It is safe to repeat. Watch the calendar for the outcome."""
    started = runner.start_due(today)
    return StartedRuns(runs=list(map(_described, started.outstanding())), notices=started.notices())


@routes.get("/runs/{name}/document")
def get_document(permissions: Reader, name: str, account: Name) -> Document:
    """What the run makes due between an account and the market operator, and by when."""
    return Document.model_validate(as_record(permissions.document(name, account)))


@routes.get("/runs/{name}/document.{format}", response_class=Response, responses=AS_FILES)
def download_document(permissions: Reader, name: str, format: FileFormat, account: Name) -> Response:
    """As `semsettle document` writes it."""
    return document_file(permissions.document(name, account), format)


def _described(slot: calendar.Slot) -> Slot:
    return Slot.model_validate({**slot._asdict(), "stage": slot.stage.title, "days": slot.span})
