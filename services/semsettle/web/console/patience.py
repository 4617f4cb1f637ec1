"""Figures that take long to work out, as a year's of the whole market do.

The reader is told that they are coming, and they are then kept for sorting and paging.
"""

import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from threading import Lock, Thread
from typing import Any, TypeVar

from fastapi import Request

from semsettle.app.queries.views import View

T = TypeVar("T")

_SECONDS_ONCE_TOLD = 20
_SECONDS_WORTH_KEEPING = 0.05
_SECONDS_KEPT = 600
_SECONDS_TO_COME_BACK = 10
_MOST_KEPT = 12


class StillWorkingError(Exception):
    """Asking again goes on waiting for the same figures."""


@dataclass
class _Job:
    version: Hashable
    future: Future[Any] = field(default_factory=Future)
    began: float = field(default_factory=time.monotonic)
    ended: float = 0
    awaited: bool = False

    def serves(self, version: Hashable) -> bool:
        """Whoever has waited gets what was asked for: on a live store the version may never stand still."""
        if not self.future.done():
            return self.awaited or version == self.version
        age = time.monotonic() - self.ended
        if self.awaited and age < _SECONDS_TO_COME_BACK:
            return True
        slow = self.ended - self.began > _SECONDS_WORTH_KEEPING
        return slow and version == self.version and age < _SECONDS_KEPT and not self.future.exception()

    def run(self, work: Callable[[], object]) -> None:
        try:
            outcome, finish = work(), self.future.set_result
        except Exception as error:
            outcome, finish = error, self.future.set_exception  # type: ignore[assignment]
        self.ended = time.monotonic()
        finish(outcome)


class Patience:
    def __init__(self, seconds: float | None) -> None:
        """With None, nobody is ever told to wait."""
        self._seconds = seconds
        self._jobs: dict[Hashable, _Job] = {}
        self._lock = Lock()

    def answer(self, key: Hashable, version: Hashable, work: Callable[[], T], *, at_last: bool) -> T:
        """`at_last` is for a download, which has no way to say that it is coming."""
        with self._lock:
            job = self._jobs.pop(key, None)
            if not (job and job.serves(version)):
                job = _Job(version)
                Thread(target=job.run, args=(work,), daemon=True).start()
            self._make_room()
            self._jobs[key] = job
        seconds = (
            None if at_last or self._seconds is None else _SECONDS_ONCE_TOLD if job.awaited else self._seconds
        )
        job.awaited = not wait([job.future], seconds).done
        if job.awaited:
            raise StillWorkingError
        answer: T = job.future.result()
        return answer

    def _make_room(self) -> None:
        done = [key for key, job in self._jobs.items() if job.future.done()]
        kept = [key for key in done if self._jobs[key].serves(self._jobs[key].version)][-_MOST_KEPT:]
        for key in set(done).difference(kept):
            del self._jobs[key]


def patiently(request: Request, view: View, about: Hashable, work: Callable[[], T]) -> T:
    """`about` must tell this work apart from any other on the same view."""
    patience: Patience = request.app.state.patience
    accounts = None if view.accounts is None else tuple(view.accounts)
    key = (about, view.name, accounts, view.discreet, tuple(view.own))
    at_last = not {"download", "format"}.isdisjoint(request.query_params)
    return patience.answer(key, view.version(), work, at_last=at_last)
