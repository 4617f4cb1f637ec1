"""Wires the API, the console and monitoring into one application."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.middleware.trustedhost import TrustedHostMiddleware

import semsettle
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.background import Runner
from semsettle.web import monitoring
from semsettle.web.api import routes as api
from semsettle.web.console import answers, bills, rendering, uploading
from semsettle.web.console.held import Files, Held
from semsettle.web.console.patience import Patience, StillWorkingError
from semsettle.web.console.routes import add_console
from semsettle.web.failures import EXPECTED, failure_of
from semsettle.web.gate import Gate, is_api


def application(
    deployment: Deployment, hosts: Sequence[str] | None = None, patience: float | None = None
) -> FastAPI:
    """With `hosts`, it answers only requests that are addressed to one of those names.

    A page whose figures take more seconds than `patience` says that they are coming.
    """
    app = FastAPI(
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=_lifespan,
        # Its spans would carry each request's query, and so a sign-in code.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.deployment, app.state.runner = deployment, Runner(deployment)
    app.state.metrics = monitoring.Metrics(deployment)
    app.state.bills = Held[bills.InHand](bills.LOST)
    app.state.uploads = Held[Files](uploading.LOST)
    app.state.answers, app.state.patience = Held[answers.Answer](answers.LOST), Patience(patience)
    app.router.routes += _routed().routes
    app.openapi = _routed().openapi  # type: ignore[method-assign]
    for kind in EXPECTED:
        app.add_exception_handler(kind, _refusal)
    app.add_exception_handler(StillWorkingError, rendering.still_working)
    app.add_middleware(Gate, deployment, _refusal)
    app.add_middleware(TrustedHostMiddleware, hosts, www_redirect=False)
    app.add_middleware(monitoring.Recording, app.state.metrics)
    return app


@cache
def _routed() -> FastAPI:
    """Routes and their schema are slow to build, and the same for every deployment, which a route finds
    through its request."""
    app = FastAPI(
        title="semsettle",
        summary="Settlement of Ireland's electricity market. Decimals are strings, and times are UTC.",
        version=semsettle.__version__,
        openapi_url=None,
    )
    for routes in (api.routes, monitoring.routes):
        app.include_router(routes)
    add_console(app)
    return app


def _refusal(request: Request, error: Exception) -> Response:
    failure = failure_of(request, error)
    return api.refusal(failure) if is_api(request) else rendering.refusal(request, failure)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    await run_in_threadpool(app.state.runner.stop)
