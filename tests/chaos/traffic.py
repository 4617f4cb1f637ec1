"""The users: one delivers the pieces in turn, and others ask for runs. Whatever fails is retried."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from semsettle.app.deliveries import delivering
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.gateway.reading import read_paths
from semsettle.market.errors import UnavailableError
from semsettle.simulator.market import FIRST_DAY
from tests.chaos.pieces import REPORT, TODAY, TODAYS_DAYS
from tests.support.forking import Forked

GATEWAY = "chaos-gateway"
"""The name under which PostgreSQL lists the delivering command's connections."""

UNSENT = "SELECT 1 FROM outbox WHERE %s != '' LIMIT 1"

_MOST_RUNS_AT_ONCE = 3


class Traffic:
    def __init__(self, cluster, env, folder, seed, pieces, semo, patience):
        self.sent = []
        self.runs = {}
        """For each run's name, how many pieces had been acknowledged when it was asked for."""
        self.failures = []
        self.processes = {}
        self._acknowledged = 0
        self._cluster = cluster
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

    def flow(self, piece=None, by=None):
        """Starts the next delivery, and now and then a run beside it."""
        self.deliver(piece, by)
        if self._chance.random() < 0.2:
            self.run_some_days()

    def deliver(self, piece=None, by=None):
        """From this process, as the API would, unless it is `by` the `command`, which costs far more."""
        self.delivered()
        self.sent.append(piece := piece or next(self._pieces))
        self._delivery = self._pool.submit(self._deliver, piece, by or self._in_process)

    def delivered(self):
        self._delivery.result()

    def run_some_days(self):
        """Only days that are known to be open, since a run would open any other."""
        if not self._acknowledged:
            self.delivered()
        if self._chance.random() < 0.3:
            self._run(TODAY, *sorted(self._chance.choices(range(TODAYS_DAYS), k=2)))
        else:
            days_open = self.sent[self._acknowledged - 1].days_open
            self._run(FIRST_DAY, *sorted(self._chance.choices(range(days_open), k=2)))

    def run_every_day(self):
        self.delivered()
        self._run(FIRST_DAY, 0, self.sent[-1].days_open - 1)
        self._run(TODAY, 0, TODAYS_DAYS - 1)

    def finished(self):
        self.delivered()
        while self._running:
            self._running.pop(0).result()

    def command(self, piece):
        if piece.way == "undo":
            for id in self._patiently(lambda: piece.standing(History(self._cluster))):
                self._insist(GATEWAY, "undo", id)
        elif piece.folder:
            self._insist(GATEWAY, "ingest", piece.folder)
        else:
            options = ("--url", self._semo.url, "--report", REPORT, "--pause", 0)
            self._insist(GATEWAY, "feed", "semo", "--from", piece.day, "--to", piece.day, *options)

    def _run(self, origin, first, last):
        if len(self._running) == _MOST_RUNS_AT_ONCE:
            self._running.pop(0).result()
        name = f"run-{len(self.runs) + 1}"
        self.runs[name] = self._acknowledged
        days = ("--from", origin + timedelta(first), "--to", origin + timedelta(last))
        self._running.append(self._pool.submit(self._insist, name, "run", name, *days))

    def _deliver(self, piece, send):
        send(piece)
        self._acknowledged += 1

    def _in_process(self, piece):
        def attempt():
            if piece.way == "undo":
                for id in piece.standing(History(self._cluster)):
                    undo(self._cluster, id, GATEWAY)
            else:
                delivering.deliver(self._cluster, read_paths([piece.folder]).sources, GATEWAY)

        if piece.folder:
            self._patiently(attempt)
        else:
            self.command(piece)

    def _patiently(self, attempt):
        give_up = time.monotonic() + self._patience
        while True:
            try:
                return attempt()
            except UnavailableError as error:
                self._failed(f"a call failed: {error}")
                assert time.monotonic() < give_up and not self._ending.is_set(), str(error)

    def _failed(self, said):
        self.failures.append(said)
        self._ending.wait(0.5)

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
            # A run or an undo can take effect and its command still fail. The retry is then told so.
            if status == 0 or "has already been issued" in said or "was undone at" in said:
                return
            assert status in (2, -9), f"{arguments} failed:\n{said}"
            self._failed(said)
