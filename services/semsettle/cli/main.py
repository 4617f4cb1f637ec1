"""The `semsettle` command.

Every command's module is imported to read its flags. So a command imports what does its work inside its
function, and no other command pays for it.
"""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import semsettle
from semsettle.cli import (
    audit,
    calculators,
    calendar,
    calibrating,
    deliveries,
    feed,
    files,
    position,
    queries,
    reconcile,
    repair,
    report,
    runs,
    serve,
    settle,
    simulate,
    worker,
)
from semsettle.cli.help import reword
from semsettle.cli.memory import OUT_OF_MEMORY, aborts_explained
from semsettle.cli.output import complain
from semsettle.cli.repeats import warn_of_repeats
from semsettle.market.errors import SemsettleError
from semsettle.processor.collector import favour_throughput

_SERVICES = frozenset(("serve", "worker", "feed"))
"""Their logs must not be held back."""


class _Commands(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        reword(self)
        warn_of_repeats(self)


app = typer.Typer(
    cls=_Commands,
    help="Settles Ireland's electricity market, with every cent traced to its source.",
    epilog="Exit status: 0 for success, 1 for a check that found differences, 2 for bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.add_typer(settle.commands)
app.add_typer(files.commands)
app.add_typer(simulate.commands)
app.add_typer(deliveries.commands)
app.add_typer(position.commands)
app.add_typer(runs.commands)
app.add_typer(calendar.commands)
app.add_typer(audit.commands)
app.add_typer(reconcile.commands)
app.add_typer(calibrating.commands)
app.add_typer(queries.commands)
app.add_typer(report.commands)
app.add_typer(calculators.commands)
app.add_typer(feed.commands)
app.add_typer(worker.commands)
app.add_typer(repair.commands)
app.add_typer(serve.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"semsettle {semsettle.__version__}")
        raise typer.Exit


@app.callback()
def _choose_store(
    context: typer.Context,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The embedded store's folder; else SEMSETTLE_DATA, else `.semsettle`."
        ),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    context.obj = data


def main() -> None:
    favour_throughput()
    try:
        if "--data" in sys.argv[2:] and not sys.argv[1].startswith("-"):
            raise SemsettleError(
                f"--data DIR goes before the command: semsettle --data DIR {sys.argv[1]} ..."
            )
        with aborts_explained() if _SERVICES.isdisjoint(sys.argv) else nullcontext():
            app(prog_name="semsettle")
    except MemoryError:
        complain(OUT_OF_MEMORY)
        sys.exit(2)
    except SemsettleError as error:
        complain(str(error))
        sys.exit(2)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(2)
