"""Pages from templates."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

import semsettle
from semsettle.charges.catalogue import CHARGES
from semsettle.market.periods import EARLIEST, LATEST, billing_week, day_of, month_of
from semsettle.market.tables import status_of
from semsettle.web.console import links, wording
from semsettle.web.console.forgery import form_token
from semsettle.web.console.tables.arranging import Paged
from semsettle.web.console.tables.files import file_of
from semsettle.web.console.tables.panel import Panel
from semsettle.web.failures import Failure
from semsettle.web.gate import cookie_name


def page(request: Request, template: str, failure: Failure | None = None, /, **values: Any) -> Response:
    """Or the file of one of the panels among `values`, if that is what is asked for.

    A workbook's last sheet is `about`, if that is given.
    """
    if request.method == "GET" and not failure and request.query_params.get("download"):
        return file_of(request, _panels(values), values.get("about"))
    context = {
        "permissions": getattr(request.state, "permissions", None),
        "csrf": form_token(request.cookies.get(cookie_name(request), "")),
        "query": request.query_params,
        "kept": links.kept(request),
        "here": partial(links.amended, request),
        "followed": partial(links.followed, request),
        "chips": [] if failure else list(links.chips(request)),
        "paged": lambda panel: Paged(panel, request.query_params),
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
