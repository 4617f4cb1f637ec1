"""`/health`, `/metrics` and the access log. They name routes, never an account, a unit or an amount."""

import time
from collections.abc import Iterator
from http import HTTPMethod

import structlog
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from semsettle.app.deployments.deployment import Deployment
from semsettle.ledger.runs import RUNNING
from semsettle.market.errors import SemsettleError

routes = APIRouter(include_in_schema=False)

_UNLOGGED = ("/health", "/metrics")


class Metrics(Collector):
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        labels = ("method", "route", "status")
        self.requests = Counter("semsettle_http_requests", "Requests answered", labels, registry=registry)
        self.seconds = Histogram("semsettle_http_seconds", "Time to answer", ["route"], registry=registry)
        registry.register(self)

    def collect(self) -> Iterator[Metric]:
        try:
            backlog, running = self._deployment.backlog(), self._deployment.runs.all(RUNNING)
        except SemsettleError:
            backlog = None
        yield GaugeMetricFamily("semsettle_store_up", "Whether the store answers", int(backlog is not None))
        if backlog is not None:
            lag = GaugeMetricFamily("semsettle_position_lag_records", "Not yet reflected", labels=["family"])
            for family, records in backlog.items():
                lag.add_metric([family], records)
            yield lag
            yield GaugeMetricFamily("semsettle_unfinished_runs", "Requested and not issued", len(running))


class Recording:
    """Only a route's pattern is recorded: a path or a query can hold a name or a sign-in code."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in _UNLOGGED:
            await self._app(scope, receive, send)
            return
        began, status = time.monotonic(), 500

        async def send_noted(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, send_noted)
        finally:
            route, seconds = getattr(scope.get("route"), "path", "other"), time.monotonic() - began
            method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
            self._metrics.requests.labels(method, route, status).inc()
            self._metrics.seconds.labels(route).observe(seconds)
            permissions = scope.get("state", {}).get("permissions")
            structlog.get_logger().info(
                "request",
                method=method,
                route=route,
                status=status,
                seconds=round(seconds, 3),
                token=permissions and permissions.token.name,
            )


@routes.get("/health")
def health(request: Request) -> Response:
    try:
        request.app.state.deployment.position.extent()
    except SemsettleError:
        return PlainTextResponse("the ledger cannot be reached\n", 503)
    return PlainTextResponse("ok\n")


@routes.get("/metrics")
def metrics(request: Request) -> Response:
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
