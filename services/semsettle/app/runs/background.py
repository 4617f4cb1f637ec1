"""Runs seen through in the background, for a server whose callers start one and come back to watch it."""

import threading
from dataclasses import dataclass
from datetime import date
from functools import partial

import structlog

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.calendar import Calendar, Slot
from semsettle.app.runs.requests import claim, start
from semsettle.app.settling import Overlay
from semsettle.ledger.runs import Run
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span
from semsettle.processor.vitals import StoppingError

_SECONDS_TO_STOP = 10


@dataclass
class Watch:
    """How far this process has got with a run. `failure` says why it gave up."""

    done: int = 0
    total: int = 0
    failure: str = ""


@dataclass(frozen=True)
class Issuing:
    """Whether this process is issuing the runs that are due. `failure` says why it last gave up."""

    in_hand: bool = False
    failure: str = ""


class Runner:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._watches: dict[str, Watch] = {}
        self._threads: dict[str, threading.Thread] = {}
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._due: list[Slot] = []
        self.issuing = Issuing()

    def start(
        self, name: str, span: Span | None, overlay: Overlay | None = None, *, strict: bool = False
    ) -> Run:
        """Asking again for an unfinished run resumes it, unless it is still in hand."""
        with self._lock:
            run = start(self._deployment, name, span, overlay, strict=strict)
            self._take_up(run)
        return run

    def start_due(self, today: date) -> Calendar:
        """Issues the calendar's outstanding runs one after another, and returns the calendar as it was."""
        calendar = Calendar.of(self._deployment, today, self._deployment.cut().positions)
        with self._lock:
            self._due = calendar.outstanding()
            if self._due and not self.issuing.in_hand:
                self.issuing = Issuing(in_hand=True)
                threading.Thread(target=self._issue_due, daemon=True).start()
        return calendar

    def watch(self, run: Run) -> Watch | None:
        """None for a run that was started elsewhere, or before this process."""
        return self._watches.get(run.name)

    def stop(self) -> None:
        """What is unfinished stays invisible, and can be resumed."""
        self._stopping.set()
        with self._lock:
            threads = list(self._threads.values())
        for thread in threads:
            thread.join(_SECONDS_TO_STOP)

    def _take_up(self, run: Run) -> threading.Thread:
        """Under the lock."""
        self._threads = {key: thread for key, thread in self._threads.items() if thread.is_alive()}
        if run.id not in self._threads:
            self._watches[run.name] = watch = Watch()
            self._threads[run.id] = threading.Thread(target=self._finish, args=(run, watch), daemon=True)
            self._threads[run.id].start()
        return self._threads[run.id]

    def _issue_due(self) -> None:
        failure = ""
        while True:
            with self._lock:
                if failure or not self._due or self._stopping.is_set():
                    self.issuing = Issuing(failure=failure)
                    return
                slot = self._due.pop(0)
                try:
                    if (run := claim(self._deployment, slot.name, slot.span)) is None:
                        continue
                except Exception as error:
                    failure = _explained(error, slot.name)
                    continue
                thread = self._take_up(run)
            thread.join()
            failure = watch.failure if (watch := self.watch(run)) else ""

    def _finish(self, run: Run, watch: Watch) -> None:
        try:
            self._deployment.complete(run, partial(self._advance, watch))
        except StoppingError:
            return
        except Exception as error:
            watch.failure = _explained(error, run.name)
        else:
            with self._lock:
                if self._watches.get(run.name) is watch:
                    del self._watches[run.name]

    def _advance(self, watch: Watch, done: int, total: int) -> None:
        watch.done, watch.total = done, total
        if self._stopping.is_set():
            raise StoppingError


def _explained(error: Exception, run: str) -> str:
    if isinstance(error, SemsettleError):
        return str(error)
    structlog.get_logger().exception("run crashed", run=run)
    return "an unexpected error, which is in the server's log"
