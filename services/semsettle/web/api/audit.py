"""Following the money: explanations, differences and reports."""

from dataclasses import replace
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import Field

from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries import listings
from semsettle.app.queries.permissions import report_days
from semsettle.reports.books import Interval
from semsettle.reports.catalogue import MadeReport
from semsettle.web.api.models import (
    Basis,
    Body,
    Days,
    Line,
    MaybeNumber,
    Page,
    Place,
    Time,
)
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, report_file
from semsettle.web.parameters import (
    BLANK_IS_NONE,
    ChosenReport,
    Divided,
    FileFormat,
    FirstDay,
    LastDay,
    LineStatus,
    Name,
    Names,
    Narrowed,
    OfRun,
    Reader,
    Start,
    named,
)

routes = APIRouter(prefix="/api/v1", tags=["Audit"])


class Fact(Body):
    fact: str
    identity: str
    values: str
    version: int
    recorded: Time
    source: str
    row: int


class Parameter(Body):
    parameter: str
    value: str
    first: date = Field(alias="from")
    basis: Basis
    citation: str


class Explanation(Body):
    """`line` is null if it came to zero. `caveat` is set if the stored line is not what these give."""

    unit: str
    charge: str
    start: Time
    title: str
    basis: Basis
    citation: str
    line: Line | None
    workings: list[str]
    facts: list[Fact]
    lost: list[Fact] = Field(description="The versions of those facts that do not count.")
    parameters: list[Parameter]
    caveat: str


class Move(Place):
    """A status is null where that run has no such line."""

    quantity_before: MaybeNumber
    quantity: MaybeNumber
    previous: MaybeNumber
    amount: MaybeNumber
    change: MaybeNumber
    currency: str
    status_before: Annotated[LineStatus | None, BLANK_IS_NONE]
    status: Annotated[LineStatus | None, BLANK_IS_NONE]
    causes: str


class ReportTable(Body):
    """The cells of a column named in `numbers` are decimal text, or empty."""

    title: str
    columns: list[str]
    numbers: list[str]
    rows: list[list[str]]


class Coverage(Body):
    """How many of the days asked for are settled. The report's figures leave out the `unsettled`."""

    asked: int
    settled: int
    complete: bool
    unsettled: list[Days]


class Report(Body):
    title: str
    days: Days
    coverage: Coverage
    tables: list[ReportTable]


def _made_report(
    permissions: Narrowed,
    report: ChosenReport,
    first: FirstDay = None,
    last: LastDay = None,
    run: OfRun = None,
    by: Divided = None,
    unit: Names = None,
) -> MadeReport:
    view = permissions.view(run)
    books = view.books(report_days(view, first, last), named(unit))
    return report.of(replace(books, by=by or Interval.MONTH))


AskedReport = Annotated[MadeReport, Depends(_made_report)]


@routes.get("/explanation")
def get_explanation(
    permissions: Reader, unit: Name, charge: Name, start: Start, run: OfRun = None
) -> Explanation:
    """A line's formula with its numbers, each fact's source row, and each parameter's basis."""
    return Explanation.model_validate(Explainer(permissions.view(run)).explain(unit, charge, start).record())


@routes.get("/runs/{name}/diff")
def list_moves(
    permissions: Narrowed, name: str, since: Annotated[Name, Query(min_length=1)], paging: Asked
) -> Page[Move]:
    """Each line that moved from run `since` to this one, with the facts or parameters that moved it."""
    return Page[Move].of(listings.moves_page(permissions, since, name, paging))


@routes.get("/reports/{name}", response_model=Report, responses=AS_FILES)
def get_report(made: AskedReport, format: FileFormat = "json") -> Report | Response:
    """A whole report; by default of a run's days, or of the position's latest month."""
    if format != "json":
        return report_file(made, format)
    return Report.model_validate(
        {
            "title": made.report.title,
            "days": made.books.span,
            "coverage": made.coverage,
            "tables": made.tables,
        }
    )
