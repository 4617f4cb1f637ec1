"""`check` and `template`: working with input files, without a store."""

from datetime import date
from typing import Annotated

import typer

from semsettle.cli import inputs
from semsettle.cli.options import (
    Format,
    MappingGiven,
    OutputFile,
    OutputFormat,
    Paths,
    SkipBadRows,
    Strict,
    day_option,
)
from semsettle.cli.output import chosen, destination, emit
from semsettle.market.errors import SemsettleError

commands = typer.Typer()


@commands.command(rich_help_panel="Settle files")
def check(
    paths: Paths,
    skip_bad_rows: SkipBadRows = False,
    mapping: MappingGiven = None,
    strict: Strict = False,
    format: OutputFormat = None,
    output: OutputFile = None,
) -> None:
    """Read files as `ingest` would, and list their facts or their faults. Nothing is stored."""
    from semsettle.gateway.inventory import inventory

    reading = inputs.read(paths, skip_bad_rows=skip_bad_rows, mapping=mapping, strict=strict)
    emit(inventory(reading.sources), format, output)


@commands.command(rich_help_panel="Settle files")
def template(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]", help="Such as `meter_read`, `mapping` or `bill`. Without it, a list."
        ),
    ] = None,
    day: Annotated[
        date | None, day_option("--on", "For `tariff`, any day of the tariff year; by default today.")
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="By default the ending of `--output`, else CSV."),
    ] = None,
    output: OutputFile = None,
) -> None:
    """Write an empty input form."""
    from semsettle.gateway import templates

    if output and output.is_file():
        raise SemsettleError(f"{output} exists, and an empty form would replace it")
    if kind is None:
        emit(templates.catalogue(), format, output)
    elif kind.lower() in ("mapping", "bill"):
        from semsettle.gateway.mappings.keeping import EXAMPLES

        with destination(output) as stream:
            stream.write(EXAMPLES[kind.lower()].read_bytes())
    else:
        format = chosen(format, output)
        emit(templates.template(kind, day), Format.CSV if format is Format.TABLE else format, output)
