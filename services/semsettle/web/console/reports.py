"""The periodic reports, each with its charts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from semsettle.charges.chp.family import CHP
from semsettle.market.tables import Table
from semsettle.reports.accuracy.pairs import AFTER_A_SETPOINT, BEFORE_ANY_SETPOINT
from semsettle.reports.accuracy.report import ALL
from semsettle.reports.books import Interval
from semsettle.reports.catalogue import REPORTS
from semsettle.reports.earnings.report import TOTAL, status_of
from semsettle.reports.earnings.sums import INCOMPLETE
from semsettle.web.console import charts, wording
from semsettle.web.console.charts import Bar, Figure
from semsettle.web.console.rendering import go_to, page
from semsettle.web.downloads import report_file
from semsettle.web.parameters import AskedReport, FileFormat

routes = APIRouter()

_CAUSES = {
    "Constraint": "constraint_mwh",
    "Curtailment": "curtailment_mwh",
    "Unknown cause": "unknown_cause_mwh",
}
_SCOPES = {AFTER_A_SETPOINT: ", instructed", BEFORE_ANY_SETPOINT: ", before"}


class Presentation(NamedTuple):
    """With `key`, the page says what the marks on its figures mean."""

    figures: Sequence[Figure | None]
    tables: Sequence[Table]
    key: bool = False


@routes.get("/reports")
def first_report() -> Response:
    return go_to(f"/reports/{next(iter(REPORTS))}")


@routes.get("/reports/{name}")
def report(request: Request, made: AskedReport, format: FileFormat | None = None) -> Response:
    if format:
        return report_file(made, format)
    if made.report.name == "gaps":
        return go_to(f"/data/gaps?{request.url.query}")
    name, tables = made.report.name, made.report.for_the_eye(list(map(_listed, made.tables)))
    shown = _PRESENTERS[name](tables) if name in _PRESENTERS else Presentation([], tables)
    others = [other for other in REPORTS.values() if other.name != "gaps"]
    return page(request, "report", **made._asdict(), others=others, intervals=list(Interval), shown=shown)


def _listed(table: Table) -> Table:
    return replace(table, rows=list(table.rows))


def _earnings(tables: Sequence[Table]) -> Presentation:
    """A chart has no room for a caveat, so it leaves out any unit whose total is incomplete."""
    rows = list(tables[0].only("unit", "currency", TOTAL).rows) if TOTAL in tables[0].columns else []
    incomplete = {unit for unit, _, total in rows if status_of(total) == INCOMPLETE}
    figures = []
    for currency, symbol in wording.SYMBOLS.items():
        totals = (
            Bar(unit, [total]) for unit, own, total in rows if own == currency and unit not in incomplete
        )
        title = f"The largest {'complete ' if incomplete else ''}totals, {symbol}"
        shown = charts.largest(charts.summed(totals))
        figures.append(charts.bars(title, shown) if len(shown) > 1 else None)
    return Presentation(figures, tables, key=bool(tables[0].rows))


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
    "earnings": _earnings,
    "osc": _osc,
    "dispatch-down": _dispatch_down,
    "chp": _chp,
    "accuracy": _accuracy,
}
