"""What the ledger service does with each record that it reads: a result, a part of a run, a rejection."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import structlog
from sqlalchemy import Connection, delete

from semsettle.app.deployments import vocabulary
from semsettle.app.deployments.cluster import Cluster
from semsettle.ledger import editions, staging, tables
from semsettle.ledger.blocks import packed
from semsettle.ledger.notes import keep_rejections
from semsettle.ledger.position import (
    drop_earlier_editions,
    partitions_reported,
    record_blocks,
    record_progress,
)
from semsettle.ledger.runs import RUNNING, Run, refuse, run_with_id
from semsettle.market.errors import DamagedError
from semsettle.processor.loop import processor_name
from semsettle.processor.vitals import Vitals
from semsettle.storage import avro
from semsettle.storage.kafka_log import (
    REJECTED,
    RUN_REQUESTS,
    Record,
    parts_of,
)
from semsettle.storage.records import result_from

log = structlog.get_logger(service="ledger")


class Intake:
    def __init__(self, cluster: Cluster, vitals: Vitals) -> None:
        self._cluster = cluster
        self._database = cluster.database
        self._vitals = vitals

    def settle_again(self, connection: Connection) -> None:
        log.warning("results expired unread, so the workers will settle everything again")
        connection.execute(delete(tables.cursors))

    def refuse_running(self, connection: Connection) -> None:
        for run in self._cluster.runs.all(RUNNING):
            refuse(connection, run, "some of its results may have expired before the ledger read them")

    def record(self, connection: Connection, record: Record) -> None:
        try:
            if parts_of(record.stream)[0] == REJECTED:
                self._note_rejection(connection, avro.decode(record.payload, "rejection")[1])
                return
            _, event = avro.decode(record.payload, "settlement_event")
            blocks = [packed(result_from(day)) for day in event["days"]]
        except ValueError as error:
            self._reject(connection, record, str(error))
            return
        family, edition = event["family"], event["revision"]
        if edition != editions.number_in_force(connection, family):
            log.warning("passed over results of another edition", family=family, software=event["software"])
            return
        record_blocks(connection, blocks, event["cut"], {block.family: edition for block in blocks})
        if event["complete"]:
            name = processor_name(family, edition)
            unreported = set(range(self._cluster.partitions)) - partitions_reported(connection, name)
            record_progress(connection, name, event["partition"], event["cut"])
            if unreported == {event["partition"]}:
                drop_earlier_editions(connection, family, edition)
        self._vitals.unit_days.inc(len(blocks))

    def _reject(self, connection: Connection, record: Record, reason: str) -> None:
        place = _place(record.stream, record.offset)
        vocabulary.leave_to_a_later_release(self._database, record.payload, f"{place} ({reason})")
        keep_rejections(connection, [(place, reason)])

    def _note_rejection(self, connection: Connection, rejected: Mapping[str, Any]) -> None:
        """A worker from before editions rejects what it cannot read. Only the index decides for a fact."""
        stream, offset = f"{rejected['topic']}/{rejected['partition']}", rejected["offset"]
        kafka, reason = self._cluster.log, rejected["reason"]
        if stream in kafka.streams() and 0 <= offset < kafka.stable_ends([stream])[stream]:
            self._cluster.logged({stream: offset + 1})
            if not self._cluster.copy.is_rejected(stream, offset):
                return
        elif stream in kafka.streams([RUN_REQUESTS]) and (run := self._asked_at(connection, stream, offset)):
            cause = f"a worker, perhaps of another release, could not take its request: {reason}"
            self._cluster.runs.refuse_unfinished(run, cause)
            return
        keep_rejections(connection, [(_place(stream, offset), reason)])

    def _asked_at(self, connection: Connection, stream: str, offset: int) -> Run | None:
        with suppress(DamagedError, avro.UndecodableError):
            for records, _ in self._cluster.log.read(stream, offset, offset + 1):
                for record in records:
                    return run_with_id(connection, avro.decode(record.payload, "run_request")[1]["run_id"])
        return None

    def stage(self, connection: Connection, record: Record) -> None:
        try:
            event: dict[str, Any] = avro.decode(record.payload, "settlement_event")[1]
        except avro.UndecodableError as error:
            self._reject(connection, record, str(error))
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


def _place(stream: str, offset: int) -> str:
    topic, partition = stream.rsplit("/", 1)
    return f"topic {topic}, partition {partition}, offset {offset}"
