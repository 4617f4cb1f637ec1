"""Empty deployments: embedded, or on the real servers with every worker running."""

import shutil
import socket

import pytest
from redis import Redis

from semsettle.app.deployments.cluster import Cluster
from semsettle.app.deployments.embedded import Embedded
from semsettle.ledger import editions
from semsettle.processor.loop import processor_name
from semsettle.storage.cursors import Cursors
from semsettle.storage.settings import ClusterSettings
from tests.support.commands import SERVICES, Services


def settings_of(env):
    return ClusterSettings(**{name.removeprefix("SEMSETTLE_").lower(): it for name, it in env.items()})


def connect(env):
    """The cluster that the environment variables name."""
    return Cluster(settings_of(env))


def cursors(cluster, family="imbalance"):
    """By partition, under the edition in force."""
    number, _ = editions.in_force(cluster.database).get(family, (0, None))
    return Cursors(cluster.copy.postgres, processor_name(family, number)).all()


def flush_cache(cluster):
    """Its own keys, since the server may be shared. It says how many there were."""
    with Redis.from_url(cluster.settings.redis.get_secret_value()) as redis:
        keys = redis.keys(cluster.settings.named("*"))
        return redis.delete(*keys) if keys else 0


@pytest.fixture(scope="session")
def _empty_store(tmp_path_factory):
    with Embedded(folder := tmp_path_factory.mktemp("empty")):
        return folder


@pytest.fixture
def embedded(tmp_path, _empty_store):
    """Copied, which is far quicker than migrating a new ledger."""
    shutil.copytree(_empty_store, tmp_path / "store")
    with Embedded(tmp_path / "store") as deployment:
        yield deployment


@pytest.fixture
def idle_cluster(cluster_env):
    """With no worker started."""
    with connect(cluster_env) as deployment:
        deployment.log.streams()
        yield deployment


@pytest.fixture
def services(cluster_env, tmp_path):
    with Services(cluster_env, tmp_path) as started:
        yield started


@pytest.fixture
def cluster(idle_cluster, services):
    """`cluster_env` names it for commands. After an ingest, call `wait_until_current`."""
    for name in SERVICES:
        services.start(name)
    return idle_cluster


@pytest.fixture(params=["embedded", pytest.param("idle_cluster", marks=pytest.mark.cluster)])
def either_store(request):
    """For the contract that both logs and both ledgers must keep."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def unused_port():
    """Bound here and never listening, so that a connection to it is refused."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]
