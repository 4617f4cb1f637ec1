"""`semsettle worker`."""

import os
import threading
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from semsettle.cli import options
from semsettle.market.errors import SemsettleError

commands = typer.Typer()

_ALL = "all"
_LEDGER = "ledger"


def _services() -> list[str]:
    from semsettle.charges.catalogue import FAMILIES

    return [*FAMILIES, _ALL, _LEDGER]


class _Worker(TyperCommand):
    """Imports the families for their names only when its own help is shown."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        [service] = (parameter for parameter in self.params if isinstance(parameter, TyperArgument))
        service.help = ", ".join(_services())
        super().format_help(ctx, formatter)


@commands.command(cls=_Worker, rich_help_panel="Run the services")
def worker(
    context: typer.Context,
    services: Annotated[list[str], typer.Argument(metavar="FAMILY...")],
    health_port: options.HealthPort = None,
    health_host: options.HealthHost = "127.0.0.1",
) -> None:
    """Run families' processors, or the ledger, on the cluster until they are told to stop.

    `all` is every family, without the ledger. Those named share one process, and each family is still its
    own consumer group.

    It needs SEMSETTLE_KAFKA, SEMSETTLE_REDIS and SEMSETTLE_DATABASE. Start any number for a family.
    """
    from semsettle.app.services.health import serving
    from semsettle.charges.catalogue import FAMILIES
    from semsettle.processor.vitals import Vitals
    from semsettle.storage.settings import cluster_settings

    if unknown := [name for name in services if name not in _services()]:
        raise SemsettleError(f"there is no service {unknown[0]!r}; choose from {', '.join(_services())}")
    if context.find_root().obj:
        raise SemsettleError("an embedded store needs no worker: each command does the processing itself")
    # A worker's columns are short, so handing them between threads costs more than it gains.
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    settings, stopping = cluster_settings(), threading.Event()
    names = dict.fromkeys(name for given in services for name in (FAMILIES if given == _ALL else [given]))
    vitals = [Vitals(name, settings.stall_seconds, stopping) for name in names]
    with serving(vitals, health_host, health_port):
        from semsettle.app.services import starting

        starting.run(settings, vitals)
