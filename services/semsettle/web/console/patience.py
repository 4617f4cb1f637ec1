"""Figures that take long to work out, as a year's of the whole market do.

The reader is told that they are coming, and they are then kept for sorting and paging.
"""

import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from threading import Lock, Semaphore, Thread
from typing import Any, NamedTuple, TypeVar

from fastapi import Request

from semsettle.app.queries.views import View
from semsettle.web.gate import cookie_name

T = TypeVar("T")

_SECONDS_ONCE_TOLD = 20
_SECONDS_TO_COME_BACK = 30
_SECONDS_WORTH_KEEPING = 0.05
_SECONDS_KEPT = 600
_MOST_KEPT = 12
_MOST_AT_ONCE = 4


class StillWorkingError(Exception):
    """Asking again goes on waiting for the same figures."""


class Visit(NamedTuple):
    """One reader's asking for one page, which began at `since`. They wait `seconds`, or for ever."""

    reader: Hashable
    since: float
    seconds: float | None


@dataclass
class _Job:
    version: Hashable
    future: Future[Any] = field(default_factory=Future)
    began: float = field(default_factory=time.monotonic)
    ended: float = 0

    def serves(self, version: Hashable, visit: Visit) -> bool:
        """What was begun since the reader first asked will do, as a live store may never stand still."""
        if self.began >= visit.since:
            return True
        return version == self.version and (not self.future.done() or self.is_worth_keeping())

    def is_worth_keeping(self) -> bool:
        is_slow = self.ended - self.began > _SECONDS_WORTH_KEEPING
        return is_slow and time.monotonic() - self.ended < _SECONDS_KEPT and not self.future.exception()

    def run(self, work: Callable[[], object], turn: Semaphore) -> None:
        try:
            with turn:
                answer = work()
        # A panic in Polars is no Exception, and the reader would wait for ever.
        except BaseException as error:
            self.ended = time.monotonic()
            self.future.set_exception(error)
        else:
            self.ended = time.monotonic()
            self.future.set_result(answer)


class Patience:
    def __init__(self, seconds: float | None) -> None:
        """With None, nobody is ever told to wait."""
        self._seconds = seconds
        self._jobs: dict[Hashable, _Job] = {}
        self._told: dict[Hashable, tuple[Visit, float]] = {}
        self._lock, self._turn = Lock(), Semaphore(_MOST_AT_ONCE)

    def visit(self, reader: Hashable, *, at_last: bool = False) -> Visit:
        """`at_last` is for a download, which has no way to say that it is coming."""
        now = time.monotonic()
        with self._lock:
            self._told = {
                own: told for own, told in self._told.items() if now - told[1] < _SECONDS_TO_COME_BACK
            }
            if reader in self._told:
                return self._told.pop(reader)[0]._replace(seconds=_SECONDS_ONCE_TOLD)
        return Visit(reader, now, None if at_last else self._seconds)

    def answer(self, visit: Visit, key: Hashable, version: Hashable, work: Callable[[], T]) -> T:
        with self._lock:
            job = self._jobs.pop(key, None)
            if not (job and job.serves(version, visit)):
                job = _Job(version)
                Thread(target=job.run, args=(work, self._turn), daemon=True).start()
            self._make_room()
            self._jobs[key] = job
        if not wait([job.future], visit.seconds).done:
            with self._lock:
                self._told[visit.reader] = visit, time.monotonic()
            raise StillWorkingError
        answer: T = job.future.result()
        return answer

    def _make_room(self) -> None:
        done = [key for key, job in self._jobs.items() if job.future.done()]
        kept = [key for key in done if self._jobs[key].is_worth_keeping()][-_MOST_KEPT:]
        for key in set(done).difference(kept):
            del self._jobs[key]


def patiently(request: Request, view: View, about: Hashable, work: Callable[[], T]) -> T:
    """`about` must tell this work apart from any other on the same view."""
    patience: Patience = request.app.state.patience
    if not hasattr(request.state, "visit"):
        reader = (request.cookies[cookie_name(request)], str(request.url))
        request.state.visit = patience.visit(reader, at_last="download" in request.query_params)
    accounts = None if view.accounts is None else tuple(view.accounts)
    key = (about, view.name, accounts, view.discreet, tuple(view.own))
    return patience.answer(request.state.visit, key, view.version(), work)
