"""What can be checked of the Docker path without an engine."""

import os
import re
import subprocess
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
import yaml

from infra.addresses import Addresses
from infra.cluster import Cluster
from infra.compose import COMPOSE_FILE, SERVERS, compose_variables
from infra.kafka_server import BROKER_SETTINGS
from semsettle.charges.catalogue import FAMILIES
from tests.support.cluster import start_containers

WORKERS = (*FAMILIES, "ledger")
CHECKOUT = COMPOSE_FILE.parent
SERVICES = yaml.safe_load(COMPOSE_FILE.read_text())["services"]


def test_there_is_a_service_for_each_server_and_each_part_of_the_product() -> None:
    assert set(SERVICES) == {*SERVERS, *WORKERS, "gateway", "web"}


def test_ports_are_published_on_loopback_only() -> None:
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)


@pytest.mark.parametrize("name", WORKERS)
def test_a_worker_is_checked_on_the_port_where_it_reports_health(name: str) -> None:
    *command, port = SERVICES[name]["command"]
    assert command == ["semsettle", "worker", name, "--health-port"]
    assert f"http://127.0.0.1:{port}/health" in SERVICES[name]["healthcheck"]["test"][-1]


def test_the_gateway_reports_health_and_follows_from_a_day_that_semo_still_has(tmp_path: Path) -> None:
    (tmp_path / "semsettle").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "semsettle").chmod(0o755)
    *shell, script = SERVICES["gateway"]["command"]
    script = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", script).replace("$$", "$")
    path = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    *command, day, flag, port = subprocess.check_output([*shell, script], env=path, text=True).split()
    assert [*command, flag] == ["feed", "semo", "--from", "--health-port"]
    assert 13 <= (datetime.now(UTC).date() - date.fromisoformat(day)).days <= 15
    assert f"http://127.0.0.1:{port}/health" in SERVICES["gateway"]["healthcheck"]["test"][-1]


def test_the_product_waits_for_healthy_servers() -> None:
    assert all("healthcheck" in SERVICES[name] and "depends_on" not in SERVICES[name] for name in SERVERS)
    for name in SERVICES.keys() - set(SERVERS):
        assert SERVICES[name]["depends_on"] == {
            server: {"condition": "service_healthy"} for server in SERVERS
        }


def test_the_container_broker_has_the_settings_of_the_local_one() -> None:
    expected = {f"KAFKA_{key.upper().replace('.', '_')}": value for key, value in BROKER_SETTINGS.items()}
    assert expected.items() <= SERVICES["kafka"]["environment"].items()
    version = SERVICES["kafka"]["image"].split(":")[1]
    assert f"<version>{version}</version>" in (CHECKOUT / "infra" / "pom.xml").read_text()


def test_every_variable_has_a_default_and_those_that_up_sets_are_read() -> None:
    variables = re.findall(r"\$\{(\w+)(:-)?", COMPOSE_FILE.read_text())
    assert all(default for _, default in variables)
    assert compose_variables(Addresses.choose()).keys() <= {name for name, _ in variables}


def test_the_image_copies_only_files_that_are_in_its_context() -> None:
    dockerfile = (CHECKOUT / SERVICES["web"]["build"]["dockerfile"]).read_text()
    sources = {
        source for line in re.findall(r"(?m)^COPY ([^-].*) \S+$", dockerfile) for source in line.split()
    }
    assert sources == set(re.findall(r"(?m)^!(.+)$", (CHECKOUT / ".dockerignore").read_text()))
    assert all((CHECKOUT / source).exists() for source in sources)


@pytest.mark.parametrize("by_testcontainers", [False, True])
def test_only_the_servers_are_started_and_in_a_project_of_their_own(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, by_testcontainers: bool
) -> None:
    calls = tmp_path / "calls"
    docker = tmp_path / "docker"
    docker.write_text(f"#!/bin/sh\necho \"$@\" >> '{calls}'\n")
    docker.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    cluster = Cluster.create(tmp_path / "cluster", docker=True)
    assert cluster.compose

    if by_testcontainers:
        start_containers(cluster.compose)
    else:
        cluster.start()
    cluster.remove()

    commands = calls.read_text().splitlines()
    started = {word for command in commands if " up " in command for word in command.split()}
    assert started & SERVICES.keys() == set(SERVERS)
    assert all(f"--project-name {cluster.compose.name} " in command for command in commands)
    assert commands[-1].endswith("down --volumes")
