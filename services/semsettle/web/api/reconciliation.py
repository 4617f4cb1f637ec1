"""The operator's bill against a run."""

from operator import attrgetter
from typing import Annotated, Self

from fastapi import APIRouter, Depends, Query, Response, UploadFile
from pydantic import Field

from semsettle.app.bills.choices import HALF_A_CENT, By, Matching
from semsettle.app.disputes.desk import Desk
from semsettle.app.disputes.evidence import evidence_pack, saved_evidence
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.saving import Saving
from semsettle.app.queries.paging import Paging, paged, paged_in_order
from semsettle.gateway.bills.bill import Bill
from semsettle.gateway.bills.reading import read_bill
from semsettle.ledger.saved_bills import Saved
from semsettle.market.errors import SemsettleError
from semsettle.market.spelling import known
from semsettle.market.tables import Table
from semsettle.reports.export import record
from semsettle.web.api.models import (
    Body,
    Compared,
    MaybeNumber,
    MaybeTime,
    Page,
    Place,
    Time,
)
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, AS_IT_CAME, download, kept_file
from semsettle.web.parameters import (
    FileFormat,
    FileNumber,
    FirstDay,
    LastDay,
    Name,
    Names,
    Narrowed,
    Reader,
    Tolerance,
    checked_disputer,
    named,
    uploaded,
)

routes = APIRouter(prefix="/api/v1", tags=["Audit"])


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
    return Matching(by, flip_signs, tolerance, named(unit), named(charge), first, last)


def _files(file: list[UploadFile]) -> list[tuple[str, bytes]]:
    return list(map(uploaded, file))


UploadedFiles = Annotated[list[tuple[str, bytes]], Depends(_files)]


def _bill(
    permissions: Reader,
    files: UploadedFiles,
    mapping: Annotated[
        Name, Query(description="The name of a saved one. A new one goes among the files.")
    ] = "",
) -> Bill:
    saved = permissions.mappings()
    offered = {} if permissions.confined else {own.name: own for own in saved}
    given = offered[known("saved mapping", mapping, offered)] if mapping else None
    return read_bill(files, mapping=given, saved=saved)


AskedMatching = Annotated[Matching, Depends(_matching)]
UploadedBill = Annotated[Bill, Depends(_bill)]


class Verdict(Compared):
    lines: int


class Comparison(Compared, Place):
    """A bill's VAT or interest may have no `start`."""

    start: MaybeTime  # type: ignore[assignment]
    note: str
    diagnosis: str = Field(description="Another version of our facts that gives their amount, if one does.")


class ChargeCompared(Body):
    """Counts of lines, and the amounts of those that were compared."""

    charge: str
    unit: str
    currency: str
    matched: int
    differences: int
    unchecked: int
    ours: MaybeNumber
    theirs: MaybeNumber
    difference: MaybeNumber


class LeftOut(Body):
    """How many lines lie outside the scope."""

    ours: int
    theirs: int


class Reconciliation(Page[Comparison]):
    """The items are the lines that do not match, largest difference first."""

    summary: list[Verdict]
    by_charge_and_unit: list[ChargeCompared]
    all_clear: bool
    left_out: LeftOut
    hints: list[str]
    notices: list[str]
    warnings: list[str]


class SavedReconciliation(Body):
    """A name that is saved again gets the next `version`."""

    id: str
    name: str
    version: int
    run: str
    saved: Time
    author: str
    differences: int
    unchecked: int
    files: list[str]

    @classmethod
    def of(cls, saved: Saved) -> Self:
        return cls.model_validate({**saved._asdict(), "files": [file.name for file in saved.files]})


class QueriesMoved(Body):
    """Counts. Those `kept` are the queries on which the bill had a say, and which stay as they were."""

    opened: int
    closed: int
    reopened: int
    kept: int


class Reconciled(Reconciliation):
    saved: SavedReconciliation | None = None
    queries: QueriesMoved | None = Field(default=None, description="Only in the answer that saves it.")


@routes.post("/runs/{name}/reconciliation", response_model=Reconciled, responses=AS_FILES)
def reconcile(
    permissions: Narrowed,
    name: str,
    files: UploadedFiles,
    bill: UploadedBill,
    matching: AskedMatching,
    paging: Asked,
    save: Annotated[Name, Query(description="Keep it under this name, and make queries of it.")] = "",
    format: FileFormat = "json",
) -> Reconciled | Response:
    """Compares the operator's bill with the run. Repeat `file` for a bill of several.

    It stores nothing without `save`. As CSV it is every line compared. As XLSX it is the evidence.
    """
    desk = (checked_disputer(permissions) if save else permissions).desk()
    if save and paging.cursor:
        raise SemsettleError("a `cursor` would save it again: page through /reconciliations/ID instead")
    findings = Findings.of(permissions.reconciled(name, bill, matching))
    done = desk.save(save, findings, files) if save else None
    return _answer(desk, findings, done.saved if done else None, paging, format, done)


@routes.get("/reconciliations")
def list_reconciliations(permissions: Reader, paging: Asked) -> Page[SavedReconciliation]:
    """The saved ones, oldest first."""
    page = paged(permissions.desk().saved.values(), attrgetter("saved", "id"), paging)
    return Page(items=list(map(SavedReconciliation.of, page.items)), next=page.next)


@routes.get("/reconciliations/{id}", response_model=Reconciled, responses=AS_FILES)
def get_reconciliation(
    permissions: Reader, id: Name, paging: Asked, format: FileFormat = "json"
) -> Reconciled | Response:
    """As it was found. Its name serves for the id of its latest version."""
    desk = permissions.desk()
    saved = desk.one_saved(id)
    return _answer(desk, desk.findings(saved), saved, paging, format)


@routes.get(
    "/reconciliations/{id}/files/{number}",
    response_class=Response,
    responses={200: {"content": {AS_IT_CAME: {}}}},
)
def get_reconciliation_file(permissions: Reader, id: Name, number: FileNumber) -> Response:
    """One of its files, as it came."""
    desk = permissions.desk()
    return kept_file(*desk.file(desk.one_saved(id), number))


def _answer(
    desk: Desk,
    findings: Findings,
    saved: Saved | None,
    paging: Paging,
    format: FileFormat,
    saving: Saving | None = None,
) -> Reconciled | Response:
    stem, lines = f"reconciliation-{findings.run}", findings.comparisons
    if format == "xlsx":
        return download(stem, format, saved_evidence(desk, saved) if saved else evidence_pack(desk, findings))
    if format == "csv":
        return download(stem, format, [lines.table("Lines")])
    return Reconciled.model_validate(
        {
            **vars(paged_in_order(findings.unmatched, paging)),
            "summary": _records(lines.by_verdict()),
            "by_charge_and_unit": _records(lines.by_charge_and_unit()),
            "all_clear": findings.all_clear,
            "left_out": findings.left_out,
            "hints": findings.hints,
            "notices": findings.notices,
            "warnings": findings.warnings,
            "saved": SavedReconciliation.of(saved) if saved else None,
            "queries": saving,
        }
    )


def _records(table: Table) -> list[dict[str, str | None]]:
    return [record(table, row) for row in table.rows]
