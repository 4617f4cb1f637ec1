"""Opening the store that a command works on."""

from typing import TYPE_CHECKING

import typer

from semsettle.cli.output import warn
from semsettle.processor.parallel import usable_cores

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment


def opened_store(context: typer.Context) -> "Deployment":
    from semsettle.app.deployments.wiring import open_deployment

    deployment = open_deployment(context.find_root().obj)
    deployment.cores = usable_cores()
    if deployment.is_new and context.command.name not in ("ingest", "semo", "serve"):
        warn(f"there was no store, so an empty one has been started: {deployment.label}")
    return deployment
