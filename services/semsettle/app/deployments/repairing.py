"""Mending a cluster's log from whichever of its two copies is whole. Every record keeps its offset.

Nothing is changed until all has been examined. Then the binding is marked, which stops every service, and
it is cleared last. Each step is decided by what is found, so a repair that is cut short is just run again.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from sqlalchemy import Connection, delete, func, insert, select, update

from semsettle.app.deployments import outbox
from semsettle.app.deployments.binding import LOCK, PLACES, Binding, wrong_settings
from semsettle.app.deployments.cluster import Cluster
from semsettle.app.deployments.copies import Examined, examined, readable, side_by_side
from semsettle.ledger import runs, tables
from semsettle.ledger.notes import keep_note
from semsettle.market.errors import ConflictError, DamagedError
from semsettle.market.kinds import FACT_TOPICS
from semsettle.storage.avro import UndecodableError
from semsettle.storage.indexer import Indexer
from semsettle.storage.kafka_log import (
    PADDING,
    SETTLEMENT_EVENTS,
    Outgoing,
    parts_of,
    stream_of,
    streams_among,
)
from semsettle.storage.postgres_log import Head
from semsettle.storage.records import decode_batch
from semsettle.storage.topics import TOPICS, Topics, partitions_for

_PAGE = 1000


def repair(cluster: Cluster, *, move: bool = False, accept_loss: bool = False) -> Iterator[str]:
    """Says each thing that it has done."""
    agreed = not cluster.bond.differences()
    binding = cluster.bond.stored() or cluster.bond.proposed()
    if (elsewhere := cluster.bond.elsewhere(binding)) and not move:
        raise DamagedError(elsewhere)
    job = _Repair(cluster, binding)
    if agreed and not any(own.flaws for own in job.streams):
        return
    taken = [own.stream for own in job.streams if own.kafka_flaw or own.end > own.needed]
    if elsewhere and taken:
        raise ConflictError(f"the log cannot move there: {taken[0]} already holds records that are not ours")
    if (losses := [own.loss for own in job.streams if own.loss]) and not accept_loss:
        advice = "Restore a back-up. Or, to go on without them and send them again, add --accept-loss"
        raise DamagedError("\n".join((*losses, f"Nothing has been changed. {advice}")))
    yield from job.steps()
    yield from losses
    cluster.check_log()
    cluster.relay()


class _Repair:
    def __init__(self, cluster: Cluster, binding: Binding) -> None:
        self._cluster = cluster
        self._log, self._copy, self._database = cluster.log, cluster.copy, cluster.database
        self._topics = Topics(cluster.log)
        self._binding = binding
        self._found = self._topics.found()
        self._used = cluster.bond.used(binding)
        self.streams = [own for topic in FACT_TOPICS for own in self._examined(topic)]

    def steps(self) -> Iterator[str]:
        cluster_id, namespace = self._topics.cluster_id(), self._log.settings.namespace
        of_facts = {own.stream: own.needed for own in self.streams if own.needed}
        binding = replace(
            self._binding, cluster=cluster_id, namespace=namespace, reached=of_facts, repairing=True
        )
        # An ingest that is being relayed ends first.
        with self._database.writing(outbox.LOCK) as connection:
            binding.keep(connection)
        for topic, found in self._found.items():
            if wrong := wrong_settings(topic, found):
                self._topics.configure(topic)
                yield f"{topic} had {' and '.join(wrong)}, and has been set so"
        emptied = [topic for topic in TOPICS if topic not in FACT_TOPICS and self._starts_afresh(topic)]
        yield from (f"{topic} starts afresh, and the services will write it again" for topic in emptied)
        for topic in FACT_TOPICS:
            yield from self._mend(topic, [own for own in self.streams if parts_of(own.stream)[0] == topic])
        ids = {topic: found.id for topic, found in self._topics.found().items()}
        with self._database.writing(runs.LOCK) as connection:
            self._forget(connection, emptied)
            replace(binding, topics=ids, repairing=False).keep(connection)
        yield f"the ledger is bound to its {len(ids)} topics again"

    def _examined(self, topic: str) -> Iterator[Examined]:
        found, bound = self._found.get(topic), self._binding.partitions
        ours = streams_among([topic], bound)
        there = [f"{topic}/{number}" for number in range(found.partitions if found else 0)]
        heads = self._copy.heads(ours) if self._cluster.bond.stored() else {}
        original = bool(found and found.id == self._binding.topics.get(topic))
        for stream in sorted({*ours, *there}):
            head = heads.get(stream, Head(0, b""))
            needed = max(head.offset, self._used.get(stream, 0)) if stream in ours else 0
            yield examined(
                self._log, self._copy, stream, head, needed, exists=stream in there, original=original
            )

    def _starts_afresh(self, topic: str) -> bool:
        """For a topic that holds no facts. It is made again if it has to be."""
        if self._misshapen(topic):
            self._make_again(topic)
            return True
        ends = self._log.ends(streams_among([topic], self._binding.partitions))
        cut_short = any(end < self._used.get(stream, 0) for stream, end in ends.items())
        return cut_short or self._found[topic].id != self._binding.topics.get(topic)

    def _misshapen(self, topic: str) -> bool:
        found = self._found.get(topic)
        return found is None or found.partitions != partitions_for(topic, self._binding.partitions)

    def _make_again(self, topic: str) -> None:
        if topic in self._found:
            self._topics.delete(topic)
        self._topics.create([topic], self._binding.partitions)
        # Its clients remember the old topic.
        self._log.close()

    def _mend(self, topic: str, streams: Sequence[Examined]) -> Iterator[str]:
        for own in streams:
            if own.copy_flaw:
                self._drop_copy(own.stream)
                yield f"{own.copy_flaw}, and has been made again from Kafka"
            self._complete_copy(own)
        if anew := self._misshapen(topic) or any(own.kafka_flaw for own in streams):
            kept = sum(self._keep_strays(own) for own in streams if own.end)
            self._make_again(topic)
            if kept:
                yield f"{topic} held {kept:,} records that the copy lacked, which will follow it"
        heads = self._copy.offsets(streams_among([topic], self._binding.partitions))
        ends = self._log.ends(list(heads))
        written = sum(self._write(stream, ends[stream], head) for stream, head in heads.items())
        if anew or written:
            yield f"{topic} has had {written:,} records written again from PostgreSQL's copy"

    def _drop_copy(self, stream: str) -> None:
        with self._database.writing(LOCK) as connection:
            connection.execute(select(func.set_config("semsettle.repairing", "on", True)))
            head = update(tables.fact_heads).where(tables.fact_heads.c.stream == stream)
            connection.execute(head.values(position=0, fingerprint=b""))
            for table in (tables.facts, tables.fact_series):
                connection.execute(delete(table).where(table.c.stream == stream))
            connection.execute(delete(tables.summaries))

    def _complete_copy(self, own: Examined) -> None:
        """Up to what has been used, which an upgrade may not have reached. What is lost is passed over."""
        if own.needed and (begin := self._copy.offsets([own.stream])[own.stream]) < own.needed:
            indexer = Indexer(self._log, self._copy, guard=None)
            records = readable(self._log, own.stream, begin, min(own.needed, own.end) if own.trusted else 0)
            while page := list(islice(records, _PAGE)):
                indexer.extend(own.stream, begin, page, begin := page[-1].offset + 1)
            indexer.extend(own.stream, begin, [], own.needed)

    def _keep_strays(self, own: Examined) -> int:
        """Into the outbox, each placed by its unit: whatever Kafka holds and the copy does not."""
        kept = reached = 0
        while reached < (end := self._log.ends([own.stream])[own.stream]):
            in_kafka = readable(self._log, own.stream, reached, end, whole_until=own.needed)
            pairs = side_by_side(self._copy, own.stream, end, in_kafka)
            strays = (theirs for _, ours, theirs in pairs if theirs is not None and theirs != ours)
            while page := [self._placed(own.stream, payload) for payload in islice(strays, _PAGE)]:
                with self._database.writing(outbox.LOCK) as connection:
                    connection.execute(insert(tables.outbox), [record._asdict() for record in page])
                kept += len(page)
            reached = end
        return kept

    def _placed(self, stream: str, payload: bytes) -> Outgoing:
        try:
            unit = decode_batch(payload).unit.replace("\0", "")
        except UndecodableError:
            unit = ""
        return Outgoing(stream_of(parts_of(stream)[0], self._log.partition_of(unit)), unit, payload)

    def _write(self, stream: str, begin: int, end: int) -> int:
        """Padding takes the offsets that markers and aborted records had."""
        offset, written, records = begin, 0, self._padded(stream, begin, end)
        while page := list(islice(records, _PAGE)):
            if self._log.send(page) != list(range(offset, offset := offset + len(page))):
                raise ConflictError(
                    f"something else has published to {stream} during the repair: stop it, and repair again"
                )
            written += sum(record.payload != PADDING for record in page)
        return written

    def _padded(self, stream: str, begin: int, end: int) -> Iterator[Outgoing]:
        padding = Outgoing(stream, "", PADDING)
        for row in self._copy.rows(stream, end, begin):
            if row.part == 0:
                yield from [padding] * (row.offset - begin)
                yield Outgoing(stream, row.unit or "", row.payload)
                begin = row.offset + 1
        yield from [padding] * (end - begin)

    def _forget(self, connection: Connection, emptied: Sequence[str]) -> None:
        for name, text in self._cluster.notes.starting(PLACES).items():
            places = {
                stream: at for stream, at in json.loads(text).items() if parts_of(stream)[0] not in emptied
            }
            keep_note(connection, PLACES + name, json.dumps(places))
        if SETTLEMENT_EVENTS in emptied:
            connection.execute(delete(tables.cursors))
            for run in self._cluster.runs.all(runs.RUNNING):
                runs.refuse(connection, run, f"its results were lost with the topic {SETTLEMENT_EVENTS}")
