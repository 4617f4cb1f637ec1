"""Fixtures for tests on real Kafka, Redis and PostgreSQL."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import CalledProcessError

import pytest

from infra.cluster import Cluster, scratch_cluster
from infra.compose import COMPOSE_FILE, SERVERS, ComposeProject, docker_answers
from infra.deployment import isolated_deployment
from infra.errors import ClusterError
from infra.finding import find_postgres, find_redis

# Read on import, before a fixture clears the environment.
REUSED_FOLDER = os.environ.get("SEMSETTLE_TEST_CLUSTER")
_OWN_SERVERS = {"own_servers", "three_brokers"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Function]) -> None:
    """Send the tests that share servers, or a module's fixture, to one xdist worker, which makes it once.

    A test that reaches `servers` by `getfixturevalue` must carry the `cluster` marker itself.
    """
    for item in items:
        if {"servers", *_OWN_SERVERS}.intersection(item.fixturenames):
            item.add_marker(pytest.mark.cluster)
        if config.pluginmanager.hasplugin("xdist") and (group := _group_of(item)):
            item.add_marker(pytest.mark.xdist_group(group))


def _group_of(item: pytest.Function) -> str | None:
    """Those with servers of their own are kept apart, or one worker would outlast the others by minutes."""
    if item.get_closest_marker("cluster"):
        own = "servers" not in item.fixturenames and _OWN_SERVERS.intersection(item.fixturenames)
        return "own-servers" if own else "cluster"
    fixtures = item._fixtureinfo.name2fixturedefs
    if any(found[-1].scope == "module" and not name.startswith("_") for name, found in fixtures.items()):
        return f"{item.path.parent.name}.{item.path.stem}"
    return None


@pytest.fixture(scope="session")
def servers() -> Iterator[Cluster]:
    """Shared by every test, and perhaps by other programs. To stop or wipe one, use `own_servers`."""
    if REUSED_FOLDER:
        cluster = Cluster(Path(REUSED_FOLDER))
        cluster.require_running()
        yield cluster
    else:
        with _new_servers() as cluster:
            yield cluster


@pytest.fixture(scope="module")
def own_servers() -> Iterator[Cluster]:
    """Servers that one module's tests may stop, kill and restart."""
    with _new_servers() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def three_brokers() -> Iterator[Cluster]:
    """As `own_servers`, always as processes."""
    with _new_servers(brokers=3) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def server_programs() -> None:
    """For a test that runs Redis, PostgreSQL or their tools as processes, even where Docker answers."""
    try:
        find_redis()
        find_postgres()
    except ClusterError as error:
        _give_up(error)


@pytest.fixture
def cluster_env(servers: Cluster) -> Iterator[dict[str, str]]:
    """The environment variables of an empty deployment that no other test sees."""
    with isolated_deployment(servers.addresses) as environment:
        yield environment


@contextmanager
def _new_servers(brokers: int = 1) -> Iterator[Cluster]:
    with scratch_cluster(docker=brokers == 1 and docker_answers(), brokers=brokers) as cluster:
        try:
            if cluster.compose:
                start_containers(cluster.compose)
            else:
                cluster.start()
        except ClusterError as error:
            _give_up(error)
        yield cluster


def _give_up(error: ClusterError) -> None:
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"The servers could not start. {error}")


def start_containers(project: ComposeProject) -> None:
    from testcontainers.compose import DockerCompose

    compose = DockerCompose(
        COMPOSE_FILE.parent, COMPOSE_FILE.name, env_file=str(project.env_file), services=list(SERVERS)
    )
    # testcontainers has no argument for the project's name.
    compose.compose_command_property += ["--project-name", project.name]
    try:
        compose.start()
    except CalledProcessError as error:
        raise ClusterError(error.stderr.decode(errors="replace")) from error
