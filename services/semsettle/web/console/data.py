"""What is still missing, and the rules in force."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from semsettle.app.queries import listings
from semsettle.app.queries.permissions import asked_days
from semsettle.reports.coverage import coverage_of
from semsettle.reports.rules import rules_in_force
from semsettle.web.console.rendering import Shown, page
from semsettle.web.parameters import FirstDay, LastDay, MaybeDay, Narrowed, OfRun, Reader

routes = APIRouter()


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
