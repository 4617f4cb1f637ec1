"""Templates, and the links between pages."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

import jinja2
from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

import semsettle
from semsettle.app.queries.paging import Paging
from semsettle.charges.catalogue import CHARGES
from semsettle.market.periods import EARLIEST, LATEST, day_of
from semsettle.web.console import wording
from semsettle.web.console.forgery import form_token
from semsettle.web.failures import Failure
from semsettle.web.gate import cookie_name
from semsettle.web.parameters import Cursor

ROWS_A_PAGE = 50


async def _paging(cursor: Cursor = None) -> Paging:
    return Paging(cursor, ROWS_A_PAGE)


Shown = Annotated[Paging, Depends(_paging)]


def link(path: str, **query: object) -> str:
    """Users' names go only in the query, where a slash or a dot means nothing."""
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def page(request: Request, template: str, failure: Failure | None = None, /, **values: Any) -> Response:
    context = {
        "permissions": getattr(request.state, "permissions", None),
        "csrf": form_token(request.cookies.get(cookie_name(request), "")),
        "query": request.query_params,
        "here": partial(amended, request),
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
    wanted = amended(request) if request.method == "GET" else "/"
    return go_to(link("/sign-in", then=wanted != "/" and wanted))


def amended(request: Request, at: str = "", **changes: object) -> str:
    query = {**{name: request.query_params.getlist(name) for name in request.query_params}, **changes}
    given = urlencode({name: value for name, value in query.items() if value and value != [""]}, doseq=True)
    return (at or request.scope["path"]) + (given and f"?{given}")


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update({function.__name__: function for function in (*wording.FILTERS, day_of)})
_TEMPLATES.globals.update(
    link=link, charges=CHARGES, version=semsettle.__version__, earliest=EARLIEST, latest=LATEST
)
