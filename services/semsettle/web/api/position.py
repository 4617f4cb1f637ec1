"""The live position."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import BeforeValidator, Field

from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged
from semsettle.app.queries.permissions import asked_days
from semsettle.ledger.runs import RUNNING
from semsettle.reports.summary import statement_totals
from semsettle.web.api.models import (
    Body,
    DatedPage,
    EmptyDay,
    Line,
    Page,
    Status,
    Time,
    Total,
)
from semsettle.web.api.pages import Asked
from semsettle.web.parameters import (
    FirstDay,
    LastDay,
    LineStatus,
    Narrowed,
    OfRun,
    Reader,
    WantedLines,
)

routes = APIRouter(prefix="/api/v1", tags=["Position"])


class Unit(Body):
    unit: str
    accounts: list[str]


class Gap(Body):
    """From `start` until just before `end`."""

    account: str
    unit: str
    status: LineStatus
    cause: str
    start: Time
    end: Time
    periods: int
    charges: Annotated[
        list[str], BeforeValidator(lambda given: given.split() if isinstance(given, str) else given)
    ]


class Gaps(DatedPage[Gap]):
    empty_days: list[EmptyDay] = Field(description="Those among `days`; the same on every page.")


@routes.get("/units")
def list_units(permissions: Narrowed, paging: Asked) -> Page[Unit]:
    """The units that have had a line, each with the accounts that its lines went to."""
    page = paged(permissions.holders().items(), lambda holding: holding[:1], paging)
    return Page(items=Unit.listed(page.items), next=page.next)


@routes.get("/lines")
def list_lines(
    permissions: Narrowed, wanted: WantedLines, paging: Asked, first: FirstDay = None, last: LastDay = None
) -> DatedPage[Line]:
    """The live position by unit, charge and start; by default its latest seven days."""
    view = permissions.view()
    span = asked_days(view, first, last)
    return DatedPage[Line].over(span, listings.lines_page(view, span, wanted, paging))


@routes.get("/totals")
def list_totals(
    permissions: Narrowed, paging: Asked, first: FirstDay = None, last: LastDay = None
) -> DatedPage[Total]:
    """The position's amounts by account, currency and charge; by default for its latest seven days."""
    span = asked_days(permissions.view(), first, last)
    table = statement_totals(permissions.deployment.position.totals(span, permissions.accounts), {})
    page = paged(Total.by_charge(table), Total.key, paging)
    return DatedPage[Total].over(span, page)


@routes.get("/gaps")
def list_gaps(
    permissions: Narrowed, paging: Asked, first: FirstDay = None, last: LastDay = None, run: OfRun = None
) -> Gaps:
    """What is missing or estimated, as ranges by unit."""
    view = permissions.view(run)
    span = asked_days(view, first, last)
    page = listings.gaps_page(view, span, paging)
    found = {"items": page.items, "next": page.next, "days": span, "empty_days": view.empty_days(span)}
    return Gaps.model_validate(found)


@routes.get("/status")
def get_status(permissions: Reader) -> Status:
    """Lag, unfinished runs, the freshness of SEMO's reports, and rejected inputs."""
    status = permissions.status()
    summary = {
        "current": status.current,
        "lag": {} if permissions.confined else status.backlog,
        "unfinished_runs": [run.name for run in status.runs if run.state == RUNNING],
    }
    return Status.model_validate({**status._asdict(), **summary})
