"""PostgreSQL, with its data where the account that runs it can reach them."""

import os
import shutil
import signal
import tempfile
from pathlib import Path
from typing import Any

import psycopg

from infra.account import can_reach, hand_over, without_root
from infra.addresses import HOST, USER
from infra.errors import ClusterError
from infra.finding import find_postgres
from infra.programs import run
from infra.server import ProcessServer


class PostgresServer(ProcessServer):
    name = "postgres"
    # SIGTERM would wait for every client to leave.
    stop_signal = signal.SIGINT

    @property
    def _home(self) -> Path:
        """The server's own files: for root, a link out of the cluster's folder, which is private."""
        return (self.folder / "home").resolve()

    def prepare(self) -> list[str | Path]:
        programs = find_postgres()
        if not self._home.exists():
            self._make_home()
        data = self._home / "data"
        if not (data / "PG_VERSION").exists():
            self._initialise(programs, data)
        settings = {
            "listen_addresses": HOST,
            "port": self.addresses.postgres_port,
            "unix_socket_directories": "",
            "max_connections": 200,
            # The default leaves segments in /dev/shm when the server is killed.
            "dynamic_shared_memory_type": "mmap",
        }
        return [programs / "postgres", "-D", data, *(f"--{key}={value}" for key, value in settings.items())]

    def process_options(self) -> dict[str, Any]:
        return {"cwd": self._home, "env": os.environ | {"LC_ALL": "C"}, **without_root()}

    def answers(self) -> bool:
        try:
            psycopg.connect(self.addresses.database(), connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True

    def remove(self) -> None:
        # A clean stop frees the server's shared memory.
        self.stop()
        shutil.rmtree(self._home, ignore_errors=True)
        super().remove()

    def _make_home(self) -> None:
        home = self.folder / "home"
        home.unlink(missing_ok=True)
        if without_root():
            home.symlink_to(tempfile.mkdtemp(prefix="semsettle-postgres-", dir=_public_scratch()))
            hand_over(self._home)
        else:
            home.mkdir()

    def _initialise(self, programs: Path, data: Path) -> None:
        password = self._home / "password"
        password.write_text(self.addresses.password)
        hand_over(password)
        options = [f"--username={USER}", f"--pwfile={password}", "--auth=scram-sha-256", "--encoding=UTF8"]
        run(
            [programs / "initdb", *options, "--no-sync", data],
            purpose="create PostgreSQL's data folder",
            **self.process_options(),
        )
        password.unlink()


def _public_scratch() -> str:
    for folder in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if can_reach(folder):
            return folder
    raise ClusterError("PostgreSQL runs as nobody, who can reach no temporary folder. Set TMPDIR to one.")
