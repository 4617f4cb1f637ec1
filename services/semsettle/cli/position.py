"""`semsettle lines`, `rules` and `status`: the live position."""

from datetime import date
from typing import Annotated

import typer

from semsettle.cli import options
from semsettle.cli.output import emit, progress_bar, warn
from semsettle.cli.store import opened_store, opened_view
from semsettle.market.errors import DamagedError
from semsettle.market.periods import LATEST

commands = typer.Typer()

_PANEL = "Keep a ledger"


@commands.command(rich_help_panel=_PANEL)
def lines(
    context: typer.Context,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    unit: options.Units = None,
    charges: options.Charges = None,
    account: options.Account = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Print the live position, which is provisional until a run issues it."""
    from semsettle.app.queries.views import no_such_unit
    from semsettle.reports.about import about_sheet
    from semsettle.reports.export import lines_table

    with opened_store(context) as deployment:
        view = opened_view(deployment, None, account)
        for unknown in sorted({*unit} - {*view.units()}) if unit else ():
            warn(no_such_unit(unknown, view.units()))
        span, units = view.span(first, last), set(unit) if unit else None
        about = about_sheet(view.name, span, view.accounts, units, charges or None)
        emit(lines_table(view.rows(span, units, charges or ())), format, output, about)


@commands.command(rich_help_panel="Check and explain")
def rules(
    context: typer.Context,
    day: Annotated[
        date | None, options.day_option("--on", "The settlement day; by default the latest rules.")
    ] = None,
    run: options.RunName = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Print the rulebook in force on a day, with each parameter's basis and citation."""
    from semsettle.reports.rules import rules_in_force

    with opened_store(context) as deployment:
        view = opened_view(deployment, run)
        emit(
            rules_in_force(view.processor.rulebook, day or (view.run.span.last if view.run else LATEST)),
            format,
            output,
        )


@commands.command(rich_help_panel="Run the services")
def status(
    context: typer.Context,
    wait: options.Wait = False,
    timeout: options.Timeout = 600,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Show each family's lag, unfinished runs, rejected inputs and how fresh each SEMO report is.

    On a cluster, exit 2 if the log is not the one that the ledger is bound to.
    """
    from semsettle.app.queries import status

    with opened_store(context) as deployment:
        if wait:
            with progress_bar("Settling") as progress:
                deployment.wait_until_current(timeout, progress)
        found = status.status(deployment)
    emit(found.table(), format, output)
    if found.differences:
        raise DamagedError("\n".join(found.differences))
