"""The topics, ledger and Redis that the first release left, with the history that the stores here have."""

import gzip
import json
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from kafka import KafkaProducer
from redis import Redis

from infra.deployment import isolated_deployment
from semsettle.app.audit.verifying import ALTERED, verify
from semsettle.app.deliveries.history import History
from semsettle.app.deployments.repairing import repair
from semsettle.market.errors import DamagedError
from semsettle.storage.kafka_log import parts_of
from semsettle.storage.topics import Topics
from tests.chaos.reference import billed
from tests.faults.books import feed, imbalance
from tests.support import mistakes
from tests.support.commands import Services, eventually, semsettle
from tests.support.deployments import connect, settings_of
from tests.support.market import NEXT_NOON, NOON, ingest, issue, money, read

SAMPLE = Path(__file__).parent / "cluster-1"


def unpacked(sample, name):
    return gzip.decompress((sample / f"{name}.gz").read_bytes()).decode()


def restore(sample, env):
    with psycopg.connect(env["SEMSETTLE_DATABASE"]) as connection:
        connection.execute(unpacked(sample, "ledger.sql"))
    with Redis.from_url(env["SEMSETTLE_REDIS"]) as redis:
        for key, value in json.loads(unpacked(sample, "redis.json")).items():
            redis.restore(settings_of(env).named(key), 0, bytes.fromhex(value))


@pytest.fixture
def left(servers):
    with isolated_deployment(servers.addresses, partitions=2) as env:
        settings, streams = settings_of(env), json.loads(unpacked(SAMPLE, "topics.json"))
        restore(SAMPLE, env)
        for topic, last in dict(map(parts_of, streams)).items():
            mistakes.make_topic(settings, topic, last + 1)
        with closing(KafkaProducer(bootstrap_servers=settings.kafka)) as producer:
            for stream, records in streams.items():
                topic, partition = parts_of(stream)
                for key, value in records:
                    producer.send(
                        settings.named(topic), bytes.fromhex(value), key.encode() or None, partition=partition
                    )
            producer.flush()
        yield env


def test_it_upgrades_whole_and_goes_on(left, tmp_path):
    with Services(left, tmp_path) as services, connect(left) as cluster:
        told = billed(cluster)
        services.start("all", "ledger")
        cluster.wait_until_current(90)
        assert imbalance(cluster) == {NOON: "1200.00", NEXT_NOON: "500.00"}
        printed = semsettle("statement", "second", "--format", "csv", env=left).stdout
        assert printed.decode().splitlines() == (SAMPLE / "second.csv").read_text().splitlines()
        assert [own.facts for own in History(cluster).deliveries] == [23, 1]

        ingest(cluster, read("GU_1", NOON, 13))
        issue(cluster, "third")
        assert money(cluster, "third")["PT_1", "CUNIMB", NOON] == ("-125.00", "-75.00", "-50.00")
        assert ALTERED not in [finding.verdict for finding in verify(cluster).findings]
        eventually(lambda: billed(cluster) == feed(cluster))
        assert told and feed(cluster)[: len(told)] == told
    with Redis.from_url(left["SEMSETTLE_REDIS"]) as redis:
        assert redis.keys(cluster.settings.named("semsettle:1:*")) == []


def test_it_is_not_bound_to_a_log_that_lacks_its_history(left):
    with connect({**left, "SEMSETTLE_NAMESPACE": left["SEMSETTLE_NAMESPACE"] + "x"}) as astray:
        assert "has none of its topics" in astray.differences()[0]
    with connect(left) as cluster:
        mistakes.add_partitions(cluster.settings, 3)
        assert "has 3 partitions" in cluster.differences()[0]
        list(repair(cluster))
        assert ALTERED not in [finding.verdict for finding in verify(cluster).findings]
        assert cluster.partitions == 2


def test_a_topic_lost_before_the_upgrade_is_not_made_again_empty(left):
    with connect(left) as cluster:
        mistakes.delete_topic(cluster.settings, "meter-reads")
        with pytest.raises(DamagedError, match="neither copy holds the records of meter-reads/"):
            list(repair(cluster))
        assert "meter-reads" not in Topics(cluster.log).found()


def test_the_second_formats_ledger_alone_brings_its_log_back(servers):
    """The same history, with the log's copy, its binding and its cache."""
    sample = SAMPLE.with_name("cluster-2")
    with isolated_deployment(servers.addresses, partitions=2) as env:
        restore(sample, env)
        with connect(env) as cluster:
            assert "SEMSETTLE_NAMESPACE" in cluster.differences()[0]
            list(repair(cluster, move=True))
            assert money(cluster, "second")["PT_1", "CIMB", NOON] == ("1200.00", "1000.00", "200.00")
            assert ALTERED not in [finding.verdict for finding in verify(cluster).findings]
