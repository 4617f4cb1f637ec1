"""The faults. Each sets traffic flowing, strikes, and returns what it hit once it has seen that it did."""

import random
import signal
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import psycopg
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from redis import Redis

from semsettle.storage.kafka_log import SETTLEMENT_EVENTS, KafkaLog, Outgoing
from semsettle.storage.records import encode_batch
from tests.chaos.traffic import GATEWAY
from tests.support.deployments import cursors
from tests.support.facts import sources

_HOLDS_A_LOCK = """SELECT 1 FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE application_name = %s AND relation = 'outbox'::regclass AND mode = 'RowExclusiveLock'"""
_UNSENT = "SELECT 1 FROM outbox WHERE %s != '' LIMIT 1"


def planned(seed, count, kinds):
    """Every kind once in some order, and then again."""
    chance, plan = random.Random(f"plan {seed}"), []
    while len(plan) < count:
        plan += chance.sample(kinds, len(kinds))
    return plan[:count]


def kill_worker(stage):
    name = _worker(stage)
    stage.until(lambda: stage.services.owned(name), f"{name} to be given partitions")
    _while_settling(stage)
    stage.services.kill(name)
    return name


def kill_ledger(stage):
    _while_settling(stage)
    stage.services.kill("ledger")


def kill_gateway(stage):
    """Either inside the transaction that stores its facts, or between that and their relay to Kafka."""
    moment, query = stage.chance.choice((("storing", _HOLDS_A_LOCK), ("relaying", _UNSENT)))
    stage.traffic.delivered()
    with psycopg.connect(stage.env["SEMSETTLE_DATABASE"], autocommit=True) as watcher:
        for _ in range(10):
            stage.traffic.flow()
            while stage.traffic.delivering:
                if watcher.execute(query, [GATEWAY]).fetchone():
                    (process := stage.traffic.processes[GATEWAY]).kill()
                    if process.wait() == -signal.SIGKILL:
                        return moment
                time.sleep(0.002)
    raise AssertionError(f"the gateway was never caught {moment}")


def pause_worker(stage):
    """It wakes with old work in hand, after another worker has settled newer facts for its partitions."""
    name, services = _worker(stage), stage.services
    services.start(other := f"{name}+1")
    stage.until(lambda: services.owned(name) and services.owned(other), f"two {name} workers")
    _while_settling(stage)
    (paused := services.processes[name]).send_signal(signal.SIGSTOP)
    stage.traffic.flow()
    stage.until(lambda: services.owned(other) == stage.partitions, f"{name} to lose its partitions")
    _until_settled(stage, name)
    paused.send_signal(signal.SIGCONT)
    services.stop(other)
    return name


def scale_family(stage):
    name, services = _worker(stage), stage.services
    others = [f"{name}+1", f"{name}+2"]
    for label in others:
        services.start(label)
    stage.traffic.flow()
    stage.until(lambda: all(map(services.owned, others)), f"three {name} workers")
    _while_settling(stage)
    services.stop(*others)
    return name


def restart_kafka(stage):
    return _restart(stage, stage.servers.kafka)


def restart_postgres(stage):
    return _restart(stage, stage.servers.postgres)


def wipe_redis(stage):
    """A wipe makes the workers settle everything again, which would hide any result lost before it."""
    stage.compare_positions()
    _while_settling(stage)
    if stage.chance.random() < 0.5:
        stage.servers.redis.kill()
        stage.servers.redis.start()
        return "kill -9"
    with Redis.from_url(stage.servers.addresses.redis) as redis:
        redis.flushall()
    return "FLUSHALL"


def poison(stage):
    stage.traffic.flow()
    batch = sources("unit,start,metered_mwh\nGU_001,2012-01-08T12:00:00Z,77")[0].batches[0]
    good, not_a_number = (
        encode_batch(batch),
        replace(batch, columns={**batch.columns, "metered_mwh": ["NaN"]}),
    )
    with closing(KafkaLog(stage.settings, lambda: stage.partitions)) as log:
        home = log.partition_of(batch.unit)
        records = [
            (f"meter-reads/{home}", good[:-3]),
            (f"meter-reads/{home}", encode_batch(not_a_number)),
            (f"meter-reads/{(home + 1) % stage.partitions}", good),
            ("market-data/0", good),
        ]
        streams = [*log.streams(), *log.streams(["run-requests", SETTLEMENT_EVENTS])]
        records += [(stream, stage.chance.randbytes(40)) for stream in stage.chance.sample(streams, 4)]
        log.send(Outgoing(stream, "", payload) for stream, payload in records)
    stage.poisoned += len(records)


def fail_send(stage):
    """The broker refuses the results of one whole piece, as too large. No later piece can mend the loss."""

    def failures():
        causes = (line.get("cause", "") for line in stage.services.logged("imbalance"))
        return sum(f"a send to {SETTLEMENT_EVENTS} failed" in cause for cause in causes)

    def given_up():
        """Only a sabotaged worker stops trying."""
        cuts, log = cursors(stage.cluster).values(), stage.cluster.log
        ends = log.ends(log.streams())
        return len(cuts) == stage.partitions and all(cut.items() <= ends.items() for cut in cuts)

    stage.traffic.flow()
    _until_settled(stage, "imbalance")
    before = failures()
    with refusing(stage.settings, SETTLEMENT_EVENTS):
        stage.traffic.flow()
        stage.traffic.delivered()
        # Two rounds of tries, for the live loop and for a run's: the first may hold only part of the piece.
        stage.until(lambda: failures() >= before + 4 * stage.partitions or given_up(), "sends to fail")
    stage.compare_positions()


def fail_gateway_send(stage):
    """The broker refuses one topic's facts, so that only part of an ingest reaches the log at first."""
    stage.traffic.delivered()
    with refusing(stage.settings, "market-data"):
        while not stage.rows(_UNSENT, GATEWAY):
            stage.traffic.deliver()
            stage.traffic.delivered()
        stage.traffic.run(0, 0)
        time.sleep(stage.chance.uniform(1, 3))


@contextmanager
def refusing(settings, topic):
    def limit(size):
        resource = ConfigResource("TOPIC", settings.named(topic), {"max.message.bytes": str(size)})
        with closing(KafkaAdminClient(bootstrap_servers=settings.kafka)) as admin:
            admin.alter_configs([resource])

    limit(64)
    try:
        yield
    finally:
        limit(1_048_588)


def _worker(stage):
    """Imbalance has most of the work, so it is the likeliest to be caught in the middle of some."""
    return stage.chance.choice([*stage.services.workers, "imbalance", "imbalance"])


def _while_settling(stage):
    stage.traffic.flow()
    stage.traffic.delivered()
    time.sleep(stage.chance.uniform(0, 0.15))


def _until_settled(stage, name):
    families = stage.services.workers[name]
    stage.traffic.delivered()
    stage.until(lambda: not any(map(stage.cluster.backlog().get, families)), f"{name} to catch up")


def _restart(stage, server):
    stage.traffic.flow()
    time.sleep(stage.chance.uniform(0.5, 3))
    how, end = stage.chance.choice((("clean stop", server.stop), ("kill -9", server.kill)))
    end()
    time.sleep(stage.chance.uniform(0, 2))
    server.start()
    return how


KINDS = {
    fault.__name__.replace("_", "-"): fault
    for fault in (
        kill_worker,
        kill_ledger,
        kill_gateway,
        pause_worker,
        scale_family,
        restart_kafka,
        restart_postgres,
        wipe_redis,
        poison,
        fail_send,
        fail_gateway_send,
    )
}
