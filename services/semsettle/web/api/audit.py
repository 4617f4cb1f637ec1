"""Following the money: explanations, differences, reconciliation and reports."""

from typing import Annotated

from fastapi import APIRouter, Query, Response, UploadFile

from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries import listings
from semsettle.app.queries.paging import paged_in_order
from semsettle.ledger.reconciliation import HALF_A_CENT
from semsettle.reports.export import record
from semsettle.web.api import models
from semsettle.web.api.models import Page
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, download, report_file
from semsettle.web.parameters import (
    AskedReport,
    FileFormat,
    Name,
    Narrowed,
    OfRun,
    Reader,
    Start,
    Tolerance,
    uploaded,
)

routes = APIRouter(prefix="/api/v1", tags=["Audit"])


@routes.get("/explanation")
def get_explanation(
    permissions: Reader, unit: Name, charge: Name, start: Start, run: OfRun = None
) -> models.Explanation:
    """A line's formula with its numbers, each fact's source row, and each parameter's basis."""
    return models.Explanation.model_validate(
        Explainer(permissions.view(run)).explain(unit, charge, start).record()
    )


@routes.get("/runs/{name}/diff")
def list_moves(
    permissions: Narrowed, name: str, since: Annotated[Name, Query(min_length=1)], paging: Asked
) -> Page[models.Move]:
    """Each line that moved from run `since` to this one, with the facts or parameters that moved it."""
    return Page[models.Move].of(listings.moves_page(permissions, since, name, paging))


@routes.post("/runs/{name}/reconciliation", response_model=models.Reconciliation, responses=AS_FILES)
def reconcile(
    permissions: Narrowed,
    name: str,
    file: UploadFile,
    paging: Asked,
    tolerance: Tolerance = HALF_A_CENT,
    format: FileFormat = "json",
) -> models.Reconciliation | Response:
    """Compares the operator's `unit,charge,start,amount` with the run, and stores nothing.

    As CSV it is every line compared. As XLSX it is the evidence for a dispute.
    """
    found = permissions.reconciled(name, uploaded(file), tolerance)
    if format != "json":
        tables = found.evidence_pack() if format == "xlsx" else [found.lines()]
        return download(f"reconciliation-{name}", format, tables)
    verdicts, page = found.verdicts(), paged_in_order(found.differences, paging)
    summary = [record(verdicts, row) for row in verdicts.rows]
    return models.Reconciliation.model_validate({**vars(page), "summary": summary})


@routes.get("/reports/{name}", response_model=models.Report, responses=AS_FILES)
def get_report(made: AskedReport, format: FileFormat = "json") -> models.Report | Response:
    """A whole report; by default of a run's days, or of the position's latest month."""
    if format != "json":
        return report_file(made, format)
    return models.Report.model_validate(
        {
            "title": made.report.title,
            "days": made.books.span,
            "coverage": made.coverage,
            "tables": made.tables,
        }
    )
