"""`semsettle worker`."""

from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from semsettle.cli import options
from semsettle.market.errors import SemsettleError

commands = typer.Typer()

_LEDGER = "ledger"


def _services() -> list[str]:
    from semsettle.charges.catalogue import FAMILIES

    return [*FAMILIES, _LEDGER]


class _Worker(TyperCommand):
    """Imports the families for their names only when its own help is shown."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        [service] = (parameter for parameter in self.params if isinstance(parameter, TyperArgument))
        service.help = ", ".join(_services())
        super().format_help(ctx, formatter)


@commands.command(cls=_Worker, rich_help_panel="Run the services")
def worker(
    context: typer.Context,
    service: Annotated[str, typer.Argument(metavar="FAMILY|ledger")],
    health_port: options.HealthPort = None,
    health_host: options.HealthHost = "127.0.0.1",
) -> None:
    """Run a family's processor, or the ledger, on the cluster until it is told to stop.

    It needs SEMSETTLE_KAFKA, SEMSETTLE_REDIS and SEMSETTLE_DATABASE. Start any number for a family.
    """
    from semsettle.app.services.health import serving
    from semsettle.charges.catalogue import FAMILIES
    from semsettle.processor.vitals import Vitals
    from semsettle.storage.settings import cluster_settings

    if service not in _services():
        raise SemsettleError(f"there is no service {service!r}; choose from {', '.join(_services())}")
    if context.find_root().obj:
        raise SemsettleError("an embedded store needs no worker: each command does the processing itself")
    settings = cluster_settings()
    vitals = Vitals(service, settings.stall_seconds)
    with serving(vitals, health_host, health_port):
        from semsettle.app.services import starting

        if service == _LEDGER:
            starting.run_ledger(settings, vitals)
        else:
            starting.run_family(FAMILIES[service], settings, vitals)
