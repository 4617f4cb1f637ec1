"""Faults of Kafka, PostgreSQL and Redis."""

import time
from contextlib import contextmanager

from redis import Redis

from tests.chaos.kinds import Reach, fault


@fault(reach=Reach.SERVER, brokers=3)
def kill_broker(stage):
    broker = _some_leader(stage)
    with _failing_nothing(stage):
        broker.kill()
        try:
            _carry_on(stage)
        finally:
            broker.launch()
    return broker.name


@fault(reach=Reach.SERVER, brokers=3)
def freeze_broker(stage):
    broker = _some_leader(stage)
    with _failing_nothing(stage), broker.frozen():
        _carry_on(stage)
    return broker.name


@fault(times=0.4, reach=Reach.OUTAGE)
def restart_kafka(stage):
    """Every broker. Several are always killed, since the last could not stop cleanly without a quorum."""
    brokers = stage.servers.brokers or [stage.servers.kafka]
    how = _interrupt(stage, brokers, cleanly=len(brokers) == 1 and stage.chance.random() < 0.5)
    stage.until(lambda: stage.cluster.log.ends(stage.cluster.log.streams()), "Kafka to serve again")
    return how


@fault(reach=Reach.OUTAGE)
def restart_postgres(stage):
    return _interrupt(stage, [stage.servers.postgres], cleanly=stage.chance.random() < 0.5)


@fault(reach=Reach.SERVER)
def kill_redis(stage):
    with _failing_nothing(stage):
        stage.servers.redis.kill()
        try:
            stage.traffic.delivered()
        finally:
            stage.servers.redis.start()


@fault(reach=Reach.SERVER)
def freeze_redis(stage):
    with _failing_nothing(stage), stage.servers.redis.frozen():
        stage.traffic.flow()
        stage.traffic.delivered()


@fault(times=2, reach=Reach.SERVER)
def flush_redis(stage):
    with Redis.from_url(stage.servers.addresses.redis) as redis:
        stage.while_settling()
        for _ in range(10):
            redis.flushall()
            time.sleep(0.05)


@fault(reach=Reach.SERVER)
def starve_redis(stage):
    """It must evict. With less memory than it needs when empty, it also refuses to take a key."""
    with Redis.from_url(stage.servers.addresses.redis) as redis, _failing_nothing(stage):
        usual = redis.config_get("maxmemory")["maxmemory"]
        limit = stage.chance.choice((1, redis.info("memory")["used_memory"] * 3 // 4))
        redis.config_set("maxmemory", limit)
        try:
            stage.compare_positions()
        finally:
            redis.config_set("maxmemory", usual)
    return f"{limit:,} bytes"


@contextmanager
def _failing_nothing(stage):
    """From the middle of a delivery until the end of the block, nothing of this seed's may fail or exit."""
    stage.traffic.finished()
    failures, restarts = len(stage.traffic.failures), stage.services.restarts
    _mid_delivery(stage)
    yield
    assert not (failed := stage.traffic.failures[failures:]), f"for want of one server: {failed}"
    assert stage.services.restarts == restarts, "a service exited for want of one server"


def _some_leader(stage):
    """Of a stream of facts or of the groups, once the last broker to be struck is back in step."""

    def partitions():
        topics = stage.cluster.log.admin.describe_topics(
            [stage.settings.named("meter-reads"), "__consumer_offsets"]
        )
        return [partition for topic in topics for partition in topic["partitions"]]

    def in_step():
        return {len(partition["isr_nodes"]) for partition in partitions()} == {3}

    stage.traffic.delivered()
    stage.until(in_step, "three replicas in step")
    return stage.servers.brokers[stage.chance.choice(partitions())["leader_id"] - 1]


def _carry_on(stage):
    """A service starts, the others go on, and a delivery and a run get through."""
    stage.services.kill(stage.chance.choice([stage.some_worker(), "ledger"]))
    stage.traffic.run_some_days()
    stage.compare_positions()
    stage.traffic.finished()


def _mid_delivery(stage):
    stage.traffic.flow(by=stage.traffic.command)
    time.sleep(stage.chance.uniform(0.1, 1))


def _interrupt(stage, servers, *, cleanly):
    _mid_delivery(stage)
    for server in servers:
        (server.stop if cleanly else server.kill)()
    time.sleep(stage.chance.uniform(0, 1))
    stage.servers.start()
    return "clean stop" if cleanly else "kill -9"
