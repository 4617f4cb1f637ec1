"""Redis is only a cache: it may evict, fill up, lie or be away, and no cent changes."""

from datetime import date

import pytest
from redis import Redis

from infra.addresses import Addresses
from infra.redis_server import RedisServer
from semsettle.app.audit.verifying import verify
from semsettle.app.queries.status import status
from semsettle.gateway.reading import read_paths
from semsettle.simulator.market import write_market
from semsettle.storage import avro
from semsettle.storage.kafka_log import SETTLEMENT_EVENTS
from tests.faults.books import position
from tests.support.commands import Services, eventually, semsettle
from tests.support.deployments import connect
from tests.support.facts import sources
from tests.support.market import FILES, NOON, ingest, issue, money, read, take_in

ROOM = 60_000
"""Bytes for keys. An empty Redis takes a megabyte by itself: `make bench` has history ten times the whole."""


@pytest.fixture
def server(server_programs, tmp_path):
    server = RedisServer(tmp_path, Addresses.choose())
    try:
        server.start()
        yield server
    finally:
        server.remove()


@pytest.fixture
def redis(server):
    with Redis.from_url(server.addresses.redis, protocol=2) as client:
        yield client


@pytest.fixture
def env(cluster_env, server):
    return {**cluster_env, "SEMSETTLE_REDIS": server.addresses.redis}


def test_a_cache_far_too_small_gives_the_embedded_bytes_and_a_flush_settles_nothing_again(
    env, redis, embedded, tmp_path
):
    write_market(tmp_path / "input", units=30, days=14, seed=1, first_day=date(2012, 1, 8), published=True)
    files = read_paths([tmp_path / "input"]).sources
    # From Redis 7 on, each command's first use would take 24 kB of the room, for a histogram.
    for setting in redis.config_get("latency-tracking"):
        redis.config_set(setting, "no")
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + ROOM)
    redis.config_set("maxmemory-policy", "allkeys-lru")
    with connect(env) as cluster, Services(env, tmp_path) as services:

        def settle(facts):
            for store in (cluster, embedded):
                take_in(store, facts)
            eventually(lambda: not cluster.backlog()["imbalance"])
            assert position(cluster) == position(embedded)
            return cluster.log.ends(cluster.log.streams([SETTLEMENT_EVENTS]))

        services.start("imbalance", "ledger")
        before = settle(files)
        assert cluster.copy.postgres.rows("SELECT sum(length(payload)) FROM facts")[0][0] > 10 * ROOM
        assert redis.info("stats")["evicted_keys"] > 0

        redis.flushall()
        services.processes["imbalance"].terminate()
        services.processes["imbalance"].wait()
        services.start("imbalance", "ledger")
        after = settle(sources(read("GU_001", "2012-01-09T12:00Z", 1)))
        pages = (
            page for stream in after for page, _ in cluster.log.read(stream, before[stream], after[stream])
        )
        events = (avro.decode(record.payload, "settlement_event")[1] for page in pages for record in page)
        assert [(day["unit"], day["day"]) for own in events for day in own["days"]] == [
            ("GU_001", date(2012, 1, 9))
        ]


def test_a_redis_that_is_full_lying_frozen_or_gone_fails_nothing(env, server, redis, tmp_path):
    def explained():
        return semsettle("explain", "GU_1", "CIMB", NOON, "--run", "first", env=env).stdout

    redis.config_set("maxmemory-policy", "noeviction")
    redis.config_set("maxmemory", 1)
    with connect(env) as cluster:
        with Services(env, tmp_path) as services:
            services.start("all", "ledger")
            ingest(cluster, *FILES)
            issue(cluster, "first")
        assert money(cluster, "first")["PT_1", "CIMB", NOON][0] == "1000.00"
        assert b"1000.00" in (right := explained()).replace(b",", b"") and not redis.dbsize()

        redis.config_set("maxmemory", 0)
        assert explained() == right and all(redis.ttl(key) > 0 for key in redis.scan_iter())
        redis.mset({key: redis.get(key).replace(b"10", b"77") for key in redis.scan_iter()})
        assert explained() == right

        redis.client_pause(60_000)
        assert explained() == right
        server.kill()
        assert "Redis cannot be used" in status(cluster).notices[0]
        assert verify(cluster).findings == []
