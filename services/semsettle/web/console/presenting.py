"""Each report's charts, and which of its figures add up and lead to lines."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple

from semsettle.charges.catalogue import CHARGES
from semsettle.charges.chp.family import CHP
from semsettle.charges.dispatch_down.family import DISPATCH_DOWN
from semsettle.market.tables import INCOMPLETE, MarkedCell, Table, status_of
from semsettle.reports.accuracy.pairs import AFTER_A_SETPOINT, BEFORE_ANY_SETPOINT
from semsettle.reports.accuracy.report import ALL
from semsettle.reports.earnings.gathering import WORTH
from semsettle.reports.earnings.report import CAPTURED, CHARGED, LOST, TOTAL
from semsettle.reports.osc import LEVIES
from semsettle.web.console import wording
from semsettle.web.console.charts import bars
from semsettle.web.console.charts.bars import Bar
from semsettle.web.console.charts.shapes import Figure
from semsettle.web.console.focus import Focus
from semsettle.web.console.sums import Sums
from semsettle.web.console.tables.columns import Kind, Record
from semsettle.web.console.tables.panel import Panel

_CAUSES = {
    "Constraint": "constraint_mwh",
    "Curtailment": "curtailment_mwh",
    "Unknown cause": "unknown_cause_mwh",
}
_DAYS = re.compile(", [0-9].*")
_SCOPES = {AFTER_A_SETPOINT: ", instructed", BEFORE_ANY_SETPOINT: ", before"}


class Presentation(NamedTuple):
    figures: Sequence[Figure | None]
    panels: Sequence[Panel]


def presented(focus: Focus, report: str, tables: Sequence[Table]) -> Presentation:
    return _PRESENTERS.get(report, _plain)(focus, tables)


def _panel(focus: Focus, table: Table, summed: Sequence[str] = (), **changes: dict[str, Any]) -> Panel:
    """It is named for its title. The page gives the days."""
    table = replace(table, title=_DAYS.sub("", table.title))
    name = "_".join(re.findall("[a-z]+", table.title.lower()))

    def of_unit(row: Record) -> str:
        return focus.period_of(row) if row["unit"] in units else ""

    units = set(focus.view.units()) if "unit" in table.columns else set()
    return Panel.of(name, table, summed, unit={"link": of_unit, "lead": True}, **changes)


def _plain(focus: Focus, tables: Sequence[Table]) -> Presentation:
    return Presentation([], [_panel(focus, table) for table in tables])


def _earnings(focus: Focus, tables: Sequence[Table]) -> Presentation:
    """A chart has no room for a caveat, so it leaves out any unit whose total is incomplete."""
    rows = list(tables[0].only("unit", "currency", TOTAL).rows) if TOTAL in tables[0].columns else []
    incomplete = {unit for unit, _, total in rows if status_of(total) == INCOMPLETE}
    figures = []
    for currency, symbol in wording.SYMBOLS.items():
        totals = (
            Bar(unit, [total]) for unit, own, total in rows if own == currency and unit not in incomplete
        )
        title = f"The largest {'complete ' if incomplete else ''}totals, {symbol}"
        shown = bars.largest(bars.summed(totals))
        figures.append(bars.chart(title, shown) if len(shown) > 1 else None)
    *of_money, causes = tables
    return Presentation(figures, [*(_of_earnings(focus, table) for table in of_money), _panel(focus, causes)])


def _of_earnings(focus: Focus, table: Table) -> Panel:
    numbers = [name for name in table.columns if name in table.numbers]
    changes: dict[str, dict[str, Any]] = {"currency": {"shown": False}, "status": {"shown": False}}
    for name in (name for name in numbers if not name.endswith("_mwh")):
        changes[name] = {"kind": Kind.MONEY, "currency": "EUR" * name.endswith("_eur"), "main": name == TOTAL}
        changes[name]["only_whole"] = name == LOST
        if name == CHARGED or name in CHARGES:
            lines = Sums(focus, focus.lines).to_lines(charge=name if name in CHARGES else None)
            changes[name] |= {"link": lines, "total_link": lines}
    panel = _panel(focus, table, [name for name in numbers if name != CAPTURED], **changes)
    about = "Worth is at the contract price, where the register gives one." * (WORTH in numbers)
    return replace(panel, about=about, rows_a_page=20)


def _osc(focus: Focus, tables: Sequence[Table]) -> Presentation:
    charges, offset = tables
    months, in_euro = charges.columns[3:-1], [row for row in charges.rows if row[2] == "EUR"]
    by_charge = [Bar(row[1], [row[-1]]) for row in in_euro[:-1]]
    by_month = [Bar(month, [cell]) for month, cell in zip(months, in_euro[-1][3:-1], strict=True)]
    figures = [
        bars.chart("Received by charge, €", bars.largest(by_charge)),
        bars.chart("Received by month, €", by_month) if len(months) > 1 else None,
    ]

    def lines(row: Record) -> str:
        month = datetime.strptime(f"{row['month']} +0000", "%b %y %z").date() if "month" in row else None
        return _lines_in(focus, month, family=[family.name for family in LEVIES], currency=row["currency"])

    monthly = replace(offset, rows=[row for row in offset.rows if row[1] != "Total"])
    received = {"kind": Kind.MONEY, "link": lines, "total_link": lines, "main": True}
    shown: dict[str, dict[str, Any]] = {
        "ring_fenced_receipts": received,
        "to_imperfections": {"kind": Kind.MONEY},
    }
    fenced = _panel(
        focus,
        monthly,
        [*offset.numbers],
        currency={"shown": False},
        operator={"title": "System operator"},
        **shown,
    )
    levied = _panel(focus, charges, item={"lead": True}, Total={"main": True})
    return Presentation(
        figures,
        [
            replace(levied, about="Pounds are converted to euro.", searchable=False),
            replace(fenced, about="As received, so the lines have the other sign."),
        ],
    )


def _dispatch_down(focus: Focus, tables: Sequence[Table]) -> Presentation:
    def lost(table: Table, by: str) -> list[Bar]:
        return bars.summed(Bar(row[0], row[1:]) for row in table.only(by, *_CAUSES.values()).rows)

    by_unit, _, by_month = tables
    months = lost(by_month, "month")
    figures = [
        bars.chart("Energy lost by unit, MWh", bars.largest(lost(by_unit, "unit")), list(_CAUSES)),
        bars.chart("Energy lost by month, MWh", months, list(_CAUSES)) if len(months) > 1 else None,
    ]
    return Presentation(figures, [_of_dispatch_down(focus, table) for table in reversed(tables)])


def _of_dispatch_down(focus: Focus, table: Table) -> Panel:
    def lines(charges: Sequence[str], row: Record) -> str:
        month = date.fromisoformat(f"{row['month']}-01") if "month" in row else None
        return _lines_in(
            focus, month, charge=charges, **{own: row[own] for own in ("account", "unit") if own in row}
        )

    names = [charge.name for charge in DISPATCH_DOWN.charges]
    charges = {
        **{column: [name] for column, name in zip(_CAUSES.values(), names, strict=True)},
        "lost_mwh": names,
    }
    changes: dict[str, dict[str, Any]] = {
        column: {"link": partial(lines, own), "total_link": partial(lines, own), "main": column == "lost_mwh"}
        for column, own in charges.items()
    }
    changes["periods_without_availability"] = {"optional": True, "kind": Kind.COUNT}
    # So that a total is as doubtful as its rows.
    marked = [
        [
            MarkedCell(cell, row[-1]) if name == "lost_mwh" else cell
            for name, cell in zip(table.columns, row, strict=True)
        ]
        for row in table.rows
    ]
    summed = [name for name in table.numbers if not name.endswith("%")]
    panel = _panel(focus, replace(table, rows=marked), summed, **changes)
    return replace(panel, about="Worth is at each period’s market price.", rows_a_page=20)


def _lines_in(focus: Focus, month: date | None, **narrowing: object) -> str:
    first, last = Sums(focus, focus.lines).days("month", month) if month else focus.span
    return focus.lines(**{"from": first, "to": last}, **narrowing)


def _chp(focus: Focus, tables: Sequence[Table]) -> Presentation:
    items, verdicts = tables
    tests = {charge.name for charge in CHP.charges}
    balances = [
        Bar(f"{unit} {first[:4]}, {item}", [mwh])
        for unit, first, item, mwh in items.only("unit", "first_day", "item", "mwh").rows
        if item in tests and mwh
    ]
    figure = bars.chart("Each test's balance, MWh; zero or more complies", bars.lowest(balances))
    sources = _panel(focus, items.only("unit", "first_day", "item", "mwh", "note"), mwh={"main": True})
    return Presentation([figure], [_panel(focus, verdicts), sources])


def _accuracy(focus: Focus, tables: Sequence[Table]) -> Presentation:
    columns = ("figure", "kind", "jurisdiction", "periods", "published", "compared", "%_within_0.001")
    shares = [
        Bar(f"{kind or figure}{_SCOPES.get(scope, '')} ({compared}/{published})", [share])
        for figure, kind, jurisdiction, scope, published, compared, share in tables[0].only(*columns).rows
        if jurisdiction == ALL and share
    ]
    figure = bars.chart("Periods within 0.001, % (compared/published)", shares)
    *compared, causes = tables
    return Presentation([figure], [*_plain(focus, compared).panels, _panel(focus, causes, ["periods"])])


_PRESENTERS: dict[str, Callable[[Focus, Sequence[Table]], Presentation]] = {
    "earnings": _earnings,
    "osc": _osc,
    "dispatch-down": _dispatch_down,
    "chp": _chp,
    "accuracy": _accuracy,
}
