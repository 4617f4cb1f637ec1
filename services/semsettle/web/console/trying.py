"""What-if and calibration against a run, and the summary of a rerun as a file."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response, UploadFile

from semsettle.app.bills.choices import HALF_A_CENT, By, Matching
from semsettle.app.queries import trying
from semsettle.gateway.bills.reading import read_bill
from semsettle.market.errors import SemsettleError
from semsettle.web.console.rendering import page
from semsettle.web.downloads import download
from semsettle.web.failures import failure_of
from semsettle.web.parameters import MaybeDay, Name, Narrowed, Tolerance, uploaded

routes = APIRouter()


@routes.get("/runs/{name}/changes.xlsx")
def summary_file(permissions: Narrowed, name: str, since: Name) -> Response:
    return download(f"changes-{name}", "xlsx", trying.rerun_summary(permissions, since, name).sheets())


@routes.get("/runs/{name}/whatif")
def whatif_form(request: Request, permissions: Narrowed, name: str) -> Response:
    return page(request, "run_whatif", run=permissions.issued(name), tried=None)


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
        return page(request, "run_whatif", failure_of(request, error), run=run, tried=None)
    if format:
        return download(f"whatif-{name}", format, [tried.moved_lines(), *tried.summary().sheets()])
    names = [file for file, _ in (*facts, *filter(None, [overlay]))]
    return page(request, "run_whatif", run=run, tried=tried, names=names, warnings=warnings)


@routes.get("/runs/{name}/calibration")
def calibration_form(request: Request, permissions: Narrowed, name: str) -> Response:
    return page(request, "run_calibration", run=permissions.issued(name), asked=Matching(), found=None)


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
        return page(request, "run_calibration", failure_of(request, error), run=run, asked=asked, found=None)
    return page(request, "run_calibration", run=run, asked=asked, found=found, bill=bill)
