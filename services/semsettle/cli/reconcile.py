"""`semsettle reconcile`: the operator's bill against a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.app.bills.choices import HALF_A_CENT, By, Matching, typed_tolerance
from semsettle.cli import inputs, options
from semsettle.cli.audit import Issued
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, emit, tell, warn
from semsettle.cli.queries import findings_tables
from semsettle.cli.store import author, opened_store, opened_view

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment
    from semsettle.gateway.bills.bill import Bill
    from semsettle.gateway.paths import Given

commands = typer.Typer()

BillFiles = Annotated[list[str], typer.Argument(metavar="FILE...", help="The bill: files or folders.")]
BillMapping = Annotated[
    str | None, typer.Option("--mapping", metavar="M", help="A bill's mapping: its file, or its saved name.")
]
ComparedBy = Annotated[
    By, typer.Option("--by", case_sensitive=False, help="Compare each line, or totals of periods or days.")
]
FlipSigns = Annotated[
    bool, typer.Option("--flip-signs", help="In the bill, a positive amount is paid by the participant.")
]
Tolerance = Annotated[
    str, typer.Option("--tolerance", metavar="AMOUNT", help="How far apart lines may match.")
]
Charges = Annotated[
    list[str] | None, typer.Option("--charge", metavar="C", help="Only this charge. Repeat it for more.")
]


@commands.command(rich_help_panel="Check and explain")
def reconcile(
    context: typer.Context,
    run: Issued,
    files: BillFiles,
    by: ComparedBy = By.LINE,
    flip_signs: FlipSigns = False,
    mapping: BillMapping = None,
    tolerance: Tolerance = str(HALF_A_CENT),
    units: options.Units = None,
    charges: Charges = None,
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
    matching = Matching(
        by, flip_signs, typed_tolerance(tolerance), tuple(units or ()), tuple(charges or ()), first, last
    )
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


def bill_in(files: Sequence["Given"], mapping: str | None, deployment: "Deployment") -> "Bill":
    """Tells its notices and warnings."""
    from semsettle.gateway.bills.reading import read_bill
    from semsettle.gateway.mappings.keeping import given_mapping

    saved = deployment.mappings()
    bill = read_bill(files, mapping=given_mapping(mapping, saved) if mapping else None, saved=saved)
    inputs.notify(bill.notices)
    warn(*bill.warnings)
    return bill
