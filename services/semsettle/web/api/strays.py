"""Refuses a query that a route would answer as if part of it had not been sent.

A name that is like no route's, such as a cache-buster's, is ignored: released programs may send one.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

from fastapi import HTTPException, Request
from fastapi.routing import APIRoute
from starlette.datastructures import QueryParams
from starlette.routing import BaseRoute

from semsettle.market.spelling import did_you_mean
from semsettle.web.parameters import taken_by

_MOST_NAMES_CHECKED = 100
_SHORTEST_WITH_A_SLIP = 3
_FLAGS_NAMED_OTHERWISE = {"on": "day"}


class StrayCheck:
    """A dependency of all these routes. It learns what each takes from its signature."""

    def __init__(self, routes: Iterable[BaseRoute]) -> None:
        self._taken = {route.endpoint: taken_by(route) for route in routes if isinstance(route, APIRoute)}
        self._of_any_route = {name for taken in self._taken.values() for name in taken}

    async def __call__(self, request: Request) -> None:
        if len(request.query_params) > _MOST_NAMES_CHECKED:
            raise HTTPException(422, f"the query has more than {_MOST_NAMES_CHECKED} different parameters")
        taken = self._taken[request.scope["route"].endpoint]
        if causes := list(self._causes(request.query_params, taken)):
            offered = ", ".join(f"`{name}`" for name in sorted(taken)) or "no parameter"
            raise HTTPException(422, " ".join([*causes, f"This route's query takes {offered}."]))

    def _causes(self, query: QueryParams, taken: Mapping[str, bool]) -> Iterator[str]:
        for name in query:
            if name in taken:
                if not taken[name] and len(set(query.getlist(name))) > 1:
                    yield f"`{name}` takes one value, and was given several."
            elif (hint := _near_miss(name, taken)) or name in self._of_any_route:
                yield f"`{name[:60]}` is not a parameter of this route{hint or '.'}"


def _near_miss(typed: str, names: Collection[str]) -> str:
    """In a short name, one slip is too large a share for `did_you_mean`."""
    for name in names:
        if _is_a_slip(typed.lower(), name) or _FLAGS_NAMED_OTHERWISE.get(typed) == name:
            return f"; did you mean {name}?"
    return did_you_mean(typed, names)


def _is_a_slip(typed: str, name: str) -> bool:
    """Its letters out of order, or one of them wrong."""
    if len(typed) != len(name) or len(name) < _SHORTEST_WITH_A_SLIP:
        return False
    wrong = sum(letter != right for letter, right in zip(typed, name, strict=True))
    return wrong == 1 or sorted(typed) == sorted(name)
