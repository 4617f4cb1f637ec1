"""Opening the store that a command works on."""

from typing import TYPE_CHECKING

import typer

from semsettle.cli.output import warn

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment


def opened_store(context: typer.Context, *, may_be_new: bool = False) -> "Deployment":
    """A missing store is started. Unless it `may_be_new`, that suggests a wrong `--data`, so it warns."""
    from semsettle.app.deployments.wiring import open_deployment
    from semsettle.processor.parallel import usable_cores

    deployment = open_deployment(context.find_root().obj)
    deployment.cores = usable_cores()
    if deployment.is_new and not may_be_new:
        warn(f"there was no store, so an empty one has been started: {deployment.label}")
    return deployment
