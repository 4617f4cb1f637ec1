"""Imbalance on Kafka, from topics to settlement events, against Quix Streams and plain Faust.

Each contender is started, given the reference data, and proved ready. It is then frozen while its topics are
filled with the same meter reads and dispatch quantities, and timed from the thaw until its last result is on
the broker. So neither start-up nor the producer is in anyone's time.
"""

import json
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from decimal import Decimal

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from infra.deployment import isolated_deployment
from semsettle.charges.catalogue import FAMILIES
from semsettle.gateway.reading import read_paths
from semsettle.market.batches import opening
from semsettle.market.kinds import DISPATCH_QUANTITY, METER_READ
from semsettle.market.periods import utc_text
from semsettle.processor.loop import processor_name
from semsettle.storage import avro
from semsettle.storage.kafka_log import SETTLEMENT_EVENTS, Outgoing, stream_of
from semsettle.storage.records import encode_batch
from tests.bench.measuring import BASELINES, THEIR_PYTHON, market
from tests.support.commands import Services, eventually
from tests.support.deployments import connect

PARTITIONS = 4
TIMED_KINDS = {METER_READ: ("meter", "metered_mwh"), DISPATCH_QUANTITY: ("dispatch", "dispatch_mwh")}
LONGEST_SECONDS = 400


class Load:
    """A market's files, parted into reference data and the batches that are timed, a day at a time."""

    def __init__(self, simulated):
        self.folder = simulated.folder
        sources = read_paths([simulated.folder]).sources
        timed = [source for source in sources if source.batches[0].kind in TIMED_KINDS]
        self.reference = [it for it in sources if it not in timed] + list(
            map(opening, timed[0].days_to_open())
        )
        batches = (batch for source in timed for batch in source.batches)
        self.batches = sorted(batches, key=lambda batch: (batch.columns["start"][0], batch.unit))
        self.facts = sum(source.facts for source in timed)

    def singly(self):
        return (batch.take([at]) for batch in self.batches for at in range(len(batch.rows)))


def seconds_from_thaw(processes, fill, finished):
    for process in processes:
        process.send_signal(signal.SIGSTOP)
    fill()
    began = time.perf_counter()
    for process in processes:
        process.send_signal(signal.SIGCONT)
    eventually(lambda: finished() or any(it.poll() is not None for it in processes), LONGEST_SECONDS)
    seconds = time.perf_counter() - began
    assert finished(), "a contender has exited"
    return seconds


def ours(addresses, scratch, load, batches, workers=1):
    """The facts a second, and the total."""
    name = processor_name("imbalance", FAMILIES["imbalance"].revision)
    with (
        isolated_deployment(addresses, label="bench", partitions=PARTITIONS) as env,
        connect(env) as cluster,
        Services({**env, "SEMSETTLE_SESSION_SECONDS": "60"}, scratch, quiet=True) as services,
    ):
        log, ends = cluster.log, {}

        def fill(records=()):
            log.send(records)
            ends.update(log.ends(log.streams()))

        def settled():
            cursors = [cluster.state.cursor(name, partition) for partition in range(PARTITIONS)]
            return all(cursor and all(ends[it] == end for it, end in cursor.items()) for cursor in cursors)

        def owned(label):
            events = map(json.loads, services.log_path(label).read_text().splitlines())
            return [0, *(len(it["partitions"]) for it in events if it["event"] == "assigned")][-1]

        cluster.append(load.reference)
        fill()
        labels = [f"{env['SEMSETTLE_NAMESPACE']}-{number}" for number in range(workers)]
        processes = [services.start("imbalance", label=label) for label in labels]
        eventually(lambda: all(owned(label) == PARTITIONS // workers for label in labels) and settled())
        time.sleep(2)
        records = [
            Outgoing(stream_of(it.kind.topic, log.partition_of(it.unit)), it.unit, encode_batch(it))
            for it in batches
        ]
        seconds = seconds_from_thaw(processes, lambda: fill(records), settled)
        return load.facts / seconds, total_of_events(log)


def total_of_events(log):
    days = {}
    for stream, end in log.ends(log.streams([SETTLEMENT_EVENTS])).items():
        for records, _ in log.read(stream, 0, end):
            events = (avro.decode(record.payload, "settlement_event")[1] for record in records)
            days.update(((it["unit"], it["day"]), it["groups"]) for event in events for it in event["days"])
    return sum(Decimal(it) for groups in days.values() for group in groups for it in group["amounts"] if it)


@contextmanager
def running(log, *command):
    with log.open("wb") as errors, subprocess.Popen(list(map(str, command)), stderr=errors) as process:
        try:
            yield process
        finally:
            if process.poll() is not None:
                print(log.read_text()[-3000:], file=sys.stderr)
            process.kill()


def theirs(addresses, scratch, load, python, script):
    name, broker = f"{script}-{time.time_ns()}", {"bootstrap_servers": addresses.kafka}
    with closing(KafkaAdminClient(**broker)) as admin:
        topic = {"num_partitions": PARTITIONS, "replication_factor": 1}
        admin.create_topics({f"{name}.facts": topic, f"{name}.lines": topic}, wait_for_metadata=True)
    facts = []
    for batch in load.batches:
        kind, column = TIMED_KINDS[batch.kind]
        for start, mwh in zip(batch.columns["start"], batch.columns[column], strict=True):
            fact = {"kind": kind, "unit": batch.unit, "start": utc_text(start), "mwh": mwh}
            facts.append((json.dumps(fact).encode(), batch.unit.encode()))
    outputs = [TopicPartition(f"{name}.lines", number) for number in range(PARTITIONS)]
    with (
        closing(KafkaProducer(**broker, batch_size=500_000)) as producer,
        closing(KafkaConsumer(**broker, auto_offset_reset="earliest")) as consumer,
        running(
            scratch / f"{name}.log",
            python,
            BASELINES / f"{script}.py",
            load.folder,
            addresses.kafka,
            name,
            scratch / name,
        ) as process,
    ):

        def fill(records):
            for value, key in records:
                producer.send(f"{name}.facts", value, key=key)
            producer.flush()

        def lines():
            return sum(consumer.end_offsets(outputs).values())

        # One unit's first day proves it ready, and is not counted.
        warm_up, wanted = 2 * len(load.batches[0].rows), load.facts // 2
        fill(facts[:warm_up])
        eventually(lambda: lines() == warm_up // 2)
        time.sleep(2)
        seconds = seconds_from_thaw([process], lambda: fill(facts[warm_up:]), lambda: lines() >= wanted)
        consumer.assign(outputs)
        total = sum(Decimal(json.loads(next(consumer).value)["amount"]) for _ in range(wanted))
    return (load.facts - warm_up) / seconds, total


def measure(scratch, figures, addresses):
    simulated = market(scratch, 200, 14)
    load = Load(simulated)
    figures.heading(f"Imbalance on Kafka, {simulated}: {load.facts:,} facts; the first two are medians of 3")
    pairs = [
        (
            ours(addresses, scratch, load, load.batches),
            theirs(addresses, scratch, load, THEIR_PYTHON, "quix_app"),
        )
        for _ in range(3)
    ]
    batched, quix = (sorted(results)[1] for results in zip(*pairs, strict=True))
    results = {
        "semsettle, a unit-day per record": batched,
        "Quix Streams, a fact per record": quix,
        "plain Faust, a fact per record": (
            plain := theirs(addresses, scratch, load, sys.executable, "faust_app")
        ),
        "semsettle, a fact per record": ours(addresses, scratch, load, load.singly()),
    }
    for name, (rate, _) in results.items():
        figures.show(name, f"{rate:,.0f} facts a second")
    figures.same_total({name: total for name, (_, total) in results.items()})
    figures.at_least("our rate over Quix Streams's", batched[0] / quix[0], 3)
    figures.at_least("our rate over plain Faust's", batched[0] / plain[0], 20)


def measure_workers(scratch, figures, addresses):
    simulated = market(scratch, 200, 60)
    load = Load(simulated)
    figures.heading(f"One worker against two, {simulated}, with the servers on the same cores")
    results = {f"{count} worker(s)": ours(addresses, scratch, load, load.batches, count) for count in (1, 2)}
    for name, (rate, _) in results.items():
        figures.show(name, f"{rate:,.0f} facts a second")
    figures.same_total({name: total for name, (_, total) in results.items()})
