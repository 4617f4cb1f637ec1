"""Runs, their statements, and the billing feed."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field, StrictBool

from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged
from semsettle.app.queries.permissions import Permissions
from semsettle.app.runs.background import Runner
from semsettle.app.runs.doubts import doubts_about
from semsettle.app.runs.voiding import void
from semsettle.app.settling import overlay_of
from semsettle.gateway.remarks import Remarks
from semsettle.ledger import runs
from semsettle.market.periods import days_or_week
from semsettle.reports.summary import statement_totals
from semsettle.web.api.models import (
    Body,
    Days,
    MaybeTime,
    Number,
    Page,
    Place,
    StatementLine,
    Time,
    Total,
)
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, statement_file
from semsettle.web.parameters import (
    Background,
    Currency,
    Day,
    FileFormat,
    Narrowed,
    WantedLines,
    Writer,
)

routes = APIRouter(prefix="/api/v1", tags=["Runs"])


class StatementTotal(Total):
    previous: Number
    change: Number


class ControlTotal(Body):
    """`net` is the sum of the postings' changes, and `gross` the sum of their sizes."""

    currency: str
    postings: int
    net: Number
    gross: Number


class RunRequest(BaseModel):
    """Give `from` and `to`, or `week`. The name alone resumes an unfinished run."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field(pattern=f"^{runs.NAME}$")
    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")
    week: Day | None = Field(None, description="Any day of a Sunday-to-Saturday billing week.")
    rules: str | None = Field(None, description="An overlay on the rulebook, as TOML or CSV.")
    strict: StrictBool = Field(False, description="Refuse to issue if any line is pending.")


class Progress(Body):
    """`failure` says why the server gave up. The run can then be resumed."""

    done: int
    total: int
    failure: str


class Void(Body):
    """A participant is not told the `author`."""

    voided: Time
    author: str


class Run(Body):
    name: str
    state: Literal["running", "issued", "refused", "void"]
    days: Days
    strict: bool
    software: str
    requested: Time
    issued: MaybeTime
    reason: str = Field(description="Why it was refused.")
    progress: Progress | None = Field(description="While this server has the run in hand.")
    totals: list[ControlTotal] = Field(description="What it posted, once issued.")
    void: Void | None = Field(description="Set once all that it posted has been reversed.")


class StartedRun(Run):
    warnings: list[str] = Field(description="Such as days in the future, or lines that are mostly pending.")


class Posting(Place):
    """`status` is the line's, or `reversed`. A positive change is paid to the participant."""

    id: str
    type: Literal["posting"]
    run: str
    currency: str
    status: str
    change: Number


class RunEnd(Body):
    id: str
    type: Literal["run_end"]
    run: str
    totals: list[ControlTotal]


class BillingPage(Body):
    """Go on until `next` is null. To resume later, pass the last page's header `Resume-Cursor`."""

    items: list[Annotated[Posting | RunEnd, Field(discriminator="type")]]
    next: str | None


@routes.get("/runs")
def list_runs(permissions: Narrowed, runner: Background, paging: Asked) -> Page[Run]:
    """In the order in which they were requested."""
    page = paged(permissions.runs(), lambda run: (run.requested, run.name), paging)
    return Page(items=[_described(permissions, runner, run) for run in page.items], next=page.next)


@routes.post("/runs", status_code=202)
def start_run(permissions: Writer, runner: Background, asked: RunRequest, response: Response) -> StartedRun:
    """Starts a run, or resumes an unfinished one. Watch its `Location` until it is issued or refused."""
    remarks, overlay = Remarks(), None
    if asked.rules:
        overlay = overlay_of(f"the rules of run {asked.name}", asked.rules.encode(errors="replace"), remarks)
    span = days_or_week(asked.first, asked.last, asked.week)
    warnings = [*remarks.warnings, *doubts_about(permissions.deployment, asked.name, span, overlay)]
    run = runner.start(asked.name, span, overlay, strict=asked.strict)
    response.headers["Location"] = f"{routes.prefix}/runs/{run.name}"
    return StartedRun(**dict(_described(permissions, runner, run)), warnings=warnings)


@routes.get("/runs/{name}")
def get_run(permissions: Narrowed, runner: Background, name: str) -> Run:
    """Its state, progress and control totals."""
    return _described(permissions, runner, permissions.run(name))


@routes.post("/runs/{name}/abandon")
def abandon_run(permissions: Writer, runner: Background, name: str) -> Run:
    """Drops an unfinished run, and frees its name."""
    permissions.deployment.runs.abandon(name)
    return _described(permissions, runner, permissions.run(name))


@routes.post("/runs/{name}/void")
def void_run(permissions: Writer, runner: Background, name: str) -> Run:
    """Reverses all that the run posted, if no later run shares a day with it."""
    return _described(permissions, runner, void(permissions.deployment, name, permissions.token.name))


@routes.get("/runs/{name}/totals")
def list_statement_totals(permissions: Narrowed, name: str, paging: Asked) -> Page[StatementTotal]:
    """The statement's amounts by account, currency and charge."""
    outcome = permissions.outcome(permissions.issued(name))
    totals = StatementTotal.by_charge(statement_totals(outcome.totals, outcome.changes()))
    return Page[StatementTotal].of(paged(totals, Total.key, paging))


@routes.get("/runs/{name}/statement")
def list_statement_lines(
    permissions: Narrowed, name: str, wanted: WantedLines, paging: Asked
) -> Page[StatementLine]:
    """By unit, charge and start. A line that has gone since the run before is there at zero."""
    return Page[StatementLine].of(
        listings.statement_page(permissions, permissions.issued(name), wanted, paging)
    )


@routes.get("/runs/{name}/statement.{format}", response_class=Response, responses=AS_FILES)
def download_statement(
    permissions: Narrowed, name: str, format: FileFormat, currency: Annotated[Currency | None, Query()] = None
) -> Response:
    """The whole statement, as `semsettle statement` writes it."""
    return statement_file(permissions, name, format, currency)


@routes.get("/billing-events", tags=["Billing"])
def list_billing_events(permissions: Narrowed, paging: Asked, response: Response) -> BillingPage:
    """Every posting in order, each run ended by its control totals.

    The cursor is a page's `next`, its header `Resume-Cursor`, or an event's id. One from a history that has
    been rolled back gets 409.
    """
    page = listings.billing_page(permissions, paging)
    response.headers["Resume-Cursor"] = page.resume
    return BillingPage.model_validate(page)


def _described(permissions: Permissions, runner: Runner, run: runs.Run) -> Run:
    more = {
        "days": run.span,
        "progress": runner.watch(run) if run.state == runs.RUNNING and not permissions.confined else None,
        "totals": permissions.outcome(run).control_totals() if run.issued else [],
    }
    return Run.model_validate({**vars(run), **more})
