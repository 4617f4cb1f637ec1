"""The calendar of runs, and their settlement documents."""

from fastapi import APIRouter, Request, Response

from semsettle.app.queries.paging import paged_in_order
from semsettle.app.runs.documents import document_number, dues
from semsettle.web.console.rendering import Shown, go_to, page
from semsettle.web.downloads import document_file
from semsettle.web.parameters import Background, FileFormat, FirstDay, LastDay, Name, Reader, Today, Writer

routes = APIRouter()


@routes.get("/calendar")
def calendar(
    request: Request,
    permissions: Reader,
    today: Today,
    paging: Shown,
    first: FirstDay = None,
    last: LastDay = None,
) -> Response:
    slots = paged_in_order(permissions.calendar(today).listed(first, last), paging)
    return page(request, "calendar", slots=slots, today=today, first=first, last=last)


@routes.post("/calendar/runs")
def start_due(permissions: Writer, runner: Background, today: Today) -> Response:
    runner.start_due(today)
    return go_to("/runs")


@routes.get("/runs/{name}/documents")
def documents(request: Request, permissions: Reader, name: str) -> Response:
    run = permissions.issued(name)
    found = dues(permissions.deployment, run, permissions.outcome(run))
    numbered = [(document_number(run, due.account), due) for due in found]
    return page(request, "run_documents", run=permissions.run(name), dues=numbered)


@routes.get("/runs/{name}/document")
def document(request: Request, permissions: Reader, name: str, account: Name) -> Response:
    return page(request, "document", document=permissions.document(name, account))


@routes.get("/runs/{name}/document.{format}")
def download(permissions: Reader, name: str, format: FileFormat, account: Name) -> Response:
    return document_file(permissions.document(name, account), format)
