"""A server as a process of its own, which can outlive the program that started it."""

import fcntl
import os
import shutil
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, Protocol

from infra.addresses import Addresses
from infra.errors import ClusterError
from infra.locks import is_locked
from infra.programs import last_lines

START_SECONDS = 120
STOP_SECONDS = 30


class Server(Protocol):
    """Each method returns once it has taken effect. Ports and stored data survive all but `remove`."""

    @property
    def name(self) -> str: ...

    @property
    def running(self) -> bool: ...

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def kill(self) -> None: ...

    def restart(self) -> None: ...

    def remove(self) -> None: ...


class ProcessServer(ABC):
    """The server inherits a lock on its pid file, so a stale pid is never mistaken for it."""

    name: str
    stop_signal: ClassVar[signal.Signals] = signal.SIGTERM

    def __init__(self, cluster_folder: Path, addresses: Addresses) -> None:
        self.addresses = addresses
        self.folder = cluster_folder / self.name
        self.log = self.folder / "log"
        self._pid_file = self.folder / "pid"
        self._child: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def prepare(self) -> list[str | Path]:
        """Create whatever is missing on disk, and return the command that starts the server."""

    @abstractmethod
    def answers(self) -> bool: ...

    def process_options(self) -> dict[str, Any]:
        return {"cwd": self.folder}

    @property
    def running(self) -> bool:
        return is_locked(self._pid_file)

    @property
    def pid(self) -> int | None:
        written = self._pid_file.read_text() if self.running else ""
        return int(written) if written else None

    def start(self) -> None:
        self.launch()
        deadline = time.monotonic() + START_SECONDS
        while not self.answers():
            if not self.running:
                raise self._failure("exited as it started")
            if time.monotonic() > deadline:
                raise self._failure(f"did not answer in {START_SECONDS} seconds")
            time.sleep(0.05)

    def stop(self) -> None:
        if not self._end(self.stop_signal):
            self.kill()

    def kill(self) -> None:
        if not self._end(signal.SIGKILL):
            raise self._failure("outlived SIGKILL")

    def restart(self) -> None:
        self.stop()
        self.start()

    def remove(self) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Meanwhile it accepts connections, and never answers."""
        self._signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT)

    def launch(self) -> None:
        """`start`, without waiting for it to answer."""
        if self.running:
            return
        self.folder.mkdir(exist_ok=True)
        command = self.prepare()
        with self._pid_file.open("w") as pid_file, self.log.open("ab") as log:
            fcntl.flock(pid_file, fcntl.LOCK_EX)
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[pid_file.fileno()],
                start_new_session=True,
                **self.process_options(),
            )
            pid_file.write(str(self._child.pid))

    def _signal(self, how: signal.Signals) -> None:
        if pid := self.pid:
            with suppress(ProcessLookupError):
                os.kill(pid, how)

    def _end(self, how: signal.Signals) -> bool:
        self._signal(how)
        deadline = time.monotonic() + STOP_SECONDS
        while self.running:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        if self._child:
            self._child.wait()
            self._child = None
        return True

    def _failure(self, what: str) -> ClusterError:
        ending = last_lines(self.log.read_text(errors="replace"))
        return ClusterError(f"{self.name} {what}. The end of {self.log}:\n{ending}")
