"""`semsettle explain`, `diff`, `whatif` and `verify`: following the money."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.cli import inputs, options
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, emit, emit_record, printable, progress_bar, tell, warn
from semsettle.cli.store import opened_store, opened_view
from semsettle.gateway.typed_days import typed_start
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span, day_of, utc_text
from semsettle.market.spelling import did_you_mean
from semsettle.market.tables import Table

if TYPE_CHECKING:
    from semsettle.app.audit.explanations import Explanation
    from semsettle.app.audit.summarising import Summary

commands = typer.Typer()

_PANEL = "Check and explain"

OnlySummary = Annotated[
    bool, typer.Option("--summary", help="Only the sums by cause, unit and charge, and not the lines.")
]


@commands.command(rich_help_panel=_PANEL)
def explain(
    context: typer.Context,
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The line's unit.")],
    charge: Annotated[str, typer.Argument(metavar="CHARGE", help="Its charge, such as CIMB.")],
    start: Annotated[str, typer.Argument(metavar="START", help="As 2026-06-23T12:00Z; with no Z, Irish.")],
    run: options.RunName = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Show a line's formula with its numbers, each fact's source row, and each parameter's basis.

    As a workbook it also has the calculation as live formulas: change an input, and the amount follows.
    """
    from semsettle.app.audit.calculations import CALCULATION_COLUMNS, calculation
    from semsettle.app.audit.explanations import Explainer
    from semsettle.reports.about import about_sheet

    format, when = chosen(format, output), typed_start(start)
    with opened_store(context) as deployment:
        view = opened_view(deployment, run)
        why = Explainer(view).explain(unit, charge, when)
    if why.caveat:
        warn(why.caveat)
    if format is Format.JSON:
        emit_record(why.record(), output)
    elif format is Format.TABLE:
        emit([_workings(why), why.facts(), why.lost_versions(), why.rules()], format, output)
    else:
        about = about_sheet(view.name, Span(day_of(when), day_of(when)), [unit], [why.charge.name])
        parts = Table("Explanation", ("part", "name", "value", "source"), list(_flattened(why)))
        emit(
            [parts, Table("Calculation", CALCULATION_COLUMNS, calculation(why), ("value",))],
            format,
            output,
            about,
        )


@commands.command(rich_help_panel=_PANEL)
def diff(
    context: typer.Context,
    before: options.Issued,
    after: options.Issued,
    account: options.Account = None,
    summary: OnlySummary = False,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Sum up what moved between two runs, and list each line with the facts or parameters that moved it."""
    from semsettle.app.audit.comparing import MOVE_NUMBERS, Difference, Move

    with opened_store(context) as deployment:
        views = (opened_view(deployment, name, account) for name in (before, after))
        difference = Difference(*views)
        moves = map(difference.with_causes, difference.moves())
        table = Table(f"From {before} to {after}, {difference.span}", Move._fields, moves, MOVE_NUMBERS)
        brief = table.only("unit", "charge", "start", "previous", "amount", "change", "status", "causes")
        _emit_moves(difference.summary, table, lambda: brief, summary, format, output)


@commands.command(rich_help_panel=_PANEL)
def whatif(
    context: typer.Context,
    run: options.Issued,
    paths: Annotated[
        list[str] | None, typer.Argument(metavar="[PATH]...", help="Files of facts to try.")
    ] = None,
    rules: options.RulesFile = None,
    account: options.Account = None,
    summary: OnlySummary = False,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Settle a run again with other rules or more files, and post nothing.

    It prints a statement's columns, with the run's own amounts as `previous`. The table shows a
    summary, and only the lines that would move.
    """
    from semsettle.app.audit.comparing import WhatIf
    from semsettle.app.settling import hidden_by
    from semsettle.ledger.statements import StatementRow
    from semsettle.reports.export import lines_table

    overlay = inputs.overlay(rules)
    with opened_store(context) as deployment:
        view = opened_view(deployment, run, None if paths else account)
        sources = inputs.read(paths, beside=view.processor.index).sources if paths else []
        if paths and account:
            # The files may bring an account that the store has never had.
            view.accounts, accounts = [account], deployment.position.accounts()
            if account not in accounts:
                warn(f"account {account!r} has no lines yet{did_you_mean(account, accounts)}")
        warn(*hidden_by(overlay, view.processor.rulebook))
        tried = WhatIf(view, sources, overlay)
        lines = lines_table(tried.rows(), StatementRow._fields)
        _emit_moves(tried.summary, lines, tried.moved_lines, summary, format, output)


@commands.command(rich_help_panel=_PANEL)
def verify(
    context: typer.Context,
    head: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="A head that an earlier `verify` printed; it must still be there."),
    ] = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Recheck the journal's chain and balances, and replay every run. Exit 1 if anything was altered.

    A run that later software settles otherwise is listed as `rule changed`, which is not a failure.
    """
    from semsettle.app.audit import verifying

    try:
        anchor = bytes.fromhex(head) if head else None
    except ValueError:
        raise SemsettleError("--head takes the hexadecimal hash that `verify` prints") from None
    with opened_store(context) as deployment, progress_bar("Replaying") as progress:
        found = verifying.verify(deployment, anchor, progress)
    altered = any(finding.verdict == verifying.ALTERED for finding in found.findings)
    if found.findings or chosen(format, output) is not Format.TABLE:
        emit(Table("Findings", verifying.Finding._fields, found.findings), format, output)
    verdict = "ALTERED" if altered else "Verified"
    tell(f"{verdict}: {found.runs:,} runs, {found.entries:,} journal entries, head {found.head or 'none'}.")
    raise typer.Exit(1 if altered else 0)


def _emit_moves(
    summarise: Callable[[], "Summary"],
    lines: Table,
    brief: Callable[[], Table],
    only_summary: bool,
    format: Format | None,
    output: Path | None,
) -> None:
    if (format := chosen(format, output)) is Format.TABLE:
        tables = [*summarise().tables(), *([] if only_summary else [brief()])]
    elif only_summary:
        tables = summarise().sheets()
    else:
        tables = [lines, *(summarise().sheets() if format is Format.XLSX else ())]
    emit(tables, format, output)


def _workings(why: "Explanation") -> Table:
    charge = why.charge
    title = f"{charge.name} for {printable(why.unit)} at {utc_text(why.start)}: {charge.title}"
    steps = (charge.meaning, f"Basis: {charge.basis}. {charge.citation}", *why.workings())
    return Table(title, ("workings",), [(step,) for step in steps if step])


def _flattened(why: "Explanation") -> Iterable[tuple[str, str, str, str]]:
    charge = why.charge
    yield "charge", charge.name, charge.title, f"{charge.basis}: {charge.citation}"
    yield from (("step", str(number), step, "") for number, step in enumerate(why.workings(), 1))
    for part, table in (("fact", why.facts()), ("lost version", why.lost_versions())):
        for kind, identity, values, version, recorded, source, row in table.rows:
            yield (
                part,
                f"{kind} {identity}",
                values,
                f"{source} row {row}, version {version}, recorded {recorded}",
            )
    for name, value, start, basis, citation in why.rules().rows:
        yield "parameter", name, value, f"{basis}, from {start}: {citation}"
