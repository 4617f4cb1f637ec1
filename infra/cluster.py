"""A cluster: Kafka, Redis and PostgreSQL, and the folder by which any later program finds them."""

import json
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Self

from infra.addresses import Addresses
from infra.compose import COMPOSE_FILE, SERVERS, ComposeProject, ComposeServer, compose_variables
from infra.errors import ClusterError
from infra.kafka_server import KafkaServer
from infra.locks import locked
from infra.postgres_server import PostgresServer
from infra.redis_server import RedisServer
from infra.server import Server

RECORD = "cluster.json"


class Cluster:
    """Opens the cluster recorded in a folder, whether or not it is running. `kafka` is its first broker."""

    kafka: Server
    redis: Server
    postgres: Server

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        if not self.exists(folder):
            raise ClusterError(f"There is no cluster in {folder}. Start one with: make up")
        record = json.loads((folder / RECORD).read_text())
        self.addresses = Addresses(**record["addresses"])
        self.compose: ComposeProject | None = None
        self.brokers: list[KafkaServer] = []
        """Those that are processes."""
        if project := record["compose_project"]:
            self.compose = ComposeProject(project, self.folder / "compose.env")
            self.kafka, self.redis, self.postgres = (ComposeServer(self.compose, name) for name in SERVERS)
        else:
            self.brokers = [KafkaServer(self.folder, self.addresses, node) for node in self.addresses.brokers]
            self.kafka = self.brokers[0]
            self.redis = RedisServer(self.folder, self.addresses)
            self.postgres = PostgresServer(self.folder, self.addresses)

    @staticmethod
    def exists(folder: Path) -> bool:
        return (folder / RECORD).is_file()

    @classmethod
    def create(cls, folder: Path, *, docker: bool = False, brokers: int = 1) -> Self:
        """Record a new cluster, without starting it. One that is already recorded is kept."""
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            if not cls.exists(folder):
                _record(folder, docker=docker, brokers=brokers)
        return cls(folder)

    @property
    def servers(self) -> tuple[Server, ...]:
        return (self.kafka, *self.brokers[1:], self.redis, self.postgres)

    def require_running(self) -> None:
        if stopped := [server.name for server in self.servers if not server.running]:
            raise ClusterError(f"Not running in {self.folder}: {', '.join(stopped)}. Start with: make up")

    def start(self) -> None:
        """Start each server that is not running. A failure stops those that this call started."""
        with locked(self.folder):
            stopped = [server for server in self.servers if not server.running]
            try:
                # No broker answers until most are up.
                for broker in self.brokers:
                    broker.launch()
                for server in reversed(stopped):
                    server.start()
            except BaseException:
                for server in stopped:
                    server.stop()
                raise

    def remove(self) -> None:
        """End the servers and delete their data."""
        with locked(self.folder):
            for server in self.servers:
                server.remove()
            if self.compose:
                self.compose.run("down", "--volumes")
            shutil.rmtree(self.folder)


def _record(folder: Path, *, docker: bool, brokers: int) -> None:
    if brokers not in (1, 3) or (docker and brokers > 1):
        raise ClusterError("A cluster has one broker, or three as processes.")
    if any(folder.iterdir()):
        raise ClusterError(f"{folder} holds other files, which `down` would delete. Name an empty folder.")
    # It holds the password.
    folder.chmod(0o700)
    addresses = Addresses.choose(brokers)
    if docker:
        variables = compose_variables(addresses)
        (folder / "compose.env").write_text("".join(f"{key}={value}\n" for key, value in variables.items()))
    project = f"semsettle-{secrets.token_hex(4)}" if docker else None
    (folder / RECORD).write_text(json.dumps({"addresses": asdict(addresses), "compose_project": project}))


@contextmanager
def scratch_cluster(*, docker: bool = False, brokers: int = 1) -> Iterator[Cluster]:
    """A cluster, not yet started, that is removed on leaving, or as soon as this process dies."""
    cluster = Cluster.create(
        Path(tempfile.mkdtemp(prefix="semsettle-cluster-")), docker=docker, brokers=brokers
    )
    down = [sys.executable, "-m", "infra", "down", "--folder", str(cluster.folder)]
    # The kernel closes the pipe however this process ends, and the shell then goes on to `down`.
    with subprocess.Popen(
        ["/bin/sh", "-c", 'read -r _ || exec "$@"', "sh", *down],
        cwd=COMPOSE_FILE.parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watcher:
        try:
            yield cluster
        finally:
            cluster.remove()
            watcher.communicate(b"removed\n")
