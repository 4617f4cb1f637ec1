"""The flags that commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from semsettle.market.periods import EARLIEST, LATEST


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day such as 2012-01-10") from None
    if not EARLIEST <= parsed <= LATEST:
        raise typer.BadParameter(f"the day must lie between {EARLIEST} and {LATEST}")
    return parsed


def day_option(flag: str, meaning: str) -> Any:
    return typer.Option(flag, parser=day, metavar="DAY", help=meaning, show_default=False)


Paths = Annotated[
    list[str], typer.Argument(metavar="PATH...", help="Files or folders; `-` is standard input.")
]
FirstDay = Annotated[date | None, day_option("--from", "The first settlement day, as 2012-01-10.")]
LastDay = Annotated[date | None, day_option("--to", "The last settlement day, included.")]
RulesFile = Annotated[
    Path | None, typer.Option("--rules", metavar="FILE", help="A TOML overlay on the rulebook.")
]
OutputFormat = Annotated[
    Format | None,
    typer.Option("--format", case_sensitive=False, help="By default the ending of `--output`, else table."),
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write here instead of standard output.")
]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Keep a file's good rows, and report the rest.")
]
HealthPort = Annotated[
    int | None, typer.Option("--health-port", min=0, max=65535, help="Serve /health and /metrics here.")
]
HealthHost = Annotated[str, typer.Option("--health-host", help="The address on which they are served.")]
Account = Annotated[str | None, typer.Option("--account", help="Only this participant's account.")]
