"""Following the money: explanations, differences and reports."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries import listings
from semsettle.web.api import models
from semsettle.web.api.models import Page
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, report_file
from semsettle.web.parameters import (
    AskedReport,
    FileFormat,
    Name,
    Narrowed,
    OfRun,
    Reader,
    Start,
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
