"""`semsettle calendar` and `document`: when runs are due, and what each makes due."""

from datetime import date, datetime
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.cli import options
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, destination, drawn, emit, printable, screen_width
from semsettle.cli.store import issued_run, opened_store
from semsettle.market.periods import IRELAND
from semsettle.market.spelling import known

if TYPE_CHECKING:
    from semsettle.app.runs.documents import Document

commands = typer.Typer()

_PANEL = "Keep a ledger"


@commands.command(rich_help_panel=_PANEL)
def calendar(
    context: typer.Context,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """List when the indicative, initial, M+4 and M+13 runs of some days are due, and which are issued.

    With no days: all that is due or overdue, what falls within a week of today, and the latest week's runs.
    `run --due` issues what is due.
    """
    from semsettle.app.runs.calendar import Calendar, calendar_table

    with opened_store(context) as deployment:
        found = Calendar.of(deployment, today(), deployment.cut().positions)
        emit(calendar_table(found.listed(first, last), found.today), format, output)


@commands.command(rich_help_panel=_PANEL)
def document(
    context: typer.Context,
    run: options.Issued,
    account: Annotated[str, typer.Option("--account", help="The participant's account.", show_default=False)],
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Print an account's settlement document for a run: what is due, from whom and by when.

    What is due is the change that the run posted. The console has it as a page to print.
    """
    from semsettle.app.runs.document_files import as_json, flat_table, sheets
    from semsettle.app.runs.documents import document_of

    format = chosen(format, output)
    with opened_store(context) as deployment:
        issued = issued_run(deployment, run)
        made = document_of(deployment, issued, known("account", account, deployment.position.accounts()))
    if format in (Format.CSV, Format.XLSX):
        emit(flat_table(made) if format is Format.CSV else sheets(made), format, output)
    else:
        with destination(output) as stream:
            stream.write(as_json(made) if format is Format.JSON else _as_text(made, output))


def today() -> date:
    return datetime.now(IRELAND).date()


def _as_text(made: "Document", output: Path | None) -> bytes:
    from semsettle.app.runs.document_files import charges_table, headline, particulars

    screen = screen_width(output)
    hanging = partial(_hanging, screen)
    charges = charges_table(made).only(
        "currency", "charge", "previous", "current", "change", "pending", "title"
    )
    paragraphs = [
        f"Settlement document {made.number}",
        "\n".join(hanging("", sentence) for sentence in headline(made)),
        "\n".join(hanging(f"{label:<15}", text) for label, text in particulars(made)),
        drawn([charges], screen).decode().rstrip(),
        "\n".join(hanging("- ", note) for note in made.notes),
    ]
    return printable("\n\n".join(paragraphs) + "\n").encode(errors="replace")


def _hanging(width: int, label: str, text: str) -> str:
    return fill(text, width, initial_indent=label, subsequent_indent=" " * len(label), break_on_hyphens=False)
