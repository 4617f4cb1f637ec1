"""`semsettle reconciliations`, `queries` and `query`: the saved differences, and their course."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.app.deliveries.authors import author
from semsettle.cli import options
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, destination, emit, tell, warn
from semsettle.cli.store import only_account, opened_store
from semsettle.market.errors import SemsettleError
from semsettle.market.spelling import did_you_mean

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment
    from semsettle.app.disputes.findings import Findings
    from semsettle.ledger.queries import Status
    from semsettle.market.tables import Table

commands = typer.Typer()

_PANEL = "Check and explain"
_STATUSES = "open, raised, accepted, rejected or closed"
_LISTED = ("id", "status", "account", "unit", "charge", "start", "by", "difference", "currency", "reference")


@commands.command(rich_help_panel=_PANEL)
def queries(
    context: typer.Context,
    status: Annotated[
        list[str] | None, typer.Option(metavar="STATUS", help=f"Only those {_STATUSES}. Repeat it for more.")
    ] = None,
    account: options.Account = None,
    units: options.Units = None,
    charges: options.Charges = None,
    reference: Annotated[str, typer.Option(metavar="TEXT", help="Only those whose reference has this.")] = "",
    saved: Annotated[str, typer.Option(metavar="NAME", help="Only those of this reconciliation.")] = "",
    first: options.FirstDay = None,
    last: options.LastDay = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """List the queries that `reconcile --save` made: the largest difference first, the closed last."""
    from semsettle.app.disputes.desk import Desk, WantedQueries
    from semsettle.app.disputes.listing import queries_table

    statuses = list(map(_status, status or ()))
    scope = tuple(filter(None, units or ())), tuple(filter(None, charges or ()))
    wanted = WantedQueries(statuses, account or "", *scope, reference, saved, first, last)
    with opened_store(context) as deployment:
        if not (found := Desk(deployment, author()).queries(wanted)):
            only_account(deployment, account)
            held = deployment.position.units(None)
            for unit in sorted({*wanted.units} - {*held}):
                warn(f"there is no unit {unit!r}{did_you_mean(unit, held)}")
    table = queries_table(found)
    emit(table.only(*_LISTED) if chosen(format, output) is Format.TABLE else table, format, output)


@commands.command(rich_help_panel=_PANEL)
def query(
    context: typer.Context,
    id: Annotated[str, typer.Argument(metavar="ID", help="As `queries` lists it.")],
    status: Annotated[str | None, typer.Option(metavar="STATUS", help=f"Make it {_STATUSES}.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Add a note.")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The market operator's reference for it.")
    ] = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Show a query with every change to it, after any that you give. As a workbook it is the evidence."""
    from semsettle.app.disputes.desk import Desk
    from semsettle.app.disputes.evidence import diagnosis_of, query_evidence
    from semsettle.app.disputes.listing import history_table, queries_table

    format = chosen(format, output)
    with opened_store(context) as deployment:
        desk = Desk(deployment, author())
        if (status, note, reference) != (None, None, None):
            desk.change([id], None if status is None else _status(status), note or "", reference)
        found = desk.query(id)
        history = history_table(found, desk.history(found))
        if format is Format.XLSX:
            emit(query_evidence(desk, found), format, output)
        elif format is Format.TABLE:
            now = replace(queries_table([found]).only(*_LISTED), title="Query")
            emit([now, history.only(*history.columns[1:])], format, output)
            if diagnosis := diagnosis_of(desk, found):
                tell(f"diagnosis: {diagnosis}")
        else:
            emit(history, format, output)


@commands.command(rich_help_panel=_PANEL)
def reconciliations(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Or its id, for an earlier version.")
    ] = None,
    file: Annotated[
        int | None, typer.Option(metavar="N", help="Write out its Nth file, as it came.", show_default=False)
    ] = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """List the saved reconciliations, or show one as it was found. As a workbook that is the evidence."""
    from semsettle.app.disputes.cover import choices_in_words
    from semsettle.app.disputes.desk import Desk
    from semsettle.app.disputes.evidence import saved_evidence
    from semsettle.app.disputes.listing import saved_table

    if file is not None and not (name and output):
        raise SemsettleError("--file needs the reconciliation's NAME, and --output")
    with opened_store(context) as deployment:
        desk = Desk(deployment, author())
        if name is None:
            emit(saved_table(desk.saved.values()), format, output)
        elif file is not None:
            _write(desk.file(desk.one_saved(name), file)[1], output)
        elif chosen(format, output) is Format.XLSX:
            emit(saved_evidence(desk, desk.one_saved(name)), format, output)
        else:
            findings = desk.findings(saved := desk.one_saved(name))
            emit(findings_tables(findings, chosen(format, output)), format, output)
            choices = choices_in_words(findings.matching, findings.accounts)
            tell(f"{saved.title}, against run {saved.run}, {choices}. {findings.headline}")


def findings_tables(findings: "Findings", format: Format) -> list["Table"]:
    """For the terminal, or every line for a file."""
    lines = findings.comparisons
    if format is not Format.TABLE:
        return [lines.table("Lines")]
    unmatched = [findings.differences.table("Differences"), findings.unchecked.table("Unchecked")]
    return [lines.by_verdict(), lines.by_charge_and_unit(), *unmatched]


def tell_of_queries(deployment: "Deployment") -> None:
    """After a run has been issued or voided. A store with no saved bill is spared the imports."""
    from semsettle.ledger.queries import events_followed

    with deployment.database.reading() as connection:
        if events_followed(connection) is None:
            return
    from semsettle.app.disputes.following import follow_runs

    if any(moved := follow_runs(deployment)):
        tell(f"Queries: {moved.closed:,} closed, {moved.reopened:,} reopened.")


def _status(text: str) -> "Status":
    from semsettle.ledger.queries import Status

    try:
        return Status(text.strip().lower())
    except ValueError:
        raise SemsettleError(f"a query's status is {_STATUSES}, not {text!r}") from None


def _write(content: bytes, output: Path | None) -> None:
    with destination(output) as stream:
        stream.write(content)
