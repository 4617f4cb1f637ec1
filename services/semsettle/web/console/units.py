"""The units, and what one of them made over a week, a month or any days."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from semsettle.app.exploring.parts import Part, grouped
from semsettle.app.queries.views import no_such_unit
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import billing_week, month_of
from semsettle.market.spelling import known
from semsettle.reports.books import Interval
from semsettle.reports.earnings.gathering import EX_ANTE, METERED
from semsettle.reports.earnings.report import CAPTURED, CHARGED, LOST, TOTAL, earnings
from semsettle.web.console import links, sums
from semsettle.web.console.charts import money
from semsettle.web.console.focus import Focus, OnEither
from semsettle.web.console.rendering import page
from semsettle.web.console.sums import Sums
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.parameters import FirstDay, LastDay, Name, Narrowed, OfRun

routes = APIRouter()


def _on_one_unit(focus: OnEither) -> Focus:
    if len(focus.units) != 1:
        raise SemsettleError("this page is of one unit: choose it among the units")
    known("unit", focus.units[0], focus.view.units())
    return focus


OnUnit = Annotated[Focus, Depends(_on_one_unit)]


@routes.get("/units")
def units(
    request: Request,
    permissions: Narrowed,
    first: FirstDay = None,
    last: LastDay = None,
    run: OfRun = None,
    find: Name = "",
) -> Response:
    """It is where a unit is chosen, so it lists them all whichever has been."""
    focus = Focus(request, permissions, run or None, first, last)
    holders, sought = focus.permissions.holders(), find.strip().casefold()
    found = [unit for unit in holders if not sought or sought in f"{unit} {focus.names[unit]}".casefold()]
    panel = _units(focus, {unit: holders[unit] for unit in found}, sums.money_of(focus.totals()).by_unit)
    if sought:
        panel = panel.without_total_links()
    hint = no_such_unit(find, holders) if sought and not found else ""
    return page(focus.request, "units", focus=focus, about=focus.about(), panel=panel, hint=hint)


@routes.get("/units/period")
def period(focus: OnUnit) -> Response:
    tables, totals = Sums(focus, focus.lines), focus.totals()
    priced, interval = sums.money_of(totals), money.interval_for(focus.span)
    earned = _earnings(tables, interval)
    return page(
        focus.request,
        "unit_period",
        **unit_frame(focus),
        about=focus.about(),
        earned=earned,
        figures=money.by_time(tables, interval, priced.by_day),
        by_charge=tables.by("charge", priced),
        gaps=tables.gaps(totals.by_unit),
    )


def unit_frame(focus: Focus) -> dict[str, object]:
    """What heads each page of one unit. Its tabs keep to the last day that is shown, and has lines."""
    [unit] = focus.units
    shown, held = focus.span, focus.view.span()
    day = min(shown.last, held.last) if shown.first <= held.last else shown.first
    spans = {"Week": billing_week(day), "Month": month_of(day)}
    return {
        "focus": focus,
        "unit": unit,
        "accounts": focus.permissions.holders()[unit],
        "tabs": [
            ("Day", links.followed(focus.request, "/units/day", day=day)),
            *((name, focus.on(span).period_of({"unit": unit})) for name, span in spans.items()),
        ],
        "tab": next((name for name, span in spans.items() if span == shown), ""),
    }


def _units(focus: Focus, holders: dict[str, list[str]], parts: Sequence[Part]) -> Panel:
    """A unit with no money on these days is listed too."""
    tables, by_unit = Sums(focus, focus.lines), grouped(parts, lambda part: part.unit)
    records = [
        {"unit": unit, "accounts": ", ".join(accounts), **figures}
        for unit, accounts in holders.items()
        for figures in sums.by_currency(by_unit.get(unit, ())) or [{}]
    ]
    columns = [
        Column("unit", link=focus.period_of, lead=True),
        Column("name", optional=True),
        Column("accounts", title="Account"),
        *tables.figure_columns(),
    ]
    rows = Listed.of(records, ("unit", "accounts", *sums.FIGURES))
    return Panel("units", "Charges by unit", columns, rows, more=focus.named, searchable=False)


def _earnings(tables: Sums, interval: str) -> Panel:
    focus = tables.focus

    def of_day(record: Record) -> str:
        if record["first_day"] == record["last_day"]:
            return links.followed(focus.request, "/units/day", day=record["first_day"])
        return links.amended(focus.request, **{"from": record["first_day"], "to": record["last_day"]})

    def report() -> Listed:
        table = earnings(replace(focus.view.books(focus.span, focus.units), by=Interval(interval)))[0]
        return Listed(table.columns, table.rows)

    columns = [
        Column("first_day", Kind.WHEN, "Day" if interval == "day" else "From", link=of_day, lead=True),
        Column("last_day", Kind.WHEN, "To", shown=interval != "day"),
        *in_files("account", "currency"),
        Column(METERED, Kind.NUMBER, summed=True, optional=True),
        Column(EX_ANTE, Kind.MONEY, "Ex-ante trades", summed=True, optional=True),
        tables.column(CHARGED, Kind.MONEY),
        Column(TOTAL, Kind.MONEY, summed=True, main=True),
        Column(CAPTURED, Kind.MONEY, "Captured, a MWh", optional=True),
        Column(LOST, Kind.MONEY, "Lost when turned down", summed=True, only_whole=True, optional=True),
        *in_files("status"),
        Column("note", Kind.PROSE, shown=False),
    ]
    rows = focus.patiently(("earnings", focus.selection), report)
    return Panel("earnings", f"Earnings by {interval}", columns, rows, searchable=False)
