"""An operator's mistakes. Each must be refused by name, and after `repair` the money must still be right."""

import time
from contextlib import contextmanager

import psycopg

from semsettle.market.kinds import FACT_TOPICS
from semsettle.storage.kafka_log import BILLING_EVENTS, SETTLEMENT_EVENTS, parts_of
from semsettle.storage.topics import partitions_for
from tests.chaos.kinds import Reach, fault
from tests.support import mistakes
from tests.support.commands import semsettle
from tests.support.forking import Forked
from tests.support.publishers import flip_a_bit

_NOTICE_SECONDS = 11
"""A service that was running before a repair ends within this long."""
_RUN = ("run", "mistaken", "--from", "2012-01-08", "--to", "2012-01-08")


@fault(times=0.4, reach=Reach.SERVER)
def add_partitions(stage):
    stage.traffic.finished()
    with _mistake(stage, "partitions, but"):
        mistakes.add_partitions(stage.settings, stage.partitions + 1)


@fault(times=0.8, reach=Reach.SERVER)
def delete_topic(stage):
    """Half the time it is made again, empty, as a broker that creates topics by itself would."""
    topic = stage.chance.choice([*FACT_TOPICS, SETTLEMENT_EVENTS, BILLING_EVENTS])
    if topic == SETTLEMENT_EVENTS:
        # A run in flight is refused for it, and the traffic does not ask again.
        stage.traffic.finished()
    with _mistake(stage, stage.settings.named(topic)):
        mistakes.delete_topic(stage.settings, topic)
        if stage.chance.random() < 0.5:
            mistakes.make_topic(stage.settings, topic, partitions_for(topic, stage.partitions))
    return topic


@fault(times=0.5, reach=Reach.SERVER)
def drop_records(stage):
    """By a setting that would, or by deleting them as retention does."""
    setting = stage.chance.choice([{"cleanup.policy": "compact"}, {"retention.ms": "604800000"}, None])
    with _mistake(stage, "where it needs" if setting else "has deleted the records"):
        stream = _some_stream(stage)
        if setting:
            mistakes.configure(stage.settings, parts_of(stream)[0], setting)
        else:
            mistakes.expire(stage.settings, stream, 1)
    return setting or stream


@fault(times=0.4, reach=Reach.SERVER)
def flip_bit(stage):
    """In every replica. Runs go on from PostgreSQL's copy, and only `verify` minds."""
    stage.compare_positions()
    flip_a_bit(stage.servers, stage.settings, stream := _some_stream(stage), b".csv")
    stage.traffic.run_some_days()
    said = semsettle("verify", "--format", "csv", env=stage.env, expect=1).stdout.decode()
    assert f"Kafka's copy of {stream}" in said, f"verify did not find the flipped bit: {said}"
    _repair(stage)
    return stream


@fault(times=0.5)
def mistype_namespace(stage):
    stage.traffic.flow()
    env = {**stage.env, "SEMSETTLE_NAMESPACE": stage.settings.namespace + "x"}
    for command in (_RUN, ("ingest", stage.traffic.sent[0].folder)):
        _refused(stage, "SEMSETTLE_NAMESPACE", command, env)


@fault(times=0.5)
def truncate(stage):
    stage.traffic.flow()
    tables = stage.chance.choice(("journal, runs, run_days", "facts", "fact_heads, fact_series"))
    try:
        stage.rows(f"TRUNCATE {tables}")
    except (psycopg.errors.RaiseException, psycopg.errors.DeadlockDetected):
        return tables
    raise AssertionError(f"{tables} could be truncated")


@fault(times=0.4)
def mix_releases(stage):
    """A later release takes a family over from a running worker, and the operator then goes back."""
    stage.traffic.flow()
    env, restarts = {**stage.env, "LATER_RELEASE": "revision"}, stage.services.restarts
    later = Forked(
        ["worker", "imbalance"], env, stage.folder / "later.log", module="tests.faults.later_release"
    )
    try:
        stage.until(lambda: stage.services.restarts > restarts, "the older worker to stop")
        stage.traffic.flow()
        stage.traffic.delivered()
    finally:
        later.kill()
        later.wait()
    _repair(stage, "--go-back")


@contextmanager
def _mistake(stage, named):
    """It strikes during a delivery. What other systems have published is in both copies by then."""
    stage.until(lambda: stage.cluster.notes.rejected() >= stage.poisoned, "each poison record to be reported")
    stage.traffic.delivered()
    stage.until(stage.cluster.cut, "a cut")
    stage.traffic.deliver(by=stage.traffic.command)
    yield
    stage.until(stage.cluster.differences, "every broker to hear of the mistake")
    _refused(stage, named, _RUN, stage.env)
    _repair(stage)


def _refused(stage, named, command, env):
    said = " ".join(semsettle(*command, env=env, expect=2).stderr.decode().split())
    assert named in said and "semsettle repair" in said, f"{command} did not name the mistake: {said}"
    assert stage.cluster.runs.find("mistaken") is None, "a run was requested over a mistake"


def _repair(stage, *flags):
    def repaired():
        done = semsettle("repair", *flags, env=stage.env, expect=None)
        with (stage.folder / "commands.log").open("ab") as log:
            log.write(b"repair -> %d\n%b" % (done.returncode, done.stderr))
        return done.returncode == 0

    stage.until(repaired, "a repair to succeed")
    # The harness's own clients remember the old topics.
    stage.cluster.log.close()
    all_have_noticed = time.monotonic() + _NOTICE_SECONDS
    stage.compare_positions()
    time.sleep(max(all_have_noticed - time.monotonic(), 0))
    stage.compare_positions()


def _some_stream(stage):
    """One of a unit's that holds a fact."""
    heads = stage.cluster.heads()
    return stage.chance.choice([own for own in heads if heads[own] > 4 and own.startswith(("meter", "unit"))])
