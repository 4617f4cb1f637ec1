"""The same servers as containers of docker-compose.yml, where Docker answers."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from infra.addresses import Addresses
from infra.errors import ClusterError
from infra.programs import run

COMPOSE_FILE = Path(__file__).resolve().parent.parent / "docker-compose.yml"
SERVERS = ("kafka", "redis", "postgres")


def docker_answers() -> bool:
    if not shutil.which("docker"):
        return False
    try:
        run(["docker", "compose", "version"], purpose="find Compose", timeout=20)
        run(["docker", "info"], purpose="reach Docker", timeout=20)
    except ClusterError:
        return False
    return True


def compose_variables(addresses: Addresses) -> dict[str, str]:
    return {
        "CLUSTER_KAFKA_PORT": str(addresses.kafka_port),
        "CLUSTER_KAFKA_SASL_PORT": str(addresses.kafka_sasl_port),
        "CLUSTER_REDIS_PORT": str(addresses.redis_port),
        "CLUSTER_POSTGRES_PORT": str(addresses.postgres_port),
        "CLUSTER_PASSWORD": addresses.password,
    }


@dataclass(frozen=True)
class ComposeProject:
    """A project of its own, so that removing it spares the volumes of a plain `docker compose up`."""

    name: str
    env_file: Path

    def run(self, *arguments: str) -> str:
        project = ["--project-name", self.name, "--file", str(COMPOSE_FILE), "--env-file", str(self.env_file)]
        return run(
            ["docker", "compose", *project, *arguments],
            purpose=f"run docker compose {' '.join(arguments)}",
            timeout=900,
        )


@dataclass(frozen=True)
class ComposeServer:
    project: ComposeProject
    name: str

    @property
    def running(self) -> bool:
        return self.name in self.project.run("ps", "--services", "--status", "running").splitlines()

    def start(self) -> None:
        self.project.run("up", "--wait", "--no-deps", self.name)

    def stop(self) -> None:
        self.project.run("stop", self.name)

    def kill(self) -> None:
        self.project.run("kill", self.name)

    def restart(self) -> None:
        self.stop()
        self.start()

    def remove(self) -> None:
        self.project.run("rm", "--force", "--stop", "--volumes", self.name)
