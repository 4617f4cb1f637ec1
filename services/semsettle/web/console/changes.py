"""What changed since an earlier run, and why."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from semsettle.app.audit.comparing import Difference, Move
from semsettle.app.audit.summarising import Summary
from semsettle.app.queries import trying
from semsettle.app.queries.permissions import MOST_LINES_AT_ONCE
from semsettle.charges.catalogue import charge_named
from semsettle.ledger.runs import ISSUED, Run
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import day_of
from semsettle.market.tables import MarkedCell, Table
from semsettle.web.console import links, wording
from semsettle.web.console.focus import Focus, OnPosition
from semsettle.web.console.rendering import page
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed, Rows, Streamed, at_most
from semsettle.web.downloads import download
from semsettle.web.parameters import BLANK_IS_NONE, Cause, Currency, Flag, Name, Names, Narrowed, named

routes = APIRouter()

_FIELDS = Move._fields[:-1]
_SUMMARIES = ("by_cause", "by_charge", "by_unit")
_PLACES = ("account", "unit", "charge", "currency", "cause")


@dataclass
class _Narrowing:
    """`changed` leaves out the lines whose money stayed as it was."""

    charge: Names = None
    currency: Annotated[Currency | None, BLANK_IS_NONE, Query()] = None
    cause: Cause = ""
    changed: Annotated[Flag, Query()] = False


@routes.get("/runs/{name}/changes")
def changes(
    focus: OnPosition, narrowing: Annotated[_Narrowing, Depends()], name: str, since: Name = ""
) -> Response:
    permissions, run = focus.permissions, focus.permissions.issued(name)
    focus = replace(focus, run=run.name)
    earlier = [other.name for other in reversed(permissions.runs()) if _resettles(run, other)]
    if not (since := since or next(iter(earlier), "")):
        return page(focus.request, "run_changes", run=run, panel=None)
    difference, admits = Difference(permissions.view(since), focus.view), _filter(focus, narrowing)
    rows: Rows
    try:
        permissions.check_size(run, "a summary")
    except SemsettleError as error:
        if narrowing.cause:
            raise

        def stream() -> Iterable[tuple[str, ...]]:
            return (move[:-1] for move in difference.moves(sorted(focus.units) or None) if admits(move))

        rows = Streamed(_FIELDS, stream, lambda: at_most(MOST_LINES_AT_ONCE, stream()))
        summaries, unsummed = [], str(error)
    else:
        moves, summary = focus.patiently(("changes", since), partial(_summed, difference))
        kept = [move for move in moves if admits(move) and narrowing.cause in ("", summary.cause_of(move))]
        rows, unsummed = Listed(_FIELDS, (move[:-1] for move in kept)), ""
        summaries = summary_panels(summary.of(kept), partial(links.amended, focus.request, changed="yes"))
    return page(
        focus.request,
        "run_changes",
        focus=focus,
        run=run,
        about=difference.about(),
        earlier=earlier,
        since=since,
        panel=_moves(focus, since, difference, rows),
        summaries=summaries,
        unsummed=unsummed,
    )


@routes.get("/runs/{name}/changes.xlsx")
def summary_file(permissions: Narrowed, name: str, since: Name) -> Response:
    return download(f"changes-{name}", "xlsx", trying.rerun_summary(permissions, since, name).sheets())


def summary_panels(summary: Summary, lines: Callable[..., str]) -> list[Panel]:
    """`lines` gives the address of the lines that moved, under more filters."""

    def leads(row: Record) -> str:
        return lines(**{name: row[name] for name in _PLACES if name in row}) + "#moves"

    def panel(name: str, table: Table) -> Panel:
        both = {"link": leads, "total_link": leads}
        return Panel.of(
            name,
            table,
            table.numbers,
            currency={"shown": False},
            **{name.removeprefix("by_"): {"lead": True}},
            lines={"kind": Kind.COUNT, **both},
            now_pending={"kind": Kind.COUNT, "optional": True},
            change={"kind": Kind.MONEY, "main": True, **both},
        )

    tables = zip(_SUMMARIES, summary.tables(), strict=False)
    return [replace(panel(name, table), rows_a_page=10) for name, table in tables if table.rows]


def _summed(difference: Difference) -> tuple[list[Move], Summary]:
    moves = list(difference.moves())
    return moves, difference.summary(moves)


def _filter(focus: Focus, narrowing: _Narrowing) -> Callable[[Move], bool]:
    charges = {charge_named(name).name for name in named(narrowing.charge)}
    all_days = not (focus.first or focus.last)
    return lambda move: (
        (not focus.units or move.unit in focus.units)
        and (not charges or move.charge in charges)
        and narrowing.currency in (None, move.currency)
        and (not narrowing.changed or move.change not in ("", "0.00"))
        and (all_days or focus.span.holds(day_of(wording.instant(move.start))))
    )


def _moves(focus: Focus, since: str, difference: Difference, rows: Rows) -> Panel:
    def more(move: Record) -> Record:
        before, after = ("previous", "amount") if move["currency"] else ("quantity_before", "quantity")
        statuses = {before: move["status_before"], after: move["status"]}
        marked = {name: MarkedCell(move[name], status) for name, status in statuses.items() if status}
        return {**focus.named(move), **marked, "causes": difference.with_causes(Move(**move)).causes}

    def side(name: str, kind: Kind, title: str, run: str | None) -> Column:
        is_money = kind is Kind.MONEY

        def why(move: Record) -> str:
            return links.explanation(focus.request, move, run) if bool(move["currency"]) == is_money else ""

        return Column(name, kind, title, link=why, summed=is_money, optional=not is_money)

    columns = [
        *in_files("account"),
        Column("unit", link=partial(links.unit_day, focus.request, run=focus.run), detail="name"),
        Column("charge", Kind.CHARGE, lead=True),
        Column("start", Kind.WHEN),
        side("quantity_before", Kind.NUMBER, "Quantity before", since),
        side("quantity", Kind.NUMBER, "Quantity", focus.run),
        side("previous", Kind.MONEY, f"In {since}", since),
        side("amount", Kind.MONEY, f"In {focus.run}", focus.run),
        Column("change", Kind.MONEY, summed=True, main=True),
        *in_files("currency", "status_before", "status"),
        Column("causes", Kind.PROSE, "Why"),
    ]
    return Panel("moves", "Lines that changed", columns, rows, more=more, rows_a_page=10, searchable=False)


def _resettles(run: Run, other: Run) -> bool:
    before = other.state == ISSUED and (other.number or 0) < (run.number or 0)
    return before and other.span.first <= run.span.last and run.span.first <= other.span.last
