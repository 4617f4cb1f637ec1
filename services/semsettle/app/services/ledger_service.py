"""The ledger as a service. Three loops, so that a long run holds up neither the position nor billing.

A restored database picks up from wherever its back-up had got to.
"""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import structlog
from sqlalchemy import Connection

from semsettle.app.deployments import outbox
from semsettle.app.deployments.cluster import Cluster
from semsettle.app.runs.requests import issue_or_recut
from semsettle.app.services.billing_topic import BillingTopic
from semsettle.app.services.follower import Follower
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import staging
from semsettle.ledger.blocks import packed
from semsettle.ledger.losses import LostRunsError
from semsettle.ledger.notes import keep_rejections
from semsettle.ledger.position import record_blocks, record_progress
from semsettle.ledger.runs import LOCK, RUNNING, Run, refuse, run_with_id
from semsettle.market.errors import ConflictError
from semsettle.processor.loop import processor_name
from semsettle.processor.vitals import StoppingError, Vitals
from semsettle.storage import avro
from semsettle.storage.kafka_log import (
    REJECTED,
    RUN_REQUESTS,
    SETTLEMENT_EVENTS,
    Outgoing,
    Record,
    parts_of,
    stream_of,
)
from semsettle.storage.records import result_from

_ASK_AGAIN_SECONDS = 5

log = structlog.get_logger(service="ledger")


def serve_ledger(cluster: Cluster, vitals: Vitals) -> None:
    """Until `vitals.stopping` is set, or a loop meets an error that waiting will not mend."""
    service = _Service(cluster, vitals)
    with ThreadPoolExecutor() as pool:
        loops = [
            pool.submit(service.keep_going, loop) for loop in (service.position, service.runs, service.relay)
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
        self._billing = BillingTopic(cluster)
        self._live = Follower(
            cluster, "position", [SETTLEMENT_EVENTS, REJECTED], False, self._record, self._settle_again
        )
        self._replayed = Follower(cluster, LOCK, [SETTLEMENT_EVENTS], True, self._stage, self._refuse_running)

    def keep_going(self, loop: Callable[[], None]) -> None:
        with suppress(StoppingError):
            while True:
                self._vitals.beat(loop.__name__)
                self._vitals.patiently(loop)

    def position(self) -> None:
        for stored in self._live.polls():
            self._vitals.records.inc(stored)
            self._vitals.lag.set(self._live.lag)
            self._vitals.beat("position")

    def runs(self) -> None:
        for stored in self._replayed.polls():
            self._vitals.records.inc(stored)
            running = self._cluster.runs.all(RUNNING)
            self._asked = {run.id: self._asked[run.id] for run in running if run.id in self._asked}
            for run in sorted(running, key=lambda run: run.version):
                with suppress(ConflictError):
                    self._advance(run)
            self._vitals.beat("runs")

    def relay(self) -> None:
        """Any interrupted ingest to its topics, and the journal to `billing-events`."""
        outbox.relay(self._database, self._cluster.log)
        if not self._billing.publish():
            self._vitals.stopping.wait(0.25)

    def _settle_again(self, connection: Connection) -> None:
        log.warning("results expired unread, so the workers will settle everything again")
        self._cluster.state.forget_cursors(
            processor_name(family.name, family.revision) for family in FAMILIES.values()
        )

    def _refuse_running(self, connection: Connection) -> None:
        for run in self._cluster.runs.all(RUNNING):
            refuse(connection, run, "some of its results may have expired before the ledger read them")

    def _record(self, connection: Connection, record: Record) -> None:
        try:
            if parts_of(record.stream)[0] == REJECTED:
                _, rejected = avro.decode(record.payload, "rejection")
                keep_rejections(
                    connection,
                    [
                        (
                            _place(f"{rejected['topic']}/{rejected['partition']}", rejected["offset"]),
                            rejected["reason"],
                        )
                    ],
                )
                return
            _, event = avro.decode(record.payload, "settlement_event")
            blocks = [packed(result_from(day)) for day in event["days"]]
        except ValueError as error:
            keep_rejections(connection, [(_place(record.stream, record.offset), str(error))])
            return
        record_blocks(connection, blocks, event["cut"], {block.family: event["revision"] for block in blocks})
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
        inputs = self._cluster.runs.inputs(run)
        with self._database.reading() as connection:
            reported = staging.reported_parts(connection, run)
        owed = {
            partition: families
            for partition in range(inputs.partitions)
            if (families := [family for family in inputs.families if (family, partition) not in reported])
        }
        if not owed:
            self._issue(run)
            return
        now = time.monotonic()
        first, last = self._asked.get(run.id, (now, -1e9))
        if now - last >= min(max(_ASK_AGAIN_SECONDS, (now - first) / 10), 60):
            request = {
                "run_id": run.id,
                "cut": inputs.positions,
                "rules": inputs.rules,
                "sent": int(time.time()),
            }
            request |= {"first_day": run.span.first, "last_day": run.span.last}
            self._cluster.log.send(
                Outgoing(
                    stream_of(RUN_REQUESTS, at),
                    run.id,
                    avro.encode("run_request", {**request, "families": families}),
                )
                for at, families in owed.items()
            )
            self._asked[run.id] = (first, now)

    def _issue(self, run: Run) -> None:
        """Not over a journal that has lost runs: it would post their changes again, under their ids."""
        try:
            self._billing.published()
        except LostRunsError as error:
            self._cluster.runs.refuse_unfinished(run, str(error))
        else:
            issue_or_recut(self._cluster, run)
        log.info("run finished", run=run.name, state=self._cluster.runs.named(run.name).state)


def _place(stream: str, offset: int) -> str:
    topic, partition = stream.rsplit("/", 1)
    return f"topic {topic}, partition {partition}, offset {offset}"
