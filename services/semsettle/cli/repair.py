"""`semsettle repair`."""

from typing import Annotated

import typer

from semsettle.app.deliveries.authors import author
from semsettle.cli.output import tell
from semsettle.cli.store import opened_store

commands = typer.Typer()


@commands.command(rich_help_panel="Run the services")
def repair(
    context: typer.Context,
    move: Annotated[
        bool, typer.Option("--move", help="Write the log to the Kafka and namespace that are now set.")
    ] = False,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Go on without records that neither copy holds.")
    ] = False,
    accept_lost_runs: Annotated[
        bool, typer.Option("--accept-lost-runs", help="Embedded: give up runs that a restored ledger lacks.")
    ] = False,
    go_back: Annotated[
        bool, typer.Option("--go-back", help="Put this release's rules in force, after a later release's.")
    ] = False,
) -> None:
    """Write a cluster's lost or damaged topics again, from PostgreSQL's copy of the log.

    It compares the two copies whole, and changes nothing where they agree. Stop other publishers first.
    """
    from semsettle.app.deployments.cluster import Cluster
    from semsettle.app.deployments.repairing import repair

    with opened_store(context) as deployment:
        for lost in deployment.accept_lost_runs(author()) if accept_lost_runs else ():
            tell(f"Run {lost.run} has been given up. Its billing ids will not be used again.")
        if not isinstance(deployment, Cluster):
            tell("An embedded store has one copy of its log, which `semsettle verify` checks.")
            return
        if go_back:
            deployment.go_back()
            tell("This release's rules are in force. Its workers will settle the position again.")
        verdict = "The log needs no repair."
        for done in repair(deployment, move=move, accept_loss=accept_loss):
            tell(f"{done}.")
            verdict = "Repaired. Start any services that have stopped."
        tell(verdict)
