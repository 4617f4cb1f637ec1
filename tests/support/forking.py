"""Commands as real processes that start quickly: each is forked from one that has imported the libraries.

Those imports are most of a small command's time. Polars is still imported afresh, since it does not survive a
fork. `tests/cli/test_imports.py` and the tests of the manual start the command as users do.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module

PRELOADED = (
    *(
        "alembic.command",
        "faust.transport.drivers.aiokafka",
        "httpx",
        "psycopg",
        "rich.progress",
        "rich.table",
    ),
    *("sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite", "structlog", "xlsxwriter"),
    *("semsettle.cli.main", "semsettle.app.deployments.archived", "semsettle.app.services.ledger_service"),
    *("semsettle.app.deliveries.delivering", "semsettle.app.audit.verifying", "semsettle.processor.worker"),
)

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(list(PRELOADED))
# An exit status can be read only once, and starting any process polls all the others.
_polling = threading.Lock()


class Forked:
    """The `main` of a module, given arguments, with what it prints added to files."""

    def __init__(self, arguments, env, stdout, stderr=None, module="semsettle.__main__", cwd=None):
        files = (stdout, stderr or stdout)
        for path in files:
            path.touch()
        self._process = _context.Process(
            target=_run, args=(module, list(map(str, arguments)), env, files, cwd)
        )
        with _polling:
            self._process.start()

    def poll(self):
        with _polling:
            return self._process.exitcode

    def wait(self, seconds=240):
        """The exit status, or None if it is still running."""
        give_up = time.monotonic() + seconds
        while (status := self.poll()) is None and time.monotonic() < give_up:
            time.sleep(0.01)
        return status

    def send_signal(self, number):
        with _polling, suppress(ProcessLookupError):
            if self._process.exitcode is None:
                os.kill(self._process.pid, number)

    @property
    def pid(self):
        return self._process.pid

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(module, arguments, env, files, cwd):
    os.chdir(cwd or ".")
    os.environ.clear()
    os.environ.update(env)
    for descriptor, path in enumerate(files, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv = ["semsettle", *arguments]
    import_module(module).main()
