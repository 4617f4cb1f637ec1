"""`semsettle reconcile`: the operator's bill against a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.app.bills.choices import HALF_A_CENT, By
from semsettle.app.deliveries.authors import author
from semsettle.cli import options
from semsettle.cli.bills import BillFiles, BillMapping, ComparedBy, FlipSigns, Tolerance, bill_in, matching_of
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, emit, tell
from semsettle.cli.queries import findings_tables
from semsettle.cli.store import opened_store, opened_view

if TYPE_CHECKING:
    from semsettle.gateway.paths import Given

commands = typer.Typer()


@commands.command(rich_help_panel="Check and explain")
def reconcile(
    context: typer.Context,
    run: options.Issued,
    files: BillFiles,
    by: ComparedBy = By.LINE,
    flip_signs: FlipSigns = False,
    mapping: BillMapping = None,
    tolerance: Tolerance = str(HALF_A_CENT),
    units: options.Units = None,
    charges: options.Charges = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    account: options.Account = None,
    save: Annotated[
        str | None, typer.Option(metavar="NAME", help="Keep the bill, and make a query of each difference.")
    ] = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Compare the operator's bill with a run, largest difference first. Exit 1 unless all is clear.

    As a workbook it is the evidence for a dispute, with our workings and inputs for each difference.
    """
    from semsettle.app.bills.reconciling import Reconciliation
    from semsettle.app.disputes.desk import Desk
    from semsettle.app.disputes.evidence import evidence_pack, saved_evidence
    from semsettle.app.disputes.findings import Findings
    from semsettle.app.disputes.saving import check_name

    format = chosen(format, output)
    matching = matching_of(by, flip_signs, tolerance, units, charges, first, last)
    if save is not None:
        check_name(save)
    with opened_store(context) as deployment:
        view, desk = opened_view(deployment, run, account), Desk(deployment, author())
        given, contents = _read_once(files) if save else (files, [])
        found = Findings.of(Reconciliation(view, bill_in(given, mapping, deployment), matching))
        done = None
        try:
            done = desk.save(save, found, contents) if save else None
            if format is not Format.XLSX:
                emit(findings_tables(found, format), format, output)
            else:
                emit(saved_evidence(desk, done.saved) if done else evidence_pack(desk, found), format, output)
        finally:
            tell(found.headline)
            for hint in found.hints:
                tell(f"hint: {hint}")
            if done:
                tell(done.in_words())
    raise typer.Exit(0 if found.all_clear else 1)


def _read_once(paths: Sequence[str]) -> tuple[list["Given"], list[tuple[str, bytes]]]:
    """What to read the bill from, and the files to keep. A pipe cannot be read a second time."""
    from semsettle.gateway.paths import files_of

    given: list[Given] = []
    contents = []
    for path in paths:
        for file in files_of([path], [], []):
            with file.opened() as content:
                contents.append((file.name, content.read()))
        given.append(path if Path(path).is_dir() else contents[-1])
    return given, contents
