"""Starting and watching a run, its statement, and what changed since the run before."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from semsettle.app.queries import listings
from semsettle.app.queries.paging import Paging, paged_in_order
from semsettle.app.queries.permissions import Permissions, asked_days
from semsettle.app.queries.trying import rerun_summary
from semsettle.app.runs.background import Issuing, Runner
from semsettle.app.runs.documents import dues
from semsettle.app.runs.doubts import doubts_about
from semsettle.app.runs.voiding import void, voidable
from semsettle.app.settling import overlay_of
from semsettle.gateway.remarks import Remarks
from semsettle.ledger.runs import ISSUED, Run
from semsettle.market.errors import ConflictError, SemsettleError, UnavailableError
from semsettle.market.periods import checked_span
from semsettle.reports.export import record
from semsettle.reports.summary import by_note, statement_totals
from semsettle.web.console.rendering import Shown, go_to, page
from semsettle.web.console.tallies import payments, tally
from semsettle.web.downloads import statement_file
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import (
    Background,
    Day,
    FileFormat,
    Name,
    Narrowed,
    Reader,
    Today,
    WantedLines,
    Writer,
    uploaded,
)

routes = APIRouter()


@routes.get("/runs")
def runs(request: Request, permissions: Reader, runner: Background, today: Today, paging: Shown) -> Response:
    span = asked_days(permissions.view(), None, None)
    return _listing(
        request, permissions, runner, today, paging, None, {"name": "", "span": span, "strict": False}
    )


@routes.post("/runs")
def start(
    request: Request,
    permissions: Writer,
    runner: Background,
    today: Today,
    paging: Shown,
    name: Annotated[Name, Form()],
    first: Annotated[Day, Form()],
    last: Annotated[Day, Form()],
    strict: Annotated[bool, Form()] = False,
    rules: UploadFile | None = None,
    confirmed: Annotated[bool, Form()] = False,
    rules_name: Annotated[Name, Form()] = "",
    rules_text: Annotated[str, Form()] = "",
) -> Response:
    """A browser does not send a file twice, so the form that confirms a run carries the overlay's text."""
    asked, remarks = {"name": name, "span": (first, last), "strict": strict}, Remarks()
    source, content = uploaded(rules) if rules and rules.filename else (rules_name, rules_text.encode())
    try:
        span, overlay = checked_span(first, last), overlay_of(source, content, remarks) if source else None
        if not confirmed and (
            doubts := [*remarks.warnings, *doubts_about(permissions.deployment, name, span, overlay)]
        ):
            return _listing(
                request,
                permissions,
                runner,
                today,
                paging,
                None,
                {**asked, "doubts": doubts, "rules": overlay},
            )
        runner.start(name, span, overlay, strict=strict)
    except SemsettleError as error:
        return _listing(request, permissions, runner, today, paging, failure_of(request, error), asked)
    return go_to(f"/runs/{name}")


@routes.post("/runs/{name}/resume")
def resume(permissions: Writer, runner: Background, name: str) -> Response:
    return go_to(f"/runs/{runner.start(name, None).name}")


@routes.post("/runs/{name}/abandon")
def abandon(permissions: Writer, name: str) -> Response:
    permissions.deployment.runs.abandon(name)
    return go_to(f"/runs/{name}")


@routes.get("/runs/{name}/void")
def ask_before_voiding(request: Request, permissions: Writer, name: str) -> Response:
    run, obstacle = permissions.issued(name), ""
    try:
        voidable(permissions.deployment, name)
    except ConflictError as error:
        obstacle = str(error)
    posted = permissions.outcome(run).control_totals()
    return page(request, "run_void", run=run, posted=posted, obstacle=obstacle)


@routes.post("/runs/{name}/void")
def void_run(permissions: Writer, name: str) -> Response:
    void(permissions.deployment, name, permissions.token.name)
    return go_to(f"/runs/{name}")


@routes.get("/runs/{name}")
def statement(request: Request, permissions: Narrowed, runner: Background, name: str) -> Response:
    if not (run := permissions.run(name)).issued:
        return page(
            request, "run_unfinished", run=run, watch=None if permissions.confined else runner.watch(run)
        )
    outcome = permissions.outcome(run)
    totals = statement_totals(outcome.totals, outcome.changes())
    sections = [[record(totals, row) for row in rows] for _, rows in groupby(totals.rows, itemgetter(0, 1))]
    return page(
        request,
        "run_statement",
        run=run,
        whole=tally(outcome.totals),
        payments=payments(dues(permissions.deployment, run, outcome)),
        sections=sections,
        doubts=list(by_note(outcome.totals).rows),
    )


@routes.get("/runs/{name}/lines")
def lines(request: Request, permissions: Narrowed, name: str, wanted: WantedLines, paging: Shown) -> Response:
    run, names = permissions.issued(name), {other.id: other.name for other in permissions.runs()}
    found = listings.statement_page(permissions, run, wanted, paging)
    return page(request, "run_lines", run=run, lines=found, names=names)


@routes.get("/runs/{name}/changes")
def changes(request: Request, permissions: Narrowed, name: str, paging: Shown, since: Name = "") -> Response:
    run = permissions.issued(name)
    earlier = [other.name for other in reversed(permissions.runs()) if _resettles(run, other)]
    since = since or next(iter(earlier), "")
    moves = listings.moves_page(permissions, since, name, paging) if since else None
    summary, unsummed = [], ""
    if since and not paging.cursor:
        try:
            summary = rerun_summary(permissions, since, name).tables()
        except SemsettleError as error:
            unsummed = str(error)
    shown = {"since": since, "moves": moves, "summary": summary, "unsummed": unsummed}
    return page(request, "run_changes", run=run, earlier=earlier, **shown)


@routes.get("/runs/{name}/statement.{format}")
def download(permissions: Narrowed, name: str, format: FileFormat) -> Response:
    return statement_file(permissions, name, format)


def _listing(
    request: Request,
    permissions: Permissions,
    runner: Runner,
    today: date,
    paging: Paging,
    failure: Failure | None,
    asked: Mapping[str, object],
) -> Response:
    shown = paged_in_order(permissions.runs()[::-1], paging)
    posted = {
        run.name: {total["currency"]: total["net"] for total in permissions.outcome(run).control_totals()}
        for run in shown.items
        if run.issued
    }
    calendar, issuing = None, Issuing() if permissions.confined else runner.issuing
    with suppress(UnavailableError):
        calendar = permissions.calendar(today)
    return page(
        request, "runs", failure, runs=shown, posted=posted, asked=asked, calendar=calendar, issuing=issuing
    )


def _resettles(run: Run, other: Run) -> bool:
    before = other.state == ISSUED and (other.number or 0) < (run.number or 0)
    return before and other.span.first <= run.span.last and run.span.first <= other.span.last
