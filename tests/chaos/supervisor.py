"""Keeps the services running, as Compose would: one that exits is started again. It mends nothing else."""

import json
import signal
import threading

from semsettle.charges.catalogue import FAMILIES
from tests.support.forking import Forked

APART = {family: [family] for family in FAMILIES}
SHARING = {"imbalance": ["imbalance"], "others": [family for family in FAMILIES if family != "imbalance"]}
"""Two ways to lay the workers out: the families of each, by its name."""


class Supervisor:
    """A service's label is its name, and `name+N` for a further worker of the same families."""

    def __init__(self, env, folder, findings, workers, *, sabotage):
        self.workers = workers
        self.restarts = 0
        self.processes = {}
        self._env = env
        self._folder = folder
        self._findings = findings
        self._module = "tests.chaos.sabotage" if sabotage else "semsettle.__main__"
        self._log_starts = {}
        self._lock = threading.RLock()
        self._ending = threading.Event()
        self._watcher = threading.Thread(target=self._watch)

    def __enter__(self):
        for name in (*self.workers, "ledger"):
            self.start(name)
        self._watcher.start()
        return self

    def __exit__(self, *error):
        self._ending.set()
        self._watcher.join()
        for process in self.processes.values():
            process.kill()
            process.wait()

    def start(self, label):
        with self._lock, self._log(label).open("ab") as log:
            self._log_starts[label] = log.tell()
            arguments = ["worker", *self._services(label)]
            self.processes[label] = Forked(arguments, self._env, self._log(label), module=self._module)

    def kill(self, label):
        with self._lock:
            self.processes[label].kill()
            self.processes[label].wait()
            self.start(label)

    def stop(self, *labels):
        with self._lock:
            stopping = {label: self.processes.pop(label) for label in labels}
        for process in stopping.values():
            process.send_signal(signal.SIGTERM)
        for label, process in stopping.items():
            process.wait(60)
            process.kill()
            if status := process.wait():
                self._findings.append(f"{label} did not stop cleanly on SIGTERM: status {status}")

    def logged(self, label):
        """By its present process."""
        lines = self._log(label).read_bytes()[self._log_starts[label] :].split(b"\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith(b"{")]

    def owned(self, label):
        """How many partitions it has, for the one of its families that has fewest."""
        last = {
            line["service"]: line["partitions"] for line in self.logged(label) if line["event"] == "assigned"
        }
        return min(len(last.get(family, ())) for family in self._services(label))

    def _services(self, label):
        name = label.partition("+")[0]
        return self.workers.get(name, [name])

    def _log(self, label):
        return self._folder / f"{label}.log"

    def _watch(self):
        while not self._ending.wait(1.5):
            with self._lock:
                for label, process in list(self.processes.items()):
                    if (status := process.poll()) is not None:
                        if status != 2:
                            self._findings.append(f"{label} crashed with status {status}")
                        self.restarts += 1
                        self.start(label)
