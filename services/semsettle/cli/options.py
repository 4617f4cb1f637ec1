"""The flags that commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from semsettle.gateway.typed_days import typed_day


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"


def day(text: str) -> date:
    try:
        return typed_day(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def day_option(flag: str, meaning: str) -> Any:
    return typer.Option(flag, parser=day, metavar="DAY", help=meaning, show_default=False)


Paths = Annotated[
    list[str], typer.Argument(metavar="PATH...", help="Files or folders; `-` is standard input.")
]
FirstDay = Annotated[
    date | None, day_option("--from", "The first settlement day, as 2026-06-23 or 23/06/2026.")
]
LastDay = Annotated[date | None, day_option("--to", "The last settlement day, included.")]
RulesFile = Annotated[
    Path | None, typer.Option("--rules", metavar="FILE", help="An overlay on the rulebook: TOML, or a table.")
]
OutputFormat = Annotated[
    Format | None,
    typer.Option("--format", case_sensitive=False, help="By default the ending of `--output`, else table."),
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write here instead of standard output.")
]
MappingGiven = Annotated[
    str | None,
    typer.Option(
        "--mapping", metavar="MAPPING", help="A mapping's file, or for `ingest` a saved one's name."
    ),
]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Keep a file's good rows, and report the rest.")
]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first, even on a terminal.")]
Strict = Annotated[bool, typer.Option("--strict", help="Refuse the files if there is any warning.")]
Wait = Annotated[bool, typer.Option("--wait", help="On a cluster, wait until the position is current.")]
Timeout = Annotated[float, typer.Option(min=0, metavar="SECONDS", help="How long `--wait` may take.")]
HealthPort = Annotated[
    int | None, typer.Option("--health-port", min=0, max=65535, help="Serve /health and /metrics here.")
]
HealthHost = Annotated[str, typer.Option("--health-host", help="The address on which they are served.")]
Units = Annotated[
    list[str] | None, typer.Option("--unit", metavar="UNIT", help="Only this unit. Repeat it for more.")
]
Charges = Annotated[
    list[str] | None,
    typer.Option("--charge", metavar="CHARGE", help="Only this charge, such as CIMB. Repeat it for more."),
]
Issued = Annotated[str, typer.Argument(metavar="RUN", help="An issued run.")]
RunName = Annotated[str | None, typer.Option("--run", metavar="NAME", help="Use an issued run.")]
Account = Annotated[str | None, typer.Option("--account", help="Only this participant's account.")]
