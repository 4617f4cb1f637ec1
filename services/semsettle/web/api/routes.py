"""The API as one router, and its form of refusal."""

from fastapi import APIRouter, Depends, Response
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer

from semsettle.web.api import (
    audit,
    books,
    calendar,
    deliveries,
    position,
    queries,
    reconciliation,
    runs,
    trying,
)
from semsettle.web.api.models import Problem
from semsettle.web.api.strays import StrayCheck
from semsettle.web.failures import Failure

_REFUSALS = {
    400: "The body cannot be parsed",
    401: "No valid token",
    403: "The token's role may not do this",
    404: "No such run, account, line or delivery, or not one that the token may see",
    409: "What is already stored rules it out",
    413: "The request is too large",
    422: "Bad input, or a parameter that the route does not take",
    503: "The store cannot be used just now",
}

_MODULES = (deliveries, position, runs, calendar, audit, books, reconciliation, queries, trying)

routes = APIRouter(
    dependencies=[
        # The gate has already checked the token. This only puts it in the schema.
        Depends(HTTPBearer(auto_error=False, description="A secret from `semsettle token`.")),
        Depends(StrayCheck(route for module in _MODULES for route in module.routes.routes)),
    ],
    responses={status: {"model": Problem, "description": why} for status, why in _REFUSALS.items()},
    generate_unique_id_function=lambda route: route.name,
)
for _module in _MODULES:
    routes.include_router(_module.routes)


def refusal(failure: Failure) -> Response:
    return JSONResponse(Problem.model_validate(failure).model_dump(), failure.status, failure.headers)
