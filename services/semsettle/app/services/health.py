"""Running as a service: structured logs, a clean stop on SIGTERM, and `/health` and `/metrics`."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import structlog
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.registry import Collector

from semsettle.market.errors import SemsettleError
from semsettle.processor.vitals import StoppingError, Vitals

_QUIET_SECONDS = 10


class _Unrepeated(logging.Filter):
    """While a broker is down, its clients would log the same few lines hundreds of times a second."""

    def __init__(self) -> None:
        self._said: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("kafka", "aiokafka")):
            return True
        place = (record.pathname, record.lineno)
        if 0 <= record.created - self._said.get(place, 0) < _QUIET_SECONDS:
            return False
        self._said[place] = record.created
        return True


def log_as_json(service: str) -> None:
    """One JSON object a line on standard error, from our code and from the libraries alike.

    A line is of `service` unless its context names one, as that of each family's work does.
    """

    def named(logger: object, method: str, event: structlog.typing.EventDict) -> structlog.typing.EventDict:
        return {"service": service, **event}

    stamps: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso"),
        structlog.processors.format_exc_info,
        named,
    ]
    render = structlog.processors.JSONRenderer()
    structlog.configure([*stamps, render], logger_factory=structlog.WriteLoggerFactory(sys.stderr))
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(render, foreign_pre_chain=stamps))
    handler.addFilter(_Unrepeated())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    threading.excepthook = lambda failure: structlog.get_logger().error(
        "thread failed", exc_info=failure.exc_value
    )


@contextmanager
def serving(
    vitals: Vitals | Sequence[Vitals], host: str = "127.0.0.1", port: int | None = None
) -> Iterator[None]:
    """SIGTERM and SIGINT set `vitals.stopping`. An unexpected error is logged, and the exit status is 70."""
    services = [vitals] if isinstance(vitals, Vitals) else vitals
    log_as_json(" ".join(own.service for own in services))
    log = structlog.get_logger()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: services[0].stopping.set())
    server = None if port is None else _listening(services, host, port)
    log.info("started", health_port=server and server.server_port)
    try:
        with suppress(StoppingError):
            yield
    except SemsettleError as error:
        log.error("failed", cause=str(error))
        sys.exit(2)
    except Exception:
        log.exception("crashed")
        sys.exit(70)
    finally:
        if server:
            server.shutdown()
            server.server_close()
    log.info("stopped")


class _ByService(Collector):
    """The metrics of several services, which the label `service` tells apart."""

    def __init__(self, services: Sequence[Vitals]) -> None:
        self._services = services

    def collect(self) -> list[Metric]:
        merged: dict[str, Metric] = {}
        for vitals in self._services:
            for metric in vitals.registry.collect():
                whole = merged.setdefault(metric.name, Metric(metric.name, metric.documentation, metric.type))
                for sample in metric.samples:
                    whole.add_sample(sample.name, {"service": vitals.service}, sample.value)
        return list(merged.values())


def _health(services: Sequence[Vitals]) -> tuple[int, bytes]:
    if not (stalled := [vitals.service for vitals in services if not vitals.healthy]):
        return 200, b"ok\n"
    return 503, b"no progress\n" if len(services) == 1 else f"no progress: {', '.join(stalled)}\n".encode()


def _listening(services: Sequence[Vitals], host: str, port: int) -> ThreadingHTTPServer:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(services[0].registry if len(services) == 1 else _ByService(services))
    checks = {"/health": services} | {f"/health/{vitals.service}": [vitals] for vitals in services}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path == "/metrics":
                self._reply(200, generate_latest(registry), CONTENT_TYPE_LATEST)
            elif self.path in checks:
                self._reply(*_health(checks[self.path]))
            else:
                self._reply(404, f"there is only {', '.join(checks)} and /metrics\n".encode())

        def _reply(self, status: int, body: bytes, content_type: str = "text/plain") -> None:
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Probes are not worth a line each."""

    server = ThreadingHTTPServer((host, port), Handler)
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    return server
