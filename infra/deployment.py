"""A deployment: a namespace and a database of its own, on servers that others may share."""

import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager

import psycopg
from kafka import KafkaAdminClient
from psycopg import sql
from redis import Redis

from infra.addresses import Addresses


def create_deployment(addresses: Addresses, *, label: str = "test", partitions: int = 3) -> dict[str, str]:
    """The environment variables that point semsettle at a new, empty deployment."""
    namespace = f"{label}{secrets.token_hex(6)}"
    _alter_database(addresses, "CREATE DATABASE {}", namespace)
    return addresses.environment() | {
        "SEMSETTLE_DATABASE": addresses.database(namespace),
        "SEMSETTLE_NAMESPACE": namespace,
        "SEMSETTLE_PARTITIONS": str(partitions),
    }


def remove_deployment(addresses: Addresses, namespace: str) -> None:
    """Delete its database, Redis keys and topics. Kafka drops the groups' offsets with the topics."""
    _alter_database(addresses, "DROP DATABASE IF EXISTS {} WITH (FORCE)", namespace)
    with Redis.from_url(addresses.redis) as redis:
        if keys := list(redis.scan_iter(match=f"{namespace}*", count=1_000)):
            redis.unlink(*keys)
    with closing(KafkaAdminClient(bootstrap_servers=addresses.kafka)) as admin:
        if topics := [topic for topic in admin.list_topics() if topic.startswith(namespace)]:
            admin.delete_topics(topics)


@contextmanager
def isolated_deployment(
    addresses: Addresses, *, label: str = "test", partitions: int = 3
) -> Iterator[dict[str, str]]:
    environment = create_deployment(addresses, label=label, partitions=partitions)
    namespace = environment["SEMSETTLE_NAMESPACE"]
    try:
        yield environment
    finally:
        remove_deployment(addresses, namespace)


def _alter_database(addresses: Addresses, statement: str, name: str) -> None:
    with psycopg.connect(addresses.database(), autocommit=True) as connection:
        connection.execute(sql.SQL(statement).format(sql.Identifier(name)))
