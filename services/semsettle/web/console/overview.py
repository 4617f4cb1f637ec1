"""The overview: how the portfolio did, and what needs its analyst."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial

from fastapi import APIRouter, Response

from semsettle.app.disputes.desk import WantedQueries
from semsettle.app.exploring.parts import Part, Totals, grouped
from semsettle.app.runs.calendar import Slot
from semsettle.ledger.queries import Status
from semsettle.market.errors import UnavailableError
from semsettle.market.tables import MarkedCell, status_of, worst
from semsettle.market.totals import cents_text
from semsettle.web.console import links, sums, wording
from semsettle.web.console.charts import money
from semsettle.web.console.focus import Focus, OnPosition
from semsettle.web.console.rendering import page
from semsettle.web.console.sums import Sums
from semsettle.web.console.tables.columns import Column, Kind, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.parameters import Today

routes = APIRouter()

_ROWS_A_CARD = 10
_MOST_MOVERS = 100
_AWAITING_AN_ANSWER = (Status.OPEN, Status.RAISED)


@routes.get("/")
def overview(focus: OnPosition, today: Today) -> Response:
    status = focus.permissions.status()
    if not status.days:
        return page(focus.request, "welcome", status=status)
    tables, totals = Sums(focus, focus.lines), focus.totals()
    priced, interval = sums.money_of(totals), money.interval_for(focus.span)
    short = partial(replace, rows_a_page=_ROWS_A_CARD)
    return page(
        focus.request,
        "overview",
        focus=focus,
        about=focus.about(),
        status=status,
        net=sums.by_currency(priced.by_unit),
        doubts=sums.doubts(totals.by_unit),
        figures=money.by_time(tables, interval, priced.by_day),
        by_charge=tables.by("charge", priced),
        by_time=replace(tables.by(interval, priced), rows_a_page=14),
        by_account=short(tables.by("account", priced)),
        movers=short(_movers(focus, priced.by_unit)),
        gaps=tables.gaps(totals.by_unit),
        queries=_open_queries(focus),
        due=_runs_due(focus, today),
    )


def _movers(focus: Focus, now: Sequence[Part]) -> Panel:
    """Against the days before, if both are settled in full: a change against half a week would mislead."""
    if before := focus.beside(-1):
        earlier = focus.on(before)
        if all((held := side.coverage()) and held.complete for side in (focus, earlier)):
            return _compared(focus, earlier, now, sums.money_of(earlier.totals()).by_unit)
    largest = Sums(focus, focus.lines).by("unit", Totals(now, ()), largest_first=True)
    return replace(largest, title="Largest amounts", about="Movers need two whole periods to compare.")


def _compared(focus: Focus, earlier: Focus, now: Sequence[Part], then: Sequence[Part]) -> Panel:
    sides = [grouped(parts, lambda part: (part.unit, part.charge, part.currency)) for parts in (then, now)]
    changes = {
        key: sum(part.cents for part in sides[1].get(key, ()))
        - sum(part.cents for part in sides[0].get(key, ()))
        for key in {*sides[0], *sides[1]}
    }
    moved = sorted((key for key in changes if changes[key]), key=lambda key: (-abs(changes[key]), key))
    rows = []
    for key in moved[:_MOST_MOVERS]:
        amounts = [sums.amount(side[key]) if key in side else "" for side in sides]
        status = worst(map(status_of, amounts))
        rows.append((*key, *amounts, MarkedCell(cents_text(changes[key]), status)))
    columns = [
        Column("unit", link=focus.period_of, detail="name", lead=True),
        Column("charge", Kind.CHARGE),
        *(
            Column(name, Kind.MONEY, link=Sums(side, side.lines).to_lines())
            for name, side in (("before", earlier), ("amount", focus))
        ),
        Column("change", Kind.MONEY, main=True),
        *in_files("currency"),
    ]
    fields = ("unit", "charge", "currency", "before", "amount", "change")
    about = f"Up to {_MOST_MOVERS}, against {wording.days(earlier.span)}."
    return Panel("movers", "Largest movers", columns, Listed(fields, rows), about, focus.named)


def _open_queries(focus: Focus) -> tuple[int, str]:
    """Of any day, as a query outlives its week. With the address of their list."""
    account = focus.request.query_params.get("account", "")
    found = focus.permissions.desk().queries(WantedQueries(_AWAITING_AN_ANSWER, account, focus.units))
    return len(found), links.link("/queries", status=_AWAITING_AN_ANSWER, account=account, unit=focus.units)


def _runs_due(focus: Focus, today: date) -> list[Slot] | None:
    """None while the facts cannot be read."""
    with suppress(UnavailableError):
        return focus.permissions.calendar(today).outstanding()
    return None
