"""The operator's bill against a run."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response, UploadFile

from semsettle.app.bills.choices import HALF_A_CENT, By, Matching
from semsettle.app.bills.evidence import evidence_pack
from semsettle.app.queries.paging import paged_in_order
from semsettle.gateway.bills.bill import Bill
from semsettle.gateway.bills.reading import read_bill
from semsettle.market.spelling import known
from semsettle.market.tables import Table
from semsettle.reports.export import record
from semsettle.web.api import models
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, download
from semsettle.web.parameters import (
    FileFormat,
    FirstDay,
    LastDay,
    Name,
    Narrowed,
    Reader,
    Tolerance,
    uploaded,
)

routes = APIRouter(prefix="/api/v1", tags=["Audit"])

Names = Annotated[list[Name] | None, Query(description="Only this one. Repeat it for more.")]


async def _matching(
    by: Annotated[By, Query(description="Compare each line, or totals of periods or days.")] = By.LINE,
    flip_signs: Annotated[
        bool, Query(description="In the bill, positive is paid by the participant.")
    ] = False,
    tolerance: Tolerance = HALF_A_CENT,
    unit: Names = None,
    charge: Names = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Matching:
    units, charges = (tuple(filter(None, names or ())) for names in (unit, charge))
    return Matching(by, flip_signs, tolerance, units, charges, first, last)


def _bill(
    permissions: Reader,
    file: list[UploadFile],
    mapping: Annotated[
        Name, Query(description="The name of a saved one. A new one goes among the files.")
    ] = "",
) -> Bill:
    saved = {own.name: own for own in permissions.deployment.mappings()}
    given = saved[known("saved mapping", mapping, saved)] if mapping else None
    return read_bill(list(map(uploaded, file)), mapping=given, saved=list(saved.values()))


AskedMatching = Annotated[Matching, Depends(_matching)]
UploadedBill = Annotated[Bill, Depends(_bill)]


@routes.post("/runs/{name}/reconciliation", response_model=models.Reconciliation, responses=AS_FILES)
def reconcile(
    permissions: Narrowed,
    name: str,
    bill: UploadedBill,
    matching: AskedMatching,
    paging: Asked,
    format: FileFormat = "json",
) -> models.Reconciliation | Response:
    """Compares the operator's bill with the run, and stores nothing. Repeat `file` for a bill of several.

    As CSV it is every line compared. As XLSX it is the evidence for a dispute.
    """
    found = permissions.reconciled(name, bill, matching)
    if format != "json":
        tables = evidence_pack(found) if format == "xlsx" else [found.lines()]
        return download(f"reconciliation-{name}", format, tables)
    return models.Reconciliation.model_validate(
        {
            **vars(paged_in_order(found.unmatched, paging)),
            "summary": _records(found.verdicts()),
            "by_charge_and_unit": _records(found.by_charge_and_unit()),
            "all_clear": found.is_all_clear,
            "left_out": found.left_out,
            "hints": found.hints,
            "notices": bill.notices,
            "warnings": bill.warnings,
        }
    )


def _records(table: Table) -> list[dict[str, str | None]]:
    return [record(table, row) for row in table.rows]
