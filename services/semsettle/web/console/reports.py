"""The periodic reports."""

from dataclasses import replace
from functools import partial

from fastapi import APIRouter, Request, Response

from semsettle.app.queries.permissions import report_days
from semsettle.market.periods import month_of
from semsettle.market.tables import Table
from semsettle.reports.books import Interval
from semsettle.reports.catalogue import REPORTS, MadeReport, Report
from semsettle.web.console import links
from semsettle.web.console.focus import Focus, OnEither
from semsettle.web.console.presenting import presented
from semsettle.web.console.rendering import go_to, page
from semsettle.web.downloads import report_file
from semsettle.web.parameters import ChosenReport, Divided, FileFormat

routes = APIRouter()


@routes.get("/reports")
def first_report(request: Request) -> Response:
    return go_to(links.moved(request, f"/reports/{next(iter(REPORTS))}"))


@routes.get("/reports/{name}")
def report(
    focus: OnEither, chosen: ChosenReport, by: Divided = None, format: FileFormat | None = None
) -> Response:
    if chosen.name == "gaps" and not format:
        return go_to(links.moved(focus.request, "/data/gaps"))
    is_a_month_so_far = not (focus.run or focus.first or focus.last)
    focus, by = focus.on(report_days(focus.view, focus.first, focus.last)), by or Interval.MONTH
    if format:
        return report_file(chosen.of(replace(focus.view.books(focus.span, focus.units), by=by)), format)
    made = focus.patiently((chosen.name, focus.selection, by), partial(_made, focus, chosen, by))
    figures, panels = presented(focus, chosen.name, made.tables)
    return page(
        focus.request,
        "report",
        focus=focus,
        about=focus.about(),
        stepped=focus.on(month_of(focus.span.first)) if is_a_month_so_far else focus,
        report=chosen,
        coverage=made.coverage,
        by=by,
        others=[other for other in REPORTS.values() if other.name != "gaps"],
        intervals=list(Interval),
        figures=list(filter(None, figures)),
        panels=list(panels),
    )


def _made(focus: Focus, report: Report, by: Interval) -> MadeReport:
    made = report.of(replace(focus.view.books(focus.span, focus.units), by=by))
    return made._replace(tables=list(map(_listed, report.for_the_eye(list(map(_listed, made.tables))))))


def _listed(table: Table) -> Table:
    return replace(table, rows=list(table.rows))
