"""The periodic reports, each with its charts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from semsettle.app.queries.permissions import report_days
from semsettle.charges.chp.family import CHP
from semsettle.market.tables import Table
from semsettle.reports.accuracy.pairs import AFTER_A_SETPOINT, BEFORE_ANY_SETPOINT
from semsettle.reports.accuracy.report import ALL
from semsettle.reports.catalogue import REPORTS
from semsettle.reports.coverage import coverage_of
from semsettle.web.console import charts
from semsettle.web.console.charts import Bar, Figure
from semsettle.web.console.rendering import go_to, page
from semsettle.web.downloads import report_file
from semsettle.web.parameters import FileFormat, FirstDay, LastDay, NamedReport, Narrowed, OfRun

routes = APIRouter()

_CAUSES = {
    "Constraint": "constraint_mwh",
    "Curtailment": "curtailment_mwh",
    "Unknown cause": "unknown_cause_mwh",
}
_SCOPES = {AFTER_A_SETPOINT: ", instructed", BEFORE_ANY_SETPOINT: ", before"}


class Presentation(NamedTuple):
    figures: Sequence[Figure | None]
    tables: Sequence[Table]


@routes.get("/reports")
def first_report() -> Response:
    return go_to(f"/reports/{next(iter(REPORTS))}")


@routes.get("/reports/{name}")
def report(
    request: Request,
    permissions: Narrowed,
    report: NamedReport,
    first: FirstDay = None,
    last: LastDay = None,
    run: OfRun = None,
    format: FileFormat | None = None,
) -> Response:
    if report.name == "gaps" and not format:
        return go_to(f"/data/gaps?{request.url.query}")
    view = permissions.view(run)
    span = report_days(view, first, last)
    books = view.books(span)
    tables, coverage = report.tables(books), coverage_of(books)
    if format:
        return report_file(report.name, format, tables, coverage)
    tables = list(map(_listed, tables))
    shown = _PRESENTERS[report.name](tables) if report.name in _PRESENTERS else Presentation([], tables)
    others = [other for other in REPORTS.values() if other.name != "gaps"]
    return page(request, "report", report=report, others=others, span=span, coverage=coverage, shown=shown)


def _listed(table: Table) -> Table:
    return replace(table, rows=list(table.rows))


def _osc(tables: Sequence[Table]) -> Presentation:
    charges, offset = tables
    months, in_euro = charges.columns[3:-1], [row for row in charges.rows if row[2] == "EUR"]
    by_charge = [Bar(row[1], [row[-1]]) for row in in_euro[:-1]]
    by_month = [Bar(month, [cell]) for month, cell in zip(months, in_euro[-1][3:-1], strict=True)]
    figures = [
        charts.bars("Received by charge, €", charts.largest(by_charge)),
        charts.bars("Received by month, €", by_month) if len(months) > 1 else None,
    ]
    return Presentation(figures, [charges, offset])


def _dispatch_down(tables: Sequence[Table]) -> Presentation:
    def lost(table: Table, by: str) -> list[Bar]:
        return charts.summed(Bar(row[0], row[1:]) for row in table.only(by, *_CAUSES.values()).rows)

    by_unit, _, by_month = tables
    months = lost(by_month, "month")
    figures = [
        charts.bars("Energy lost by unit, MWh", charts.largest(lost(by_unit, "unit")), list(_CAUSES)),
        charts.bars("Energy lost by month, MWh", months, list(_CAUSES)) if len(months) > 1 else None,
    ]
    return Presentation(figures, tables[::-1])


def _chp(tables: Sequence[Table]) -> Presentation:
    items, verdicts = tables
    tests = {charge.name for charge in CHP.charges}
    balances = [
        Bar(f"{unit} {first[:4]}, {item}", [mwh])
        for unit, first, item, mwh in items.only("unit", "first_day", "item", "mwh").rows
        if item in tests and mwh
    ]
    figure = charts.bars("Each test's balance, MWh; zero or more complies", charts.lowest(balances))
    return Presentation([figure], [verdicts, _listed(items.only("unit", "first_day", "item", "mwh", "note"))])


def _accuracy(tables: Sequence[Table]) -> Presentation:
    columns = ("figure", "kind", "jurisdiction", "periods", "published", "compared", "%_within_0.001")
    shares = [
        Bar(f"{kind or figure}{_SCOPES.get(scope, '')} ({compared}/{published})", [share])
        for figure, kind, jurisdiction, scope, published, compared, share in tables[0].only(*columns).rows
        if jurisdiction == ALL and share
    ]
    return Presentation([charts.bars("Periods within 0.001, % (compared/published)", shares)], tables)


_PRESENTERS: dict[str, Callable[[Sequence[Table]], Presentation]] = {
    "osc": _osc,
    "dispatch-down": _dispatch_down,
    "chp": _chp,
    "accuracy": _accuracy,
}
