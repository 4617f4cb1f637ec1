"""`semsettle simulate`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from semsettle.cli.options import day_option
from semsettle.cli.output import progress_bar, tell

commands = typer.Typer()


@commands.command(rich_help_panel="Settle files")
def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    units: Annotated[int, typer.Option(metavar="N", help="Twelve give one of every sort.")] = 12,
    days: Annotated[int, typer.Option(metavar="N", help="How many settlement days.")] = 7,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same files.")] = 1,
    first: Annotated[date | None, day_option("--from", "The first day; else Sunday 2012-01-08.")] = None,
    published: Annotated[
        bool,
        typer.Option("--published", help="A plain market: published dispatch quantities, and no events."),
    ] = False,
) -> None:
    """Write a lifelike invented market as input files.

    From 2018-10-01 it is today's market, with trades, notifications, suppliers, capacity awards and an
    overlay of invented rates. From an earlier day it is the market of the five papers.

    It replaces an earlier simulation in the folder, and never a file that it did not write.
    """
    from semsettle.simulator.market import FIRST_DAY, write_market

    first = first or FIRST_DAY
    with progress_bar("Simulating") as progress:
        files = write_market(
            folder, units=units, days=days, seed=seed, first_day=first, published=published, progress=progress
        )
    tell(f"Wrote {len(files)} files to {folder}: {units:,} invented unit(s), {days:,} day(s) from {first}.")
