"""A service's vital signs: whether it is making progress, what it has done, and whether it should stop."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge

from semsettle.market.errors import UnavailableError

T = TypeVar("T")


class StoppingError(Exception):
    """Unwinds work in hand when the service is told to stop. Nothing is lost: the work is done again."""


class Vitals:
    """The services of one process share their `stopping`."""

    def __init__(
        self, service: str, stall_seconds: float = 60, stopping: threading.Event | None = None
    ) -> None:
        self.service = service
        self.stopping = stopping or threading.Event()
        self.registry = CollectorRegistry()
        self.records = Counter("semsettle_records", "Records consumed", registry=self.registry)
        self.unit_days = Counter("semsettle_unit_days", "Unit-days settled or stored", registry=self.registry)
        self.retries = Counter("semsettle_retries", "Steps that a server failed", registry=self.registry)
        self.lag = Gauge("semsettle_lag_records", "Records not yet dealt with", registry=self.registry)
        idle = Gauge("semsettle_seconds_since_progress", "Of the slowest loop", registry=self.registry)
        idle.set_function(self._seconds_idle)
        self._stall_seconds = stall_seconds
        self._started = time.monotonic()
        self._beats: dict[str, float] = {}
        self._failing: dict[int, float] = {}

    def beat(self, loop: str = "main") -> None:
        """Says that a loop has moved on, or has checked and found nothing to do."""
        self._beats[loop] = time.monotonic()
        self.check_stopping()

    def check_stopping(self) -> None:
        if self.stopping.is_set():
            raise StoppingError

    def patiently(self, attempt: Callable[[], T]) -> T:
        """Tries until the servers answer, or the service is told to stop."""
        first_failure = None
        while True:
            self.check_stopping()
            try:
                result = attempt()
            except UnavailableError as error:
                structlog.get_logger().warning("retrying", service=self.service, cause=str(error))
                self.retries.inc()
                first_failure = first_failure or time.monotonic()
                self._failing[threading.get_ident()] = time.monotonic() - first_failure
                self.stopping.wait(1)
            else:
                self._failing.pop(threading.get_ident(), None)
                return result

    @property
    def healthy(self) -> bool:
        return self._seconds_idle() < self._stall_seconds

    def _seconds_idle(self) -> float:
        """A step that keeps failing at its end beats each time that it is tried, so that is timed apart."""
        silence = time.monotonic() - min(self._beats.copy().values(), default=self._started)
        return max([silence, *self._failing.copy().values()])
