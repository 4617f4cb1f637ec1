from contextlib import closing

import psycopg
import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from redis import Redis

from infra.cluster import Cluster
from infra.server import Server

pytestmark = pytest.mark.parametrize("fault", ["restart", "kill"])


def interrupt(server: Server, fault: str) -> None:
    if fault == "kill":
        server.kill()
        assert not server.running
        server.start()
    else:
        server.restart()
    assert server.running


def test_kafka_keeps_its_records(own_servers: Cluster, fault: str) -> None:
    address = own_servers.addresses.kafka
    with closing(KafkaAdminClient(bootstrap_servers=address)) as admin:
        admin.create_topics([fault], wait_for_metadata=True)
    with closing(KafkaProducer(bootstrap_servers=address)) as producer:
        producer.send(fault, b"kept").get(timeout=30)

    interrupt(own_servers.kafka, fault)

    with closing(KafkaConsumer(bootstrap_servers=address, consumer_timeout_ms=30_000)) as consumer:
        consumer.assign([TopicPartition(fault, 0)])
        consumer.seek_to_beginning()
        assert next(consumer).value == b"kept"


def test_postgres_keeps_its_rows(own_servers: Cluster, fault: str) -> None:
    with closing(psycopg.connect(own_servers.addresses.database(), autocommit=True)) as still_open:
        still_open.execute(f"CREATE TABLE before_{fault} AS SELECT 'kept' AS word")
        interrupt(own_servers.postgres, fault)

    with psycopg.connect(own_servers.addresses.database()) as connection:
        assert connection.execute(f"SELECT word FROM before_{fault}").fetchall() == [("kept",)]


def test_redis_comes_back_empty(own_servers: Cluster, fault: str) -> None:
    with Redis.from_url(own_servers.addresses.redis) as redis:
        redis.set("key", "lost")

    interrupt(own_servers.redis, fault)

    with Redis.from_url(own_servers.addresses.redis) as redis:
        assert redis.dbsize() == 0
