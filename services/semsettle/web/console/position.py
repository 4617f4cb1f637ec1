"""The overview, the lines behind it, and each line's explanation."""

from fastapi import APIRouter, Request, Response

from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged, paged_in_order
from semsettle.app.queries.permissions import asked_days
from semsettle.reports.summary import by_note
from semsettle.web.console.rendering import Shown, page
from semsettle.web.console.tallies import by_family, tallied, tally
from semsettle.web.parameters import FirstDay, LastDay, Name, Narrowed, OfRun, Reader, Start, WantedLines

routes = APIRouter()

_ACCOUNTS_A_PAGE = 12


@routes.get("/")
def overview(
    request: Request, permissions: Narrowed, paging: Shown, first: FirstDay = None, last: LastDay = None
) -> Response:
    span = asked_days(permissions.view(), first, last)
    totals = permissions.deployment.position.totals(span, permissions.accounts)
    accounts = tallied(totals, "account").items()
    return page(
        request,
        "overview",
        span=span,
        status=permissions.status(),
        whole=tally(totals),
        families=by_family(totals),
        accounts=paged(accounts, lambda row: row[:1], paging._replace(limit=_ACCOUNTS_A_PAGE)),
        doubts=list(by_note(totals).rows),
    )


@routes.get("/lines")
def lines(
    request: Request,
    permissions: Narrowed,
    wanted: WantedLines,
    paging: Shown,
    first: FirstDay = None,
    last: LastDay = None,
) -> Response:
    view = permissions.view()
    span = asked_days(view, first, last)
    return page(request, "lines", span=span, lines=listings.lines_page(view, span, wanted, paging))


@routes.get("/explanation")
def explanation(
    request: Request,
    permissions: Reader,
    unit: Name,
    charge: Name,
    start: Start,
    paging: Shown,
    run: OfRun = None,
) -> Response:
    why = Explainer(permissions.view(run)).explain(unit, charge, start)
    facts = paged_in_order(list(why.facts().rows), paging)
    return page(request, "explanation", why=why, facts=facts, run=run)
