"""The lines of the position or of a run: narrowed, sorted and summed in any way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from semsettle.app.exploring.ordering import Order
from semsettle.app.exploring.parts import count
from semsettle.app.exploring.ranking import first_lines, in_order
from semsettle.app.exploring.selections import EVERY_CHARGE, SelectedLines, Selection
from semsettle.app.queries.permissions import MOST_LINES_AT_ONCE
from semsettle.app.runs.documents import dues
from semsettle.charges.catalogue import CHARGES, FAMILIES, MONEY, charge_named
from semsettle.ledger.statements import REVERSAL
from semsettle.market.lines import PENDING
from semsettle.market.periods import day_of
from semsettle.market.spelling import known
from semsettle.market.tables import MarkedCell
from semsettle.web.console import links, sums, wording
from semsettle.web.console.focus import Focus, OnEither, OnPosition
from semsettle.web.console.rendering import go_to, page
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Cells, Footer, Rows, TooLongError
from semsettle.web.parameters import BLANK_IS_NONE, Cause, Currency, Flag, LineStatus, Names, named

routes = APIRouter()

_SHOWN = {"money": frozenset(MONEY), "workings": EVERY_CHARGE.difference(MONEY), "all": EVERY_CHARGE}


@dataclass
class _Narrowing:
    """`due` keeps the accounts that a run makes `paying` or `paid`, in the currency."""

    charge: Names = None
    family: Names = None
    show: Annotated[Literal["money", "workings", "all"] | None, BLANK_IS_NONE, Query()] = None
    currency: Annotated[Currency | None, BLANK_IS_NONE, Query()] = None
    status: Annotated[LineStatus | None, BLANK_IS_NONE, Query()] = None
    cause: Cause = ""
    changed: Annotated[Flag, Query()] = False
    due: Annotated[Literal["paying", "paid"] | None, BLANK_IS_NONE, Query()] = None

    def charges(self) -> frozenset[str]:
        """Money, unless a working is asked for by its name or with `show`."""
        chosen = frozenset(charge_named(name).name for name in named(self.charge))
        families = [FAMILIES[known("family", name, FAMILIES)] for name in named(self.family)]
        of_families = frozenset(charge.name for family in families for charge in family.charges)
        sort = _SHOWN[self.show or ("all" if chosen else "money")]
        return sort & (chosen or EVERY_CHARGE) & (of_families or EVERY_CHARGE)


Narrowing = Annotated[_Narrowing, Depends()]
Grouping = Annotated[Literal[sums.GROUPINGS] | None, BLANK_IS_NONE, Query()]  # type: ignore[valid-type]


@routes.get("/lines")
def of_the_position(focus: OnEither, narrowing: Narrowing, by: Grouping = None) -> Response:
    if focus.view.run:
        return go_to(links.moved(focus.request, links.lines(focus.view.run.name), "run"))
    if narrowing.changed or narrowing.due:
        return go_to(links.moved(focus.request, "/lines", "changed", "due"))
    return _page(focus, narrowing, by, "lines")


@routes.get("/runs/{name}/lines")
def of_a_run(focus: OnPosition, narrowing: Narrowing, name: str, by: Grouping = None) -> Response:
    permissions, run = focus.permissions, focus.permissions.issued(name)
    if narrowing.due:
        accounts = [
            due.account
            for due in dues(permissions.deployment, run, permissions.outcome(run))
            if due.pay_by
            and due.to_operator == (narrowing.due == "paying")
            and narrowing.currency in (None, due.currency)
        ]
        permissions = replace(permissions, accounts=accounts)
    return _page(replace(focus, permissions=permissions, run=run.name), narrowing, by, "run_lines")


def _page(focus: Focus, narrowing: _Narrowing, by: str | None, template: str) -> Response:
    selection = Selection(
        *(focus.span, focus.units, narrowing.charges(), narrowing.currency or ""),
        *(narrowing.status or "", narrowing.cause, narrowing.changed),
    )
    asked = {**vars(narrowing), "changed": narrowing.changed and "yes"}
    if by:
        panel = sums.Sums(focus, partial(focus.lines, **asked)).by(by, focus.totals(selection))
    else:
        panel = _panel(focus, selection)
    shown = {"panel": panel, "by": by, "groupings": sums.GROUPINGS, "about": focus.about()}
    return page(focus.request, template, focus=focus, run=focus.view.run, **shown)


class _Lines(Rows):
    def __init__(self, focus: Focus, selection: Selection) -> None:
        self._focus, self._selected = focus, SelectedLines(focus.view, selection)
        self.fields = self._selected.fields

    def first(self, order: Order, count: int) -> Sequence[Cells]:
        about = ("lines", self._selected.selection, order, count)
        return self._focus.patiently(about, partial(first_lines, self._selected, order, count))

    def every(self, order: Order) -> Iterable[Cells]:
        if not order.column:
            return self._selected.lines()
        if self.footer(()).rows > MOST_LINES_AT_ONCE:
            raise TooLongError(MOST_LINES_AT_ONCE, "sorted for a file")
        return in_order(list(self._selected.lines()), order)

    def footer(self, summed: Sequence[str]) -> Footer:
        if (parts := self._selected.sealed_totals()) is None:
            parts = list(self._focus.totals(self._selected.selection).by_unit)
        wanted = ("currency", *summed)
        totals = [{name: total[name] for name in wanted} for total in sums.by_currency(parts)]
        return Footer(count(parts), totals)


def _panel(focus: Focus, selection: Selection) -> Panel:
    run = focus.view.run
    names = {other.id: other.name for other in focus.permissions.runs()} if run else {}

    def why(line: Record) -> str:
        return "" if line["note"] == REVERSAL else links.explanation(focus.request, line, focus.run)

    def why_before(line: Record) -> str:
        base = run.base_on(day_of(wording.instant(line["start"]))) if run else ""
        return (
            links.explanation(focus.request, line, names[base]) if base and line["previous"] != "0.00" else ""
        )

    def more(line: Record) -> Record:
        figure = "amount" if line["currency"] else "quantity"
        measure = CHARGES[line["charge"]].measure if line["quantity"] else ""
        marked = {figure: MarkedCell("", PENDING)} if line["status"] == PENDING else {}
        return {**focus.named(line), "measure": measure, **marked}

    changes = [
        Column("previous", Kind.MONEY, link=why_before, summed=True, shown=bool(run and run.bases)),
        Column("change", Kind.MONEY, summed=True, shown=bool(run and run.bases)),
    ]
    columns = [
        Column("account"),
        Column("unit", link=partial(links.unit_day, focus.request, run=focus.run), detail="name"),
        Column("charge", Kind.CHARGE, lead=True),
        Column("start", Kind.WHEN),
        Column(
            "quantity",
            Kind.NUMBER,
            link=lambda line: "" if line["currency"] else why(line),
            detail="measure",
            summed=True,
        ),
        Column("amount", Kind.MONEY, link=why, summed=True, main=True),
        *changes * bool(run),
        *in_files("currency"),
        Column("status", Kind.BADGE),
        Column("note", Kind.PROSE, optional=True),
    ]
    return Panel(
        "lines", "Lines", columns, _Lines(focus, selection), "Follow an amount to its explanation.", more
    )
