"""Pages from templates, and the files of their tables."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

import semsettle
from semsettle.app.queries.permissions import MOST_LINES_AT_ONCE
from semsettle.charges.catalogue import CHARGES
from semsettle.market.errors import NotFoundError
from semsettle.market.periods import EARLIEST, LATEST, billing_week, day_of, month_of
from semsettle.market.tables import Table, status_of
from semsettle.reports.about import TIMES
from semsettle.web.console import links, wording
from semsettle.web.console.forgery import form_token
from semsettle.web.console.tables.panel import Arranged, Panel
from semsettle.web.console.tables.rows import TooLongError
from semsettle.web.downloads import download
from semsettle.web.failures import Failure
from semsettle.web.gate import cookie_name


def page(request: Request, template: str, failure: Failure | None = None, /, **values: Any) -> Response:
    """Or the file of one of the panels among `values`, if that is what is asked for.

    A workbook's last sheet is `about`, if that is given.
    """
    if request.method == "GET" and not failure and (wanted := request.query_params.get("download")):
        return _file(request, wanted, values)
    context = {
        "permissions": getattr(request.state, "permissions", None),
        "csrf": form_token(request.cookies.get(cookie_name(request), "")),
        "query": request.query_params,
        "kept": links.kept(request),
        "here": partial(links.amended, request),
        "followed": partial(links.followed, request),
        "chips": [] if failure else list(links.chips(request)),
        "arranged": lambda panel: Arranged(panel, request.query_params),
        "failure": failure,
        **values,
    }
    html = _TEMPLATES.get_template(f"{template}.html").render(context)
    return HTMLResponse(html, failure.status if failure else 200, failure and failure.headers)


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)


def refusal(request: Request, failure: Failure) -> Response:
    if failure.status != 401:
        return page(request, "failure", failure)
    wanted = links.moved(request, request.scope["path"]) if request.method == "GET" else "/"
    return go_to(links.link("/sign-in", then=wanted != "/" and wanted))


def still_working(request: Request, error: Exception) -> Response:
    answer = page(request, "working")
    answer.status_code, answer.headers["Refresh"] = 202, "0"
    return answer


def _file(request: Request, wanted: str, values: Mapping[str, Any]) -> Response:
    name, _, format = wanted.rpartition(".")
    panel = next((own for own in _panels(values) if own.name == name), None)
    if panel is None or format not in ("csv", "xlsx"):
        raise NotFoundError(f"this page has no file {wanted[:60]!r}")
    table = Arranged(panel, request.query_params)
    if format == "csv":
        return download(name, "csv", [table.file()])
    if table.footer and table.footer.rows > MOST_LINES_AT_ONCE:
        raise TooLongError(MOST_LINES_AT_ONCE, "made a workbook")
    about = [
        *(values["about"].rows if "about" in values else [TIMES]),
        *((f"Filter: {chip.label}", chip.value) for chip in links.chips(request) if chip.heeded),
        *[("Filter: rows with", table.sought)] * bool(table.sought),
    ]
    sheets = [table.file(with_names=True), *[table.file_of_totals()] * bool(table.totals)]
    return download(name, "xlsx", [*sheets, Table("About", ("item", "value"), about)])


def _panels(values: Mapping[str, Any]) -> Iterator[Panel]:
    for value in values.values():
        yield from (own for own in (value if isinstance(value, list) else [value]) if isinstance(own, Panel))


_OTHER_FILTERS = (day_of, billing_week, month_of, status_of)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update({function.__name__: function for function in (*wording.FILTERS, *_OTHER_FILTERS)})
_TEMPLATES.globals.update(
    link=links.link, charges=CHARGES, version=semsettle.__version__, earliest=EARLIEST, latest=LATEST
)
