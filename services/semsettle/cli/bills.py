"""Reading a bill, and the flags by which `reconcile` and `calibrate` match it."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.app.bills.choices import By, Matching, typed_tolerance
from semsettle.cli.output import notify, warn

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment
    from semsettle.gateway.bills.bill import Bill
    from semsettle.gateway.paths import Given

BillFiles = Annotated[list[str], typer.Argument(metavar="FILE...", help="The bill: files or folders.")]
BillMapping = Annotated[
    str | None,
    typer.Option("--mapping", metavar="MAPPING", help="A bill's mapping: its file, or its saved name."),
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


def matching_of(
    by: By,
    flip_signs: bool,
    tolerance: str,
    units: list[str] | None,
    charges: list[str] | None,
    first: date | None,
    last: date | None,
) -> Matching:
    scope = tuple(units or ()), tuple(charges or ()), first, last
    return Matching(by, flip_signs, typed_tolerance(tolerance), *scope)


def bill_in(files: Sequence["Given"], mapping: str | None, deployment: "Deployment") -> "Bill":
    """Tells its notices and warnings."""
    from semsettle.gateway.bills.reading import read_bill
    from semsettle.gateway.mappings.keeping import given_mapping

    saved = deployment.mappings()
    bill = read_bill(files, mapping=given_mapping(mapping, saved) if mapping else None, saved=saved)
    notify(*bill.notices)
    warn(*bill.warnings)
    return bill
