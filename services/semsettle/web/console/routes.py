"""The console as one router."""

from pathlib import Path

from fastapi import APIRouter, Depends, FastAPI
from fastapi.staticfiles import StaticFiles

from semsettle.web.console import (
    answers,
    calendar,
    changes,
    data,
    deliveries,
    explanation,
    lines,
    newcomers,
    overview,
    queries,
    reconciling,
    reference,
    reports,
    runs,
    signing_in,
    statements,
    trying,
    unit_day,
    units,
    uploading,
)
from semsettle.web.console.forgery import refuse_forgery

_PAGES = (
    *(signing_in, overview, newcomers, lines, explanation, units, unit_day),
    *(runs, statements, changes, trying, calendar, reconciling, queries),
    *(uploading, deliveries, data, answers, reports, reference),
)


def add_console(app: FastAPI) -> None:
    pages = APIRouter(dependencies=[Depends(refuse_forgery)], include_in_schema=False)
    for module in _PAGES:
        pages.include_router(module.routes)
    app.include_router(pages)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
