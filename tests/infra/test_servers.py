from contextlib import closing

import psycopg
import pytest
from kafka import KafkaAdminClient
from kafka.errors import KafkaError
from redis import Redis

from infra.cluster import Cluster
from infra.deployment import isolated_deployment


def sasl_client(servers: Cluster, password: str) -> KafkaAdminClient:
    return KafkaAdminClient(
        bootstrap_servers=servers.addresses.kafka_sasl,
        security_protocol="SASL_PLAINTEXT",
        sasl_mechanism="PLAIN",
        sasl_plain_username=servers.addresses.user,
        sasl_plain_password=password,
        bootstrap_timeout_ms=3_000,
    )


def test_the_sasl_listener_admits_the_test_user(servers: Cluster) -> None:
    with closing(sasl_client(servers, servers.addresses.password)) as admin:
        [broker] = admin.describe_cluster()["brokers"]
    assert broker["port"] == servers.addresses.kafka_sasl_port


def test_the_sasl_listener_refuses_a_wrong_password(servers: Cluster) -> None:
    with pytest.raises(KafkaError):
        sasl_client(servers, "wrong")


def test_deployments_share_no_tables(servers: Cluster, cluster_env: dict[str, str]) -> None:
    with psycopg.connect(cluster_env["SEMSETTLE_DATABASE"]) as connection:
        connection.execute("CREATE TABLE mine (id int)")
    with (
        isolated_deployment(servers.addresses) as other,
        psycopg.connect(other["SEMSETTLE_DATABASE"]) as connection,
    ):
        assert connection.execute("SELECT to_regclass('mine')").fetchone() == (None,)


def test_a_deployment_removes_its_own_data_and_no_other(
    servers: Cluster, cluster_env: dict[str, str]
) -> None:
    kept = cluster_env["SEMSETTLE_NAMESPACE"]
    with (
        Redis.from_url(cluster_env["SEMSETTLE_REDIS"]) as redis,
        closing(KafkaAdminClient(bootstrap_servers=cluster_env["SEMSETTLE_KAFKA"])) as admin,
    ):
        with isolated_deployment(servers.addresses) as other:
            removed = other["SEMSETTLE_NAMESPACE"]
            redis.mset({f"{kept}:key": 1, f"{removed}:key": 1})
            admin.create_topics([f"{kept}.topic", f"{removed}.topic"], wait_for_metadata=True)

        assert redis.mget(f"{kept}:key", f"{removed}:key") == [b"1", None]
        # Only a name that is free can be created again.
        admin.create_topics([f"{removed}.topic"], validate_only=True)
        assert f"{kept}.topic" in admin.list_topics()
    with pytest.raises(psycopg.OperationalError, match="does not exist"):
        psycopg.connect(other["SEMSETTLE_DATABASE"])


@pytest.mark.usefixtures("cluster_env")
def test_a_test_on_the_servers_is_marked_and_grouped(request: pytest.FixtureRequest) -> None:
    assert {"cluster", "xdist_group"} <= {marker.name for marker in request.node.iter_markers()}
