"""The ledger as a service. Three loops, so that a long run holds up neither the position nor billing.

Each keeps its place in the transaction that stores its work. A restored database therefore picks up from
wherever its back-up had got to.
"""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import Any

import structlog
from sqlalchemy import Connection

from semsettle.app import outbox
from semsettle.app.cluster import Cluster
from semsettle.app.running import issue_or_recut
from semsettle.ledger import billing, journal, staging
from semsettle.ledger.blocks import packed
from semsettle.ledger.notes import keep_note, keep_rejections
from semsettle.ledger.position import record_blocks, record_progress
from semsettle.ledger.runs import LOCK, RUNNING, Run, refuse, run_with_id
from semsettle.market.errors import ConflictError
from semsettle.processor.loop import processor_name
from semsettle.processor.vitals import StoppingError, Vitals
from semsettle.storage import avro
from semsettle.storage.kafka_log import (
    BILLING_EVENTS,
    REJECTED,
    RUN_REQUESTS,
    SETTLEMENT_EVENTS,
    Outgoing,
    Record,
    parts_of,
    stream_of,
)
from semsettle.storage.records import result_from

BILLED = "billed"

_ASK_AGAIN_SECONDS = 5
_ENTRIES_A_SEND = 200

log = structlog.get_logger()


def serve_ledger(cluster: Cluster, vitals: Vitals) -> None:
    """Until `vitals.stopping` is set, or a loop meets an error that waiting will not mend."""
    service = _Service(cluster, vitals)
    with ThreadPoolExecutor() as pool:
        loops = [
            pool.submit(service.keep_going, it) for it in (service.position, service.runs, service.relay)
        ]
        wait(loops, return_when=FIRST_COMPLETED)
        vitals.stopping.set()
    for loop in loops:
        loop.result()


class _Service:
    def __init__(self, cluster: Cluster, vitals: Vitals) -> None:
        self._cluster = cluster
        self._database = cluster.database
        self._vitals = vitals
        self._asked: dict[str, tuple[float, float]] = {}

    def keep_going(self, loop: Callable[[], None]) -> None:
        with suppress(StoppingError):
            while True:
                self._vitals.patiently(loop)

    def position(self) -> None:
        for records, keep_place in self._polls("position", [SETTLEMENT_EVENTS, REJECTED], of_runs=False):
            if keep_place:
                with self._database.writing("position") as connection:
                    for record in records:
                        self._record(connection, record)
                    keep_place(connection)

    def runs(self) -> None:
        for records, keep_place in self._polls("runs", [SETTLEMENT_EVENTS], of_runs=True):
            if keep_place:
                with self._database.writing(LOCK) as connection:
                    for record in records:
                        self._stage(connection, record)
                    keep_place(connection)
            running = self._cluster.runs.all(RUNNING)
            self._asked = {run.id: self._asked[run.id] for run in running if run.id in self._asked}
            for run in sorted(running, key=lambda run: run.version):
                with suppress(ConflictError):
                    self._advance(run)

    def relay(self) -> None:
        """Journal entries to `billing-events`, at least once and in order; and any interrupted ingest."""
        kafka = self._cluster.log
        kafka.streams()
        outbox.relay(self._database, kafka)
        after = int(self._cluster.notes.get(BILLED) or 0)
        if links := list(islice(journal.links(self._database, after, _ENTRIES_A_SEND), _ENTRIES_A_SEND)):
            payloads = (avro.encode("billing_events", {"events": billing.events_of(it)}) for it in links)
            kafka.send(Outgoing(stream_of(BILLING_EVENTS, 0), "", payload) for payload in payloads)
            self._cluster.notes.keep(BILLED, str(links[-1].sequence))
        else:
            self._vitals.stopping.wait(0.25)
        self._vitals.beat("relay")

    def _polls(
        self, loop: str, topics: Sequence[str], *, of_runs: bool
    ) -> Iterator[tuple[list[Record], Callable[[Connection], None] | None]]:
        """A run's events are keyed by its id, so each loop passes over the other's without decoding them."""
        kafka, key = self._cluster.log, f"offsets:{loop}"
        streams = kafka.streams(topics)
        offsets = dict.fromkeys(streams, 0) | json.loads(self._cluster.notes.get(key) or "{}")
        next_check = 0.0
        with kafka.consumer(offsets) as consumer:
            while True:
                if time.monotonic() >= next_check:
                    # A consumer that has lost its broker just goes quiet. This call fails instead.
                    lag = sum(end - offsets[stream] for stream, end in kafka.ends(streams).items())
                    next_check = time.monotonic() + 2
                    if not of_runs:
                        self._vitals.lag.set(lag)
                polled = consumer.poll(timeout_ms=200, max_records=100).values()
                messages = [(kafka.received(it), bool(it.key)) for batch in polled for it in batch]
                offsets.update((record.stream, record.offset + 1) for record, _ in messages)
                wanted = [record for record, keyed in messages if keyed == of_runs]
                yield wanted, (lambda it: keep_note(it, key, json.dumps(offsets))) if messages else None
                self._vitals.records.inc(len(wanted))
                self._vitals.beat(loop)

    def _record(self, connection: Connection, record: Record) -> None:
        try:
            if parts_of(record.stream)[0] == REJECTED:
                _, it = avro.decode(record.payload, "rejection")
                keep_rejections(
                    connection, [(_place(f"{it['topic']}/{it['partition']}", it["offset"]), it["reason"])]
                )
                return
            _, event = avro.decode(record.payload, "settlement_event")
            blocks = [packed(result_from(day)) for day in event["days"]]
        except ValueError as error:
            keep_rejections(connection, [(_place(record.stream, record.offset), str(error))])
            return
        record_blocks(connection, blocks, event["cut"], {it.family: event["revision"] for it in blocks})
        if event["complete"]:
            name = processor_name(event["family"], event["revision"])
            record_progress(connection, name, event["partition"], event["cut"])
        self._vitals.unit_days.inc(len(blocks))

    def _stage(self, connection: Connection, record: Record) -> None:
        try:
            event: dict[str, Any] = avro.decode(record.payload, "settlement_event")[1]
        except avro.UndecodableError as error:
            keep_rejections(connection, [(_place(record.stream, record.offset), str(error))])
            return
        if (run := run_with_id(connection, event["run_id"])) is None or run.state != RUNNING:
            return
        if event["software"] != run.software:
            worker = f"the {event['family']} worker has software {event['software']}"
            refuse(connection, run, f"it was requested with software {run.software}, but {worker}")
            return
        staging.stage(connection, run, staging.prepared(connection, run, map(result_from, event["days"])))
        if event["complete"]:
            staging.report_part(connection, run, event["family"], event["partition"])

    def _advance(self, run: Run) -> None:
        """Issues the run if every part is in, and otherwise asks for those that are not."""
        terms = self._cluster.runs.terms(run)
        with self._database.reading() as connection:
            reported = staging.reported_parts(connection, run)
        owed = {
            partition: families
            for partition in range(terms.partitions)
            if (families := [family for family in terms.families if (family, partition) not in reported])
        }
        if not owed:
            issue_or_recut(self._cluster, run)
            log.info("run finished", run=run.name, state=self._cluster.runs.named(run.name).state)
            return
        now = time.monotonic()
        first, last = self._asked.get(run.id, (now, -1e9))
        if now - last >= min(max(_ASK_AGAIN_SECONDS, (now - first) / 10), 60):
            request = {
                "run_id": run.id,
                "cut": terms.positions,
                "rules": terms.rules,
                "sent": int(time.time()),
            }
            request |= {"first_day": run.span.first, "last_day": run.span.last}
            self._cluster.log.send(
                Outgoing(
                    stream_of(RUN_REQUESTS, at),
                    run.id,
                    avro.encode("run_request", {**request, "families": it}),
                )
                for at, it in owed.items()
            )
            self._asked[run.id] = (first, now)


def _place(stream: str, offset: int) -> str:
    topic, partition = stream.rsplit("/", 1)
    return f"topic {topic}, partition {partition}, offset {offset}"
