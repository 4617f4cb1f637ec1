"""Opening the store that a command works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import typer

from semsettle.cli.output import warn
from semsettle.market.spelling import known

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment
    from semsettle.app.queries.views import View
    from semsettle.ledger.runs import Run


def opened_store(context: typer.Context, *, may_be_new: bool = False) -> "Deployment":
    """A missing store is started. Unless it `may_be_new`, that suggests a wrong `--data`, so it warns."""
    from semsettle.app.deployments.wiring import open_deployment
    from semsettle.processor.parallel import usable_cores

    deployment = open_deployment(context.find_root().obj)
    deployment.cores = usable_cores()
    if deployment.is_new and not may_be_new:
        warn(f"there was no store, so an empty one has been started: {deployment.label}")
    return deployment


def issued_run(deployment: "Deployment", name: str) -> "Run":
    """With a warning if it is void."""
    from semsettle.app.runs.statements import void_warning

    if (run := deployment.runs.issued(name)).void:
        warn(void_warning(run))
    return run


def only_account(deployment: "Deployment", account: str | None) -> list[str] | None:
    return [known("account", account, deployment.position.accounts())] if account else None


def opened_view(deployment: "Deployment", run: str | None, account: str | None = None) -> "View":
    from semsettle.app.queries.views import View

    if run is None:
        # An account is known only once it has a line.
        deployment.refresh()
    else:
        issued_run(deployment, run)
    return View(deployment, run, only_account(deployment, account))


def has_store(context: typer.Context) -> bool:
    from semsettle.app.deployments.wiring import embedded_folder

    folder = embedded_folder(context.find_root().obj)
    return folder is None or folder.is_file() or any(folder.glob("*.sqlite"))


@contextmanager
def passing_store() -> Iterator["Deployment"]:
    """An empty one for a dry run, which must not even start a store."""
    from semsettle.app.deployments.embedded import Embedded

    with TemporaryDirectory() as folder, Embedded(Path(folder)) as deployment:
        yield deployment
