"""The console as one router."""

from pathlib import Path

from fastapi import APIRouter, Depends, FastAPI
from fastapi.staticfiles import StaticFiles

from semsettle.web.console import (
    calendar,
    data,
    deliveries,
    position,
    queries,
    reconciling,
    reference,
    reports,
    runs,
    signing_in,
    trying,
    units,
    uploading,
)
from semsettle.web.console.forgery import refuse_forgery


def add_console(app: FastAPI) -> None:
    pages = APIRouter(dependencies=[Depends(refuse_forgery)], include_in_schema=False)
    for module in (
        signing_in,
        position,
        units,
        runs,
        trying,
        reconciling,
        queries,
        uploading,
        deliveries,
        data,
        reports,
        reference,
    ):
        pages.include_router(module.routes)
    pages.include_router(calendar.routes)
    app.include_router(pages)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
