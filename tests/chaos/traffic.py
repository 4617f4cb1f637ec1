"""The users: one delivers the pieces in turn, and others ask for runs. A failed command is retried."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from semsettle.simulator.market import FIRST_DAY
from tests.chaos.pieces import REPORT
from tests.support.forking import Forked

GATEWAY = "chaos-gateway"
"""The name under which PostgreSQL lists the delivering command's connections."""

_MOST_RUNS_AT_ONCE = 3


class Traffic:
    def __init__(self, env, folder, seed, pieces, semo, patience):
        self.sent = []
        self.runs = {}
        """For each run's name, how many pieces had been acknowledged when it was asked for."""
        self.retries = 0
        self.processes = {}
        self._acknowledged = 0
        self._env = env
        self._folder = folder
        self._chance = random.Random(f"traffic {seed}")
        self._pieces = pieces
        self._semo = semo
        self._patience = patience
        self._ending = threading.Event()
        self._launching = threading.Lock()
        self._pool = ThreadPoolExecutor(_MOST_RUNS_AT_ONCE + 1)
        self._delivery = self._pool.submit(lambda: None)
        self._running = []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with self._launching:
            self._ending.set()
            for process in self.processes.values():
                process.kill()
        self._pool.shutdown()

    @property
    def delivering(self):
        return not self._delivery.done()

    def flow(self):
        """Starts the next delivery, and as often as not a run beside it."""
        self.deliver()
        # The piece before this one is known to be in.
        if self._chance.random() < 0.5 and len(self.sent) > 1 and (days_open := self.sent[-2].days_open):
            self.run(*sorted(self._chance.randrange(days_open) for _ in range(2)))

    def deliver(self, piece=None):
        self.delivered()
        self.sent.append(piece := piece or next(self._pieces))
        self._delivery = self._pool.submit(self._deliver, piece)

    def delivered(self):
        self._delivery.result()

    def run(self, first, last):
        if len(self._running) == _MOST_RUNS_AT_ONCE:
            self._running.pop(0).result()
        name = f"run-{len(self.runs) + 1}"
        self.runs[name] = self._acknowledged
        days = ("--from", FIRST_DAY + timedelta(first), "--to", FIRST_DAY + timedelta(last))
        self._running.append(self._pool.submit(self._insist, name, "run", name, *days))

    def finished(self):
        self.delivered()
        while self._running:
            self._running.pop(0).result()

    def _deliver(self, piece):
        if piece.folder:
            self._insist(GATEWAY, "ingest", piece.folder)
        else:
            options = ("--url", self._semo.url, "--report", REPORT, "--pause", 0)
            self._insist(GATEWAY, "feed", "semo", "--from", piece.day, "--to", piece.day, *options)
        self._acknowledged += 1

    def _insist(self, label, *arguments):
        give_up, output = time.monotonic() + self._patience, self._folder / f"{label}.out"
        while True:
            with self._launching:
                if self._ending.is_set():
                    return
                self.processes[label] = process = Forked(arguments, {**self._env, "PGAPPNAME": label}, output)
            if (status := process.wait(give_up - time.monotonic())) is None:
                process.kill()
                raise AssertionError(f"{arguments} did not succeed in {self._patience} s")
            said = output.read_text()
            output.unlink()
            with (self._folder / "commands.log").open("a") as log:
                log.write(f"{time.strftime('%X')} {arguments} -> {status}\n{said}")
            assert "Traceback" not in said, f"{arguments} ended in a traceback:\n{said}"
            # A run can be issued and its command still fail. The retry is then told so.
            if status == 0 or "has already been issued" in said:
                return
            assert status in (2, -9), f"{arguments} failed:\n{said}"
            self.retries += 1
            self._ending.wait(1)
