"""Addresses, and the filters that follow a reader from page to page."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from urllib.parse import urlencode

from fastapi import Request

from semsettle.market.periods import day_of
from semsettle.web.console import wording
from semsettle.web.parameters import taken_by

FOLLOWING = {"account": "Account", "unit": "Unit", "from": "From", "to": "To", "run": "Run"}

_NARROWING = {
    "charge": "Charge",
    "family": "Family",
    "currency": "Currency",
    "status": "Status",
    "cause": "Cause",
    "verdict": "Verdict",
    "changed": "Changed",
    "due": "Accounts that are",
    "kind": "Kind",
    "show": "Lines",
    "find": "Unit or name",
    "reference": "Reference",
    "saved": "Saved bill",
    "unchecked": "Unchecked",
}
_FLAGS, _NO = ("changed", "unchecked"), ("0", "f", "false", "n", "no", "off")
_SUBJECTS = {
    "/explanation": (*FOLLOWING, "charge"),
    "/units/day": ("unit", "from", "to"),
    "/units/period": ("unit",),
    "/runs/{name}/document": ("account",),
}
"""What a page is of, and so no filter that could be removed."""
_PASSING = ("download", "cursor", "updated")


class Chip(NamedTuple):
    """A filter in the address. One that is not `heeded` is only being carried to the next page."""

    label: str
    value: str
    without: str
    heeded: bool


def link(path: str, /, **query: object) -> str:
    """Users' names go only in the query, where a slash or a dot means nothing."""
    given = {name: value for name, value in query.items() if value and value != [""]}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


def amended(request: Request, /, **changes: object) -> str:
    """The same address but for `changes`. Every table starts from its first page again."""
    return link(request.scope["path"], **{**kept(request), **changes})


def moved(request: Request, path: str, /, *without: str) -> str:
    """The whole of its query at another path, for a redirect."""
    query = request.query_params
    return link(path, **{name: query.getlist(name) for name in query if name not in without})


def kept(request: Request) -> dict[str, list[str]]:
    query = request.query_params
    return {
        name: query.getlist(name) for name in query if name not in _PASSING and not name.endswith(".page")
    }


def followed(request: Request, path: str, /, **changes: object) -> str:
    """Another page, under the filters that follow. An explanation's unit is its line's, and no filter."""
    filters = {name: request.query_params.getlist(name) for name in FOLLOWING}
    if request.scope["path"] == "/explanation":
        del filters["unit"]
    elif request.scope["path"].endswith("/lines") and "name" in request.path_params:
        filters["run"] = [request.path_params["name"]]
    return link(path, **{**filters, **changes})


def as_if_at(request: Request, path: str, /, **query: object) -> Request:
    """For the answer to a form, whose links must lead to a page that can be asked for."""
    query_string = link("", **query).removeprefix("?").encode()
    return Request({**request.scope, "method": "GET", "path": path, "query_string": query_string})


def chips(request: Request) -> Iterator[Chip]:
    route = request.scope.get("route")
    may_repeat = taken_by(route) if route else {}
    subjects = _SUBJECTS.get(route.path, ()) if route else ()
    for name, label in {**FOLLOWING, **_NARROWING}.items():
        values = request.query_params.getlist(name)
        # Of several values for what takes one, a page heeds the last.
        values = [*dict.fromkeys(filter(None, values if may_repeat.get(name, True) else values[-1:]))]
        if name in _FLAGS:
            values = [value for value in values if value.lower() not in _NO]
        if name not in subjects and (name in FOLLOWING or name in may_repeat):
            for value in values:
                without = amended(request, **{name: [other for other in values if other != value]})
                yield Chip(label, value, without, name in may_repeat)


def explanation(request: Request, line: Mapping[str, str], run: str | None) -> str:
    return followed(
        request, "/explanation", **{name: line[name] for name in ("unit", "charge", "start")}, run=run
    )


def unit_day(request: Request, line: Mapping[str, str], run: str | None) -> str:
    day = day_of(wording.instant(line["start"]))
    return followed(request, "/units/day", unit=line["unit"], day=day, run=run)


def lines(run: str | None, /, **filters: object) -> str:
    return link(f"/runs/{run}/lines" if run else "/lines", **filters)
