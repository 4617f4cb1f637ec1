"""Running as a service: structured logs, a clean stop on SIGTERM, and `/health` and `/metrics`."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import structlog
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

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
    """One JSON object a line on standard error, from our code and from the libraries alike."""

    def named(logger: object, method: str, event: structlog.typing.EventDict) -> structlog.typing.EventDict:
        return {"service": service, **event}

    stamps: list[structlog.typing.Processor] = [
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
def serving(vitals: Vitals, host: str = "127.0.0.1", port: int | None = None) -> Iterator[None]:
    """SIGTERM and SIGINT set `vitals.stopping`. An unexpected error is logged, and the exit status is 70."""
    log_as_json(vitals.service)
    log = structlog.get_logger()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: vitals.stopping.set())
    server = None if port is None else _listening(vitals, host, port)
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


def _listening(vitals: Vitals, host: str, port: int) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path == "/metrics":
                self._reply(200, generate_latest(vitals.registry), CONTENT_TYPE_LATEST)
            elif self.path != "/health":
                self._reply(404, b"there is only /health and /metrics\n")
            else:
                self._reply(*((200, b"ok\n") if vitals.healthy else (503, b"no progress\n")))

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
