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
from typing import NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from infra.deployment import isolated_deployment
from semsettle.gateway.reading import read_paths
from semsettle.market.batches import opening
from semsettle.market.kinds import DISPATCH_QUANTITY, METER_READ
from semsettle.market.periods import utc_text
from semsettle.storage import avro
from semsettle.storage.kafka_log import SETTLEMENT_EVENTS, Outgoing, stream_of
from semsettle.storage.records import encode_batch
from tests.bench.measuring import BASELINES, THEIR_PYTHON, BenchError, market, median
from tests.support.commands import Services, eventually
from tests.support.deployments import connect, cursors

PARTITIONS = 4
TIMED_KINDS = {METER_READ: ("meter", "metered_mwh"), DISPATCH_QUANTITY: ("dispatch", "dispatch_mwh")}
LONGEST_SECONDS = 60


class Result(NamedTuple):
    """A contender that was stopped unfinished has no total, and its true rate is lower."""

    rate: float
    total: Decimal | None

    def __str__(self):
        rate = f"{self.rate:,.0f} facts a second"
        return f"under {rate}: stopped after {LONGEST_SECONDS} s" if self.total is None else rate


class Load:
    """A market's files, parted into reference data and the batches that are timed, a day at a time."""

    def __init__(self, simulated):
        self.folder = simulated.folder
        sources = read_paths([simulated.folder]).sources
        timed = [source for source in sources if source.batches[0].kind in TIMED_KINDS]
        self.reference = [source for source in sources if source.batches[0].kind not in TIMED_KINDS]
        self.reference += map(opening, timed[0].days_to_open())
        batches = (day for source in timed for batch in source.batches for _, day in batch.shelved())
        self.batches = sorted(batches, key=lambda batch: (batch.columns["start"][0], batch.unit))
        self.facts = sum(source.facts for source in timed)

    def singly(self):
        return (batch.take([at]) for batch in self.batches for at in range(len(batch.rows)))

    def as_json_facts(self):
        for batch in self.batches:
            kind, column = TIMED_KINDS[batch.kind]
            for start, mwh in zip(batch.columns["start"], batch.columns[column], strict=True):
                fact = {"kind": kind, "unit": batch.unit, "start": utc_text(start), "mwh": mwh}
                yield json.dumps(fact).encode(), batch.unit.encode()

    def as_unit_days(self):
        return ((encode_batch(batch), batch.unit.encode()) for batch in self.batches)


def seconds_from_thaw(processes, fill, finished):
    """None for a contender that takes too long."""
    for process in processes:
        process.send_signal(signal.SIGSTOP)
    fill()
    began = time.perf_counter()
    for process in processes:
        process.send_signal(signal.SIGCONT)
    while not finished():
        if any(process.poll() is not None for process in processes):
            raise BenchError("a contender has exited")
        if time.perf_counter() - began > LONGEST_SECONDS:
            return None
        time.sleep(0.05)
    return time.perf_counter() - began


def ours(addresses, scratch, load, batches, workers=1):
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
            cuts = cursors(cluster).values()
            return len(cuts) == PARTITIONS and all(cut.items() <= ends.items() for cut in cuts)

        def owned(label):
            events = map(json.loads, services.log_path(label).read_text().splitlines())
            return [0, *(len(event["partitions"]) for event in events if event["event"] == "assigned")][-1]

        cluster.append(load.reference)
        fill()
        labels = [f"{env['SEMSETTLE_NAMESPACE']}-{number}" for number in range(workers)]
        processes = [services.start("imbalance", label=label) for label in labels]
        eventually(lambda: all(owned(label) == PARTITIONS // workers for label in labels) and settled())
        time.sleep(2)
        records = [
            Outgoing(
                stream_of(batch.kind.topic, log.partition_of(batch.unit)), batch.unit, encode_batch(batch)
            )
            for batch in batches
        ]
        seconds = seconds_from_thaw(processes, lambda: fill(records), settled)
        if seconds is None:
            return Result(load.facts / LONGEST_SECONDS, None)
        return Result(load.facts / seconds, total_of_events(log))


def total_of_events(log):
    days = {}
    for stream, end in log.ends(log.streams([SETTLEMENT_EVENTS])).items():
        for records, _ in log.read(stream, 0, end):
            events = (avro.decode(record.payload, "settlement_event")[1] for record in records)
            days.update(
                ((day["unit"], day["day"]), day["groups"]) for event in events for day in event["days"]
            )
    amounts = (amount for groups in days.values() for group in groups for amount in group["amounts"])
    return sum(Decimal(amount) for amount in amounts if amount)


@contextmanager
def running(log, *command):
    with log.open("wb") as errors, subprocess.Popen(list(map(str, command)), stderr=errors) as process:
        try:
            yield process
        finally:
            if process.poll() is not None:
                print(log.read_text()[-3000:], file=sys.stderr)
            process.kill()


def theirs(addresses, scratch, load, python, script, *, by_day=False):
    name, broker = f"{script}-{time.time_ns()}", {"bootstrap_servers": addresses.kafka}
    with closing(KafkaAdminClient(**broker)) as admin:
        topic = {"num_partitions": PARTITIONS, "replication_factor": 1}
        admin.create_topics({f"{name}.facts": topic, f"{name}.lines": topic}, wait_for_metadata=True)
    inputs = list(load.as_unit_days() if by_day else load.as_json_facts())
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
        periods = len(load.batches[0].rows)
        warm_up, wanted, facts = 2 if by_day else 2 * periods, len(inputs) // 2, load.facts - 2 * periods
        fill(inputs[:warm_up])
        eventually(lambda: lines() == warm_up // 2)
        time.sleep(2)
        seconds = seconds_from_thaw([process], lambda: fill(inputs[warm_up:]), lambda: lines() >= wanted)
        if seconds is None:
            return Result(facts / LONGEST_SECONDS, None)
        consumer.assign(outputs)
        results = [json.loads(next(consumer).value) for _ in range(wanted)]
    amounts = (
        amount for result in results for amount in (result["amounts"] if by_day else [result["amount"]])
    )
    return Result(facts / seconds, sum(map(Decimal, amounts)))


def compared(figures, results):
    for name, result in results.items():
        figures.show(name, result)
    if totals := {name: result.total for name, result in results.items() if result.total is not None}:
        figures.same_total(totals)


def measure(scratch, figures, addresses):
    simulated = market(scratch, 200, 14)
    load = Load(simulated)
    figures.heading(f"Imbalance on Kafka, {simulated}: {load.facts:,} facts; the median of 3, taken in turn")
    rounds = [
        (
            ours(addresses, scratch, load, load.batches),
            theirs(addresses, scratch, load, THEIR_PYTHON, "quix_app"),
            theirs(addresses, scratch, load, THEIR_PYTHON, "quix_days_app", by_day=True),
        )
        for _ in range(3)
    ]
    batched, quix, quix_by_day = map(median, zip(*rounds, strict=True))
    results = {
        "semsettle, a unit-day per record": batched,
        "Quix Streams, a fact per record": quix,
        "Quix Streams, our unit-day records": quix_by_day,
    }
    compared(figures, results)
    figures.at_least("our rate over Quix Streams's, a fact per record", batched.rate / quix.rate, 4)
    figures.show("our rate over Quix Streams's, on our records", f"{batched.rate / quix_by_day.rate:.2f}×")

    simulated = market(scratch, 200, 4)
    load = Load(simulated)
    figures.heading(f"The slower contenders, {simulated}: {load.facts:,} facts")
    plain = theirs(addresses, scratch, load, sys.executable, "faust_app")
    singly = ours(addresses, scratch, load, load.singly())
    compared(figures, {"plain Faust, a fact per record": plain, "semsettle, a fact per record": singly})
    figures.at_least("our rate above, over plain Faust's", batched.rate / plain.rate, 20)


def measure_backlog(scratch, figures, addresses):
    short, long = (Load(market(scratch, 200, days)) for days in (14, 60))
    figures.heading(
        "A backlog of 200 units, with the servers on the same cores; the median of 3, taken in turn"
    )
    rounds = [[ours(addresses, scratch, load, load.batches) for load in (short, long)] for _ in range(3)]
    of_short, of_long = map(median, zip(*rounds, strict=True))
    figures.show("14 days", of_short)
    two = ours(addresses, scratch, long, long.batches, workers=2)
    compared(figures, {"60 days": of_long, "60 days, with two workers": two})
    figures.at_least("the rate over 60 days, over that over 14", of_long.rate / of_short.rate, 0.8)
