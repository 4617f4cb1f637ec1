"""Runs seen through in the background, for a server whose callers start one and come back to watch it."""

import threading
from dataclasses import dataclass
from functools import partial

import structlog

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.requests import start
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


class Runner:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._watches: dict[str, Watch] = {}
        self._threads: dict[str, threading.Thread] = {}
        self._lock = threading.Lock()
        self._stopping = threading.Event()

    def start(
        self, name: str, span: Span | None, overlay: Overlay | None = None, *, strict: bool = False
    ) -> Run:
        """Asking again for an unfinished run resumes it, unless it is still in hand."""
        with self._lock:
            run = start(self._deployment, name, span, overlay, strict=strict)
            self._threads = {key: thread for key, thread in self._threads.items() if thread.is_alive()}
            if run.id not in self._threads:
                self._watches[name] = watch = Watch()
                self._threads[run.id] = threading.Thread(target=self._finish, args=(run, watch), daemon=True)
                self._threads[run.id].start()
        return run

    def watch(self, run: Run) -> Watch | None:
        """None for a run that was started elsewhere, or before this process."""
        return self._watches.get(run.name)

    def stop(self) -> None:
        """What is unfinished stays invisible, and can be resumed."""
        self._stopping.set()
        for thread in self._threads.values():
            thread.join(_SECONDS_TO_STOP)

    def _finish(self, run: Run, watch: Watch) -> None:
        try:
            self._deployment.complete(run, partial(self._advance, watch))
        except StoppingError:
            return
        except SemsettleError as error:
            watch.failure = str(error)
        except Exception:
            structlog.get_logger().exception("run crashed", run=run.name)
            watch.failure = "an unexpected error, which is in the server's log"
        else:
            with self._lock:
                if self._watches.get(run.name) is watch:
                    del self._watches[run.name]

    def _advance(self, watch: Watch, done: int, total: int) -> None:
        watch.done, watch.total = done, total
        if self._stopping.is_set():
            raise StoppingError
