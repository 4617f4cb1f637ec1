"""Records that are bad, aborted or refused."""

import time
from contextlib import contextmanager
from dataclasses import replace

from kafka.admin import ConfigResource

from semsettle.gateway.reading import read_paths
from semsettle.storage.kafka_log import SETTLEMENT_EVENTS, Outgoing, stream_of
from semsettle.storage.records import encode_batch
from tests.chaos.kinds import fault
from tests.chaos.traffic import GATEWAY, UNSENT
from tests.support.deployments import cursors
from tests.support.facts import sources
from tests.support.publishers import CODECS, transaction

_WRONG_READ = "unit,start,metered_mwh\nGU_001,2012-01-08T12:00:00Z,77"


@fault(times=2)
def poison(stage):
    stage.traffic.flow()
    batch, log = sources(_WRONG_READ)[0].batches[0], stage.cluster.log
    good = encode_batch(batch)
    not_a_number = replace(batch, columns={**batch.columns, "metered_mwh": ["NaN"]})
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


@fault(times=2)
def abort_transaction(stage):
    """Another system's wrong read holds a delivery back, and is aborted. It then commits a revision."""
    codec, log = stage.chance.choice(CODECS), stage.cluster.log
    stage.traffic.delivered()
    with transaction(stage.settings, "metering", codec) as (publish, producer):
        publish(sources(_WRONG_READ)[0].batches[0])
        stage.traffic.flow()
        time.sleep(stage.chance.uniform(0.3, 1.5))
        producer.abort_transaction()

        def commit(piece):
            [batch] = read_paths([piece.folder]).sources[0].batches
            stream = stream_of(batch.kind.topic, log.partition_of(batch.unit))
            producer.begin_transaction()
            offset = publish(batch)
            producer.commit_transaction()
            stage.until(lambda: log.stable_ends([stream])[stream] > offset, "the commit to take effect")

        stage.traffic.deliver(stage.pieces.published(), commit)
        stage.traffic.delivered()
    return codec


@fault()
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

    stage.until_settled("imbalance")
    with _refusing(stage, SETTLEMENT_EVENTS):
        stage.traffic.deliver(stage.pieces.wrong())
        stage.traffic.delivered()
        before = failures()
        stage.traffic.run_some_days()
        # A try for each partition, by the live loop and by the run's.
        stage.until(lambda: failures() >= before + 2 * stage.partitions or given_up(), "sends to fail")
    stage.compare_positions()


@fault()
def fail_gateway_send(stage):
    """The broker refuses one topic's facts, so that only part of an ingest reaches the log at first."""
    stage.traffic.delivered()
    with _refusing(stage, "market-data"):
        while not stage.rows(UNSENT, GATEWAY):
            stage.traffic.deliver(stage.pieces.wrong(), stage.traffic.command)
            stage.traffic.delivered()
        stage.traffic.run_some_days()
        time.sleep(stage.chance.uniform(0.5, 1.5))


@contextmanager
def _refusing(stage, topic):
    def limit(size):
        settings = {"max.message.bytes": str(size)}
        stage.cluster.log.admin.alter_configs(
            [ConfigResource("TOPIC", stage.settings.named(topic), settings)]
        )

    limit(64)
    try:
        yield
    finally:
        limit(1_048_588)
