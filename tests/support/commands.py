"""Running `semsettle` as a user would, and its services as child processes."""

import csv
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.forking import Forked

COMMAND = (sys.executable, "-m", "semsettle")
SERVICES = ("all", "ledger")
"""The arguments of the fewest workers that a run needs, with the ledger apart as it is in production."""


def semsettle(*arguments, env=None, expect=0, cwd=None, module="semsettle.__main__", **options):
    """Forked, which is quicker, unless `options` for `subprocess.run` are given."""
    env = {**os.environ, **(env or {})}
    if options:
        command = [*COMMAND, *map(str, arguments)]
        done = subprocess.run(command, env=env, cwd=cwd, capture_output=True, timeout=240, **options)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            files = Path(scratch, "stdout"), Path(scratch, "stderr")
            process = Forked(arguments, env, *files, module, cwd)
            status = process.wait()
            process.kill()
            done = subprocess.CompletedProcess(arguments, status, *map(Path.read_bytes, files))
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    assert expect is None or done.returncode == expect, done.stderr.decode()
    return done


def rows_of(done):
    return list(csv.DictReader(io.StringIO(done.stdout.decode())))


def eventually(condition, seconds=90):
    """The condition's first true value."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "it did not happen in time"
        time.sleep(0.05)
    return value


class Services:
    """Workers of one deployment, each logging to a file in `folder`."""

    def __init__(self, env, folder, *, quiet=False):
        self.quiet = quiet
        self.env = {**os.environ, "SEMSETTLE_SESSION_SECONDS": "6", **env}
        self.folder = folder
        self.processes = {}

    def start(self, name, *arguments, label=None, env=None, module="semsettle.__main__"):
        process = Forked(
            ["worker", name, *arguments],
            {**self.env, **(env or {})},
            self.log_path(label or name),
            module=module,
        )
        self.processes[label or name] = process
        return process

    def log_path(self, label):
        return self.folder / f"{label}.log"

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.processes.values():
            process.kill()
        for label, process in self.processes.items():
            process.wait()
            if not self.quiet:
                print(f"--- {label}\n{self.log_path(label).read_text()[-3000:]}")
