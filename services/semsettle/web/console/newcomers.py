"""An invented week, with which to try an empty store."""

from datetime import date
from functools import cache
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from fastapi import APIRouter, Response

from semsettle.web.downloads import attachment

routes = APIRouter()

_SUNDAY = date(2026, 6, 7)


@routes.get("/data/invented-week.zip")
def invented_week() -> Response:
    return attachment("invented-week.zip", "application/zip", [_zipped()])


@cache
def _zipped() -> bytes:
    from semsettle.simulator.market import write_market

    content = BytesIO()
    with TemporaryDirectory() as folder, ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for file in write_market(Path(folder), units=12, days=7, seed=1, first_day=_SUNDAY):
            archive.write(file, file.name)
    return content.getvalue()
