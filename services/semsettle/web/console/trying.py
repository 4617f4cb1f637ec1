"""What-if and calibration against a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response, UploadFile

from semsettle.app.audit.comparing import moved_lines
from semsettle.app.bills.choices import HALF_A_CENT, By, Matching
from semsettle.app.queries import trying
from semsettle.gateway.bills.reading import read_bill
from semsettle.ledger.statements import StatementRow
from semsettle.market.errors import SemsettleError
from semsettle.web.console.answers import held_answer
from semsettle.web.console.changes import summary_panels
from semsettle.web.console.links import amended
from semsettle.web.console.rendering import page
from semsettle.web.console.tables.columns import Kind
from semsettle.web.console.tables.panel import Panel
from semsettle.web.downloads import download
from semsettle.web.failures import failure_of
from semsettle.web.parameters import MaybeDay, Name, Narrowed, Tolerance, uploaded

routes = APIRouter()


@routes.get("/runs/{name}/whatif")
def whatif_form(request: Request, permissions: Narrowed, name: str) -> Response:
    return page(request, "run_whatif", run=permissions.issued(name))


@routes.post("/runs/{name}/whatif")
def whatif(
    request: Request,
    permissions: Narrowed,
    name: str,
    files: list[UploadFile] | None = None,
    rules: UploadFile | None = None,
    format: Annotated[Literal["", "xlsx"], Form()] = "",
) -> Response:
    run, facts = permissions.issued(name), [uploaded(file) for file in files or () if file.filename]
    overlay = uploaded(rules) if rules and rules.filename else None
    try:
        tried, warnings = trying.whatif(permissions, name, facts, overlay)
    except SemsettleError as error:
        return page(request, "run_whatif", failure_of(request, error), run=run)
    if format:
        return download(f"whatif-{name}", format, [tried.moved_lines(), *tried.summary().sheets()])
    names = [file for file, _ in (*facts, *filter(None, [overlay]))]
    moved, summary, about = tried.moved, tried.summary(), tried.about()

    def answer(again: Request, only: Mapping[str, str]) -> Response:
        def is_wanted(line: StatementRow) -> bool:
            return only.items() <= {**line._asdict(), "cause": summary.cause_of(line)}.items()

        kept = list(filter(is_wanted, moved)) if only else moved
        shown = {
            "summaries": summary_panels(summary.of(kept), partial(amended, again)),
            "moves": _moves(kept),
        }
        return page(again, "run_whatif", run=run, names=names, warnings=warnings, about=about, **shown)

    return held_answer(request, answer, len(moved))


@routes.get("/runs/{name}/calibration")
def calibration_form(request: Request, permissions: Narrowed, name: str) -> Response:
    return page(request, "run_calibration", run=permissions.issued(name), asked=Matching())


@routes.post("/runs/{name}/calibration")
def calibrate(
    request: Request,
    permissions: Narrowed,
    name: str,
    file: list[UploadFile],
    by: Annotated[By, Form()] = By.LINE,
    flip_signs: Annotated[bool, Form()] = False,
    tolerance: Annotated[Tolerance, Form()] = HALF_A_CENT,
    unit: Annotated[Name, Form()] = "",
    charge: Annotated[Name, Form()] = "",
    first: Annotated[MaybeDay, Form()] = None,
    last: Annotated[MaybeDay, Form()] = None,
) -> Response:
    units, charges = ((one,) if one else () for one in (unit, charge))
    run, asked = permissions.issued(name), Matching(by, flip_signs, tolerance, units, charges, first, last)
    try:
        bill = read_bill(list(map(uploaded, file)), saved=permissions.mappings())
        found = trying.calibration(permissions, name, bill, asked)
    except SemsettleError as error:
        return page(request, "run_calibration", failure_of(request, error), run=run, asked=asked)
    told = {
        "headline": f"{bill.name}: {found.headline()}",
        "remarks": [*bill.warnings, *found.hints],
        "overlay": found.overlay() if found.chosen else "",
        "tried": Panel.of("tried", found.table()),
    }
    return held_answer(
        request, lambda again, _: page(again, "run_calibration", run=run, asked=asked, **told), 0
    )


def _moves(lines: Sequence[StatementRow]) -> Panel:
    money = {
        name: {"kind": Kind.MONEY, "main": name == "change"} for name in ("previous", "amount", "change")
    }
    table = replace(moved_lines(lines), title="The lines that would move")
    return Panel.of("moves", table, money, charge={"lead": True}, currency={"shown": False}, **money)
