"""What is still missing, and the rules in force."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from semsettle.app.exploring.selections import SelectedLines
from semsettle.app.queries.permissions import asked_days
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.reports.gaps import GAP_COLUMNS, gaps_in
from semsettle.reports.rules import rules_in_force
from semsettle.web.console import links
from semsettle.web.console.focus import Focus, OnEither
from semsettle.web.console.rendering import page
from semsettle.web.console.sums import Sums
from semsettle.web.console.tables.columns import Column, Kind
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.parameters import MaybeDay, OfRun, Reader

routes = APIRouter()


@routes.get("/data/gaps")
def gaps(focus: OnEither) -> Response:
    columns = [
        Column("account"),
        Column(
            "unit",
            link=lambda gap: links.unit_day(focus.request, {**gap, "start": gap["from"]}, focus.run),
            detail="name",
            lead=True,
        ),
        Column("status", Kind.BADGE, main=True),
        Column("cause", Kind.PROSE),
        *(Column(name, Kind.WHEN) for name in ("from", "until")),
        Column("periods", Kind.COUNT, summed=True),
        Column("charges", Kind.PROSE),
    ]
    ranges = focus.patiently(("gaps", focus.selection), partial(_ranges, focus))
    causes = Sums(focus, focus.lines).gaps(focus.totals().by_unit)
    return page(
        focus.request,
        "gaps",
        focus=focus,
        about=focus.about(),
        causes=replace(causes, title="By cause"),
        ranges=Panel("gaps", "By unit and time", columns, ranges, more=focus.named),
        empty_days=focus.view.empty_days(focus.span),
    )


@routes.get("/data/rules")
def rules(
    request: Request, permissions: Reader, day: Annotated[MaybeDay, Query()] = None, run: OfRun = None
) -> Response:
    view = permissions.view(run)
    day = day or asked_days(view, None, None).last
    table = rules_in_force(view.processor.rulebook, day)
    panel = Panel.of(
        "rules",
        table.only("parameter", "value", "from", "until", "basis", "meaning", "citation"),
        value={"kind": Kind.PROSE, "main": True},
        until={"optional": True},
        meaning={"kind": Kind.PROSE, "title": "Meaning and citation", "detail": "citation"},
        citation={"shown": False},
    )
    return page(request, "rules", day=day, panel=replace(panel, title="Parameters", rows_a_page=250))


def _ranges(focus: Focus) -> Listed:
    """Only the blocks that have a gap are read."""
    lines = SelectedLines(focus.view, focus.selection)
    return Listed(GAP_COLUMNS, gaps_in(lines.results_with(PENDING, ESTIMATED)))
