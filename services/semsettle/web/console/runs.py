"""Listing, starting and voiding runs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import lru_cache, partial
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.permissions import Permissions, asked_days
from semsettle.app.runs.background import Issuing, Runner
from semsettle.app.runs.doubts import doubts_about
from semsettle.app.runs.voiding import void, voidable
from semsettle.app.settling import overlay_of
from semsettle.gateway.remarks import Remarks
from semsettle.ledger.runs import ISSUED, Run
from semsettle.market.errors import ConflictError, SemsettleError, UnavailableError
from semsettle.market.periods import checked_span
from semsettle.web.console import links
from semsettle.web.console.calendar import slots_panel
from semsettle.web.console.rendering import go_to, page
from semsettle.web.console.tables.columns import Column, Kind, Record
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.console.wording import SYMBOLS
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import (
    Background,
    Day,
    Name,
    Narrowed,
    Today,
    Writer,
    uploaded,
)

routes = APIRouter()


@routes.get("/runs")
def runs(request: Request, permissions: Narrowed, runner: Background, today: Today) -> Response:
    span = asked_days(permissions.view(), None, None)
    return _page(request, permissions, runner, today, None, {"name": "", "span": span, "strict": False})


@routes.post("/runs")
def start(
    request: Request,
    permissions: Writer,
    runner: Background,
    today: Today,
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
            return _page(
                request, permissions, runner, today, None, {**asked, "doubts": doubts, "rules": overlay}
            )
        runner.start(name, span, overlay, strict=strict)
    except SemsettleError as error:
        return _page(request, permissions, runner, today, failure_of(request, error), asked)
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


def _page(
    request: Request,
    permissions: Permissions,
    runner: Runner,
    today: date,
    failure: Failure | None,
    asked: Mapping[str, object],
) -> Response:
    calendar, issuing = None, Issuing() if permissions.confined else runner.issuing
    with suppress(UnavailableError):
        calendar = permissions.calendar(today)
    due = calendar.outstanding() if calendar else []
    return page(
        request,
        "runs",
        failure,
        runs=_panel(request, permissions),
        asked=asked,
        calendar=calendar,
        slots=due,
        due=replace(slots_panel("due", due, today), title=f"Due now: {len(due):,}", rows_a_page=10),
        issuing=issuing,
    )


def _panel(request: Request, permissions: Permissions) -> Panel:
    """The newest first. All that a void run posted has been reversed, so it has no figures here."""
    runs = {run.name: run for run in reversed(permissions.runs())}
    accounts = None if permissions.accounts is None else tuple(permissions.accounts)

    def posted(run: Run) -> list[str]:
        nets = _nets(permissions.deployment, run.name, accounts) if run.state == ISSUED else {}
        return [nets.get(currency, "") for currency in SYMBOLS]

    def lines(currency: str, row: Record) -> str:
        account, changed = request.query_params.get("account"), runs[row["run"]].bases and "yes"
        return links.lines(row["run"], account=account, currency=currency, changed=changed)

    money = [
        Column(f"posted_{name.lower()}", Kind.MONEY, f"Posted, {name}", partial(lines, name), currency=name)
        for name in SYMBOLS
    ]
    columns = [
        Column("run", link=lambda row: links.followed(request, f"/runs/{row['run']}", run=None), lead=True),
        Column("state", Kind.BADGE, main=True),
        *(Column(name, Kind.WHEN) for name in ("from", "to", "issued")),
        *(replace(column, summed=True, optional=True) for column in money),
        Column("reason", Kind.PROSE, optional=True),
    ]
    rows = (
        (run.name, run.state, *map(str, run.span), run.issued or "", *posted(run), run.reason)
        for run in runs.values()
    )
    return Panel("runs", "Runs", columns, Listed([column.name for column in columns], rows))


@lru_cache(maxsize=4096)
def _nets(deployment: Deployment, name: str, accounts: tuple[str, ...] | None) -> dict[str, str]:
    """An issued run never changes, and a year has hundreds."""
    outcome = deployment.runs.outcome(deployment.runs.issued(name)).of_accounts(accounts)
    return {total["currency"]: total["net"] for total in outcome.control_totals()}
