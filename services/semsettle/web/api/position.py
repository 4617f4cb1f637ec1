"""The live position."""

from fastapi import APIRouter

from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged
from semsettle.app.queries.permissions import asked_days
from semsettle.ledger.runs import RUNNING
from semsettle.reports.summary import statement_totals
from semsettle.web.api import models
from semsettle.web.api.models import DatedPage, Page
from semsettle.web.api.pages import Asked
from semsettle.web.parameters import FirstDay, LastDay, Narrowed, OfRun, Reader, WantedLines

routes = APIRouter(prefix="/api/v1", tags=["Position"])


@routes.get("/units")
def list_units(permissions: Narrowed, paging: Asked) -> Page[models.Unit]:
    """The units that have had a line, each with the accounts that its lines went to."""
    page = paged(permissions.holders().items(), lambda holding: holding[:1], paging)
    return Page(items=models.Unit.listed(page.items), next=page.next)


@routes.get("/lines")
def list_lines(
    permissions: Narrowed, wanted: WantedLines, paging: Asked, first: FirstDay = None, last: LastDay = None
) -> DatedPage[models.Line]:
    """The live position by unit, charge and start; by default its latest seven days."""
    view = permissions.view()
    span = asked_days(view, first, last)
    return DatedPage[models.Line].over(span, listings.lines_page(view, span, wanted, paging))


@routes.get("/totals")
def list_totals(
    permissions: Narrowed, paging: Asked, first: FirstDay = None, last: LastDay = None
) -> DatedPage[models.Total]:
    """The position's amounts by account, currency and charge; by default for its latest seven days."""
    span = asked_days(permissions.view(), first, last)
    table = statement_totals(permissions.deployment.position.totals(span, permissions.accounts), {})
    page = paged(models.Total.by_charge(table), models.Total.key, paging)
    return DatedPage[models.Total].over(span, page)


@routes.get("/gaps")
def list_gaps(
    permissions: Narrowed, paging: Asked, first: FirstDay = None, last: LastDay = None, run: OfRun = None
) -> models.Gaps:
    """What is missing or estimated, as ranges by unit."""
    view = permissions.view(run)
    span = asked_days(view, first, last)
    page = listings.gaps_page(view, span, paging)
    found = {"items": page.items, "next": page.next, "days": span, "empty_days": view.empty_days(span)}
    return models.Gaps.model_validate(found)


@routes.get("/status")
def get_status(permissions: Reader) -> models.Status:
    """Lag, unfinished runs, the freshness of SEMO's reports, and rejected inputs."""
    status = permissions.status()
    summary = {
        "current": status.current,
        "lag": {} if permissions.confined else status.backlog,
        "unfinished_runs": [run.name for run in status.runs if run.state == RUNNING],
    }
    return models.Status.model_validate({**status._asdict(), **summary})
