"""Summing up a rerun, what-if and calibration. None of them stores anything."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Response, UploadFile
from pydantic import Field

from semsettle.app.queries import trying
from semsettle.app.queries.paging import paged_in_order
from semsettle.web.api.models import (
    Body,
    Number,
    Page,
    StatementLine,
)
from semsettle.web.api.pages import Asked
from semsettle.web.api.reconciliation import AskedMatching, UploadedBill
from semsettle.web.downloads import AS_FILES, download
from semsettle.web.parameters import BLANK_IS_NONE, FileFormat, Name, Narrowed, uploaded

routes = APIRouter(prefix="/api/v1", tags=["Audit"])

MaybeCount = Annotated[int | None, BLANK_IS_NONE]


class Movement(Body):
    """The lines whose money one cause, or several together, moved. Those `now_pending` lost their amounts."""

    cause: str
    account: str
    unit: str
    charge: str
    currency: str
    lines: int
    now_pending: int
    change: Number


class Summary(Body):
    summary: list[Movement]


class WhatIf(Page[StatementLine], Summary):
    """The items are the lines whose money would move, with the run's own amounts as `previous`."""

    warnings: list[str]


class Tried(Body):
    """`gained` and `lost` are the lines that it makes match, or differ, by itself. One that is chosen is
    `needed_by` the lines that would differ without it. `tried` is null if no better value was found."""

    parameter: str
    first: date = Field(alias="from")
    last: date = Field(alias="until")
    ours: str
    basis: str
    tried: Annotated[str | None, BLANK_IS_NONE]
    gained: MaybeCount
    lost: MaybeCount
    needed_by: MaybeCount
    verdict: str


class Calibration(Body):
    headline: str
    lines: int = Field(description="Those of the bill that can be compared.")
    matched_before: int
    matched_after: int
    tried: list[Tried]
    overlay: str | None = Field(description="The best, as TOML. Null if nothing fits.")
    hints: list[str]
    warnings: list[str]


@routes.get("/runs/{name}/diff/summary", response_model=Summary, responses=AS_FILES)
def summarise_moves(
    permissions: Narrowed, name: str, since: Annotated[Name, Query(min_length=1)], format: FileFormat = "json"
) -> Summary | Response:
    """The money that moved from run `since` to this one, by cause, unit and charge."""
    summary = trying.rerun_summary(permissions, since, name)
    if format != "json":
        return download(f"changes-{name}", format, summary.sheets())
    return Summary(summary=Movement.listed(summary.detail().rows))


@routes.post("/runs/{name}/whatif", response_model=WhatIf, responses=AS_FILES)
def try_whatif(
    permissions: Narrowed,
    name: str,
    paging: Asked,
    files: list[UploadFile] | None = None,
    rules: UploadFile | None = None,
    format: FileFormat = "json",
) -> WhatIf | Response:
    """Settles the run again with more `files` or other `rules`. A participant may try only its own units.

    As CSV it is the lines that would move. As XLSX it has the summary too.
    """
    tried, warnings = trying.whatif(
        permissions, name, list(map(uploaded, files or ())), uploaded(rules) if rules else None
    )
    if format != "json":
        sheets = tried.summary().sheets() if format == "xlsx" else ()
        return download(f"whatif-{name}", format, [tried.moved_lines(), *sheets])
    summary = Movement.listed(tried.summary().detail().rows)
    return WhatIf.model_validate(
        {**vars(paged_in_order(tried.moved, paging)), "summary": summary, "warnings": warnings}
    )


@routes.post("/runs/{name}/calibration")
def calibrate(permissions: Narrowed, name: str, bill: UploadedBill, matching: AskedMatching) -> Calibration:
    """The choices and rates that best reproduce the operator's bill, as an overlay."""
    found = trying.calibration(permissions, name, bill, matching)
    return Calibration(
        headline=found.headline(),
        lines=found.lines,
        matched_before=found.before,
        matched_after=found.after,
        tried=Tried.listed(found.tried),
        overlay=found.overlay(),
        hints=list(found.hints),
        warnings=list(bill.warnings),
    )
