"""Files in, what is still missing, and the rules in force."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response, UploadFile

from semsettle.app.queries import listings
from semsettle.app.queries.permissions import Permissions, asked_days
from semsettle.gateway import limits, templates
from semsettle.gateway.inventory import inventory
from semsettle.gateway.reading import read_uploads
from semsettle.market.errors import SemsettleError
from semsettle.reports.coverage import coverage_of
from semsettle.reports.rules import rules_in_force
from semsettle.web.console.rendering import Shown, go_to, page
from semsettle.web.downloads import download
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import FirstDay, LastDay, MaybeDay, Narrowed, OfRun, Reader, Writer, uploaded

routes = APIRouter()


@routes.get("/data")
def upload_form(request: Request, permissions: Reader) -> Response:
    return _form(request, permissions) if permissions.may_write else go_to("/data/gaps")


@routes.post("/data")
def upload(request: Request, permissions: Writer, files: list[UploadFile]) -> Response:
    try:
        reading = read_uploads(list(map(uploaded, files)))
        receipt = permissions.deployment.append(reading.sources)
    except SemsettleError as error:
        return _form(request, permissions, failure_of(request, error))
    remarks = [*reading.warnings, *reading.notices]
    taken = {"receipt": receipt, "notices": remarks, "contents": inventory(reading.sources)}
    return _form(request, permissions, taken=taken)


@routes.get("/data/forms/{kind}.csv")
def blank_form(kind: str) -> Response:
    form = templates.template(kind)
    return download(form.title, "csv", [form])


@routes.get("/data/gaps")
def gaps(
    request: Request,
    permissions: Narrowed,
    paging: Shown,
    first: FirstDay = None,
    last: LastDay = None,
    run: OfRun = None,
) -> Response:
    view = permissions.view(run)
    span = asked_days(view, first, last)
    found, coverage = listings.gaps_page(view, span, paging), coverage_of(view.books(span))
    return page(
        request, "gaps", span=span, run=run, gaps=found, coverage=coverage, empty_days=view.empty_days(span)
    )


@routes.get("/data/rules")
def rules(
    request: Request, permissions: Reader, day: Annotated[MaybeDay, Query()] = None, run: OfRun = None
) -> Response:
    view = permissions.view(run)
    day = day or asked_days(view, None, None).last
    return page(request, "rules", day=day, rules=rules_in_force(view.processor.rulebook, day).rows)


def _form(
    request: Request, permissions: Permissions, failure: Failure | None = None, taken: object = None
) -> Response:
    return page(
        request,
        "upload",
        failure,
        taken=taken,
        status=permissions.status(),
        forms=templates.catalogue().rows,
        most=limits.MOST_REQUEST_BYTES,
    )
