"""`semsettle run`, `void`, `runs`, `statement` and `balances`: issuing money, and reading what was issued."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.app.deliveries.authors import author
from semsettle.cli import inputs, options
from semsettle.cli.calendar import today
from semsettle.cli.options import Format
from semsettle.cli.output import (
    agreed,
    chosen,
    complain,
    emit,
    notify,
    progress_bar,
    screen_width,
    tell,
    warn,
)
from semsettle.cli.queries import tell_of_queries
from semsettle.cli.store import issued_run, only_account, opened_store
from semsettle.market.errors import SemsettleError
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.periods import ALL_TIME, days_or_week

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment
    from semsettle.ledger.outcome import Outcome
    from semsettle.ledger.runs import Run

commands = typer.Typer()

_PANEL = "Keep a ledger"
_PATIENCE_SECONDS = 20

Name = Annotated[str, typer.Argument(metavar="NAME", help="The run's name.")]


@commands.command(rich_help_panel=_PANEL)
def run(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The run's name.")] = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    week: Annotated[
        date | None, options.day_option("--week", "The Sunday-to-Saturday week of this day.")
    ] = None,
    rules: options.RulesFile = None,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse to issue if any line is pending.")] = False,
    abandon: Annotated[bool, typer.Option("--abandon", help="Drop the unfinished run of this name.")] = False,
    due: Annotated[
        bool, typer.Option("--due", help="Issue the runs that `calendar` shows as due or overdue.")
    ] = False,
    yes: options.Yes = False,
) -> None:
    """Issue a run: settle some days from the log as it is now, and post what has changed.

    A name is used once. An interrupted run shows nothing, and the same command resumes it. A run that
    reaches into the future, or would be mostly pending, gets a warning, and on a terminal a question.

    With `--due` the calendar gives the names and days. That never asks, and is safe to repeat from cron.
    """
    from semsettle.app.runs.doubts import doubts_about
    from semsettle.app.runs.requests import start

    if due:
        if any((name, first, last, week, rules, abandon)):
            raise SemsettleError(
                "--due takes the calendar's names, days and rules: only --strict goes with it"
            )
        _issue_due(context, strict=strict)
        return
    if name is None:
        raise SemsettleError("give the run a NAME, or use --due for the runs of the calendar")
    span, overlay = days_or_week(first, last, week), inputs.overlay(rules)
    with opened_store(context) as deployment:
        if abandon:
            deployment.runs.abandon(name)
            tell(f"Abandoned run {name}.")
            return
        warn(*(doubts := doubts_about(deployment, name, span, overlay)))
        if doubts and not yes:
            _ask(f"Issue run {name} for {span} anyway?")
        if not _see_through(deployment, start(deployment, name, span, overlay, strict=strict)):
            raise typer.Exit(1)


@commands.command(rich_help_panel=_PANEL)
def void(context: typer.Context, name: Name, yes: options.Yes = False) -> None:
    """Reverse all that a run posted, if no later run shares a day with it.

    Its statement and journal entries stay. The next run of its days posts as if it had never been issued.
    """
    from semsettle.app.runs import voiding

    with opened_store(context) as deployment:
        issued = voiding.voidable(deployment, name)
        outcome = deployment.runs.outcome(issued)
        if not yes:
            _ask(f"Void run {name} for {issued.span}, and reverse its postings ({_posted(outcome)})?")
        voiding.void(deployment, name, author())
        tell(f"Voided run {name} for {issued.span}. Postings: {_posted(outcome.reversed())}.")
        tell_of_queries(deployment)


@commands.command(rich_help_panel=_PANEL)
def runs(
    context: typer.Context, format: options.OutputFormat = None, output: options.OutputFile = None
) -> None:
    """List the runs, in the order of issue."""
    from semsettle.app.runs.statements import runs_table

    with opened_store(context) as deployment:
        emit(runs_table(deployment.runs.all()), format, output)


@commands.command(rich_help_panel=_PANEL)
def statement(
    context: typer.Context,
    name: Name,
    account: options.Account = None,
    currency: Annotated[str | None, typer.Option(help="Only lines in this currency: EUR or GBP.")] = None,
    totals: Annotated[
        bool, typer.Option("--totals", help="The totals per charge instead of the lines.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Only each account's total, and what is missing or estimated.")
    ] = False,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Print a run's statement: its lines, each with the `previous` amount and the `change` posted.

    The table shows the totals, and the share that rests on estimates or assumed rules. A workbook has both.
    """
    from semsettle.app.runs.statements import about_statement, statement_lines, statement_summary
    from semsettle.reports.summary import whole_accounts

    format, currency = chosen(format, output), currency and currency.upper()
    if currency not in (None, "EUR", "GBP"):
        raise SemsettleError(f"the currency is EUR or GBP, not {currency}")
    with opened_store(context) as deployment:
        issued, accounts = issued_run(deployment, name), only_account(deployment, account)
        tables = statement_summary(deployment, issued, accounts, currency)
        if summary:
            tables[:2] = [whole_accounts(tables[0])]
        if format is Format.TABLE:
            mark = "VOID: " if issued.void else ""
            tables[0] = replace(tables[0], title=f"{mark}Statement of run {name}, {issued.span}")
        elif not (totals or summary):
            tables.insert(0, statement_lines(deployment, issued, accounts, currency))
        emit(tables, format, output, about_statement(issued, accounts, currency))


@commands.command(rich_help_panel=_PANEL)
def balances(
    context: typer.Context,
    run: options.RunName = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Print every account's debits and credits, over all runs or for one."""
    from semsettle.app.runs import statements
    from semsettle.reports.about import about_sheet

    with opened_store(context) as deployment:
        issued = issued_run(deployment, run) if run else None
        about = statements.about_statement(issued) if issued else about_sheet("Every issued run", ALL_TIME)
        emit(statements.balances(deployment, issued), format, output, about)


def _issue_due(context: typer.Context, *, strict: bool) -> None:
    """A run that is refused does not hold up the others."""
    from semsettle.app.runs.calendar import Calendar
    from semsettle.app.runs.requests import claim

    refused = False
    with opened_store(context) as deployment:
        calendar = Calendar.of(deployment, today(), deployment.cut().positions)
        notify(*calendar.notices())
        if not (slots := calendar.outstanding()):
            tell("No run is due.")
        for slot in slots:
            if (requested := claim(deployment, slot.name, slot.span, strict=strict)) is None:
                tell(f"Run {slot.name} has been issued by another command.")
                continue
            if slot.note:
                notify(f"run {slot.name}: {slot.note}")
            refused |= not _see_through(deployment, requested)
    if refused:
        raise typer.Exit(1)


def _see_through(deployment: "Deployment", requested: "Run") -> bool:
    """Whether it was issued."""
    name = requested.name
    try:
        with progress_bar("Replaying") as progress:
            finished = deployment.complete(requested, _patient(progress))
    except KeyboardInterrupt:
        tell(f"Run {name} is unfinished: `semsettle run {name}` resumes it, and --abandon drops it.")
        raise
    if not finished.issued:
        complain(f"run {name} was not issued: {finished.reason}")
        return False
    _announce(deployment, finished)
    return True


def _ask(question: str) -> None:
    if not agreed(question):
        tell("Nothing was done.")
        raise typer.Exit(1)


def _posted(outcome: "Outcome") -> str:
    totals = outcome.control_totals()
    each = (
        f"{total['postings']:,} in {total['currency']} netting {Decimal(total['net']):,f}" for total in totals
    )
    return ", ".join(each) or "none"


def _patient(progress: Callable[[int, int], None]) -> Callable[[int, int], None]:
    """Says once what may be wrong, if a run stands still."""
    reached, since = -1, monotonic()

    def watch(done: int, total: int) -> None:
        nonlocal reached, since
        progress(done, total)
        if done != reached:
            reached, since = done, monotonic()
        elif monotonic() - since > _PATIENCE_SECONDS:
            since = float("inf")
            notify(f"{done} of {total} parts are in; a run needs every family's worker and the ledger")

    return watch


def _announce(deployment: "Deployment", issued: "Run") -> None:
    from semsettle.reports.summary import count

    outcome = deployment.runs.outcome(issued)
    lines = sum(total.lines for total in outcome.totals)
    said = f"Issued run {issued.name} for {issued.span}: {lines:,} lines.", f"Postings: {_posted(outcome)}."
    tell((" " if len(" ".join(said)) <= screen_width(None) else "\n").join(said))
    for status in (PENDING, ESTIMATED):
        if doubtful := count(outcome.totals, status):
            warn(f"{doubtful:,} {status} lines; see `semsettle report gaps --run {issued.name}`")
    tell_of_queries(deployment)
