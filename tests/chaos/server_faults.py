"""Faults of Kafka, PostgreSQL and Redis."""

import time
from contextlib import contextmanager

from redis import Redis

from tests.chaos.kinds import Reach, fault


@fault(reach=Reach.SERVER, brokers=3)
def kill_broker(stage):
    with _failing_nothing(stage) as broker:
        broker.kill()
        try:
            _carry_on(stage)
        finally:
            broker.launch()
    return broker.name


@fault(reach=Reach.SERVER, brokers=3)
def freeze_broker(stage):
    with _failing_nothing(stage) as broker, broker.frozen():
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


@fault(reach=Reach.OUTAGE)
def kill_redis(stage):
    _interrupt(stage, [stage.servers.redis], cleanly=False)


@fault(reach=Reach.OUTAGE)
def freeze_redis(stage):
    _mid_delivery(stage)
    with stage.servers.redis.frozen():
        time.sleep(stage.chance.uniform(1, 3))


@fault(times=2, reach=Reach.SERVER)
def flush_redis(stage):
    stage.traffic.flow(by=stage.traffic.command)
    with Redis.from_url(stage.servers.addresses.redis) as redis:
        for _ in range(stage.chance.randint(1, 3)):
            time.sleep(stage.chance.uniform(0.1, 0.8))
            redis.flushall()


@fault(reach=Reach.SERVER)
def starve_redis(stage):
    """With less memory than it needs when empty, it evicts every key and refuses to take another."""
    with Redis.from_url(stage.servers.addresses.redis) as redis:
        usual = redis.config_get("maxmemory")["maxmemory"]
        limit = stage.chance.choice((1, redis.info("memory")["used_memory"] * 3 // 4))
        redis.config_set("maxmemory", limit)
        try:
            stage.traffic.flow()
            stage.compare_positions()
        finally:
            redis.config_set("maxmemory", usual)
    return f"{limit:,} bytes"


@contextmanager
def _failing_nothing(stage):
    """Gives a broker that leads a stream of facts, with traffic flowing and every replica in step."""

    def partitions():
        topics = stage.admin.describe_topics([stage.settings.named("meter-reads"), "__consumer_offsets"])
        return [partition for topic in topics for partition in topic["partitions"]]

    stage.traffic.finished()
    stage.until(lambda: all(len(own["isr_nodes"]) == 3 for own in partitions()), "three replicas in step")
    leader = stage.chance.choice(partitions())["leader_id"]
    failures, restarts = len(stage.traffic.failures), stage.services.restarts
    _mid_delivery(stage)
    yield stage.servers.brokers[leader - 1]
    assert not (failed := stage.traffic.failures[failures:]), f"for want of one broker: {failed}"
    assert stage.services.restarts == restarts, "a service exited for want of one broker"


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
