"""From Kafka into the index: in order, with no gap, and with each bad record reported and passed over."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from hashlib import sha256
from itertools import islice
from typing import Protocol

from semsettle.market.batches import Batch
from semsettle.market.checks import faults
from semsettle.market.kinds import DAY_OPENED, MARKET, MARKET_DATA, UNDO
from semsettle.market.periods import Span
from semsettle.market.undoing import Retraction, openings, standing, undone_in
from semsettle.storage import avro
from semsettle.storage.kafka_log import PADDING, REJECTED, KafkaLog, Outgoing, Record, parts_of, stream_of
from semsettle.storage.log import Cut, Positions, chained
from semsettle.storage.postgres_index import PostgresIndex
from semsettle.storage.postgres_log import Head, PostgresLog, Row, filed
from semsettle.storage.records import decode_batch, encode_batch

_MARKET_STREAM = stream_of(MARKET_DATA, 0)


def fingerprint_of(streams: Iterable[tuple[str, bytes]]) -> str:
    return sha256(b"".join(name.encode() + chain for name, chain in sorted(streams) if chain)).hexdigest()


def rejection(record: Record, reason: str) -> Outgoing:
    topic, partition = parts_of(record.stream)
    fields = {"topic": topic, "partition": partition, "offset": record.offset, "reason": reason[:1000]}
    return Outgoing(stream_of(REJECTED, 0), "", avro.encode("rejection", fields))


class Guard(Protocol):
    """Each raises an error where it cannot say yes."""

    def check(self) -> None:
        """That Kafka's log is still the one that has been copied so far."""

    def vouch_for_rejection(self, payload: bytes, what: str) -> None:
        """That every release would reject this record, in the log as it should be."""


class Indexer:
    """Without a `guard` it only copies, for a repair: it neither checks the log nor opens days."""

    def __init__(
        self,
        log: KafkaLog,
        copy: PostgresLog,
        guard: Guard | None,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.log = log
        self.copy = copy
        self._guard = guard
        self._on_progress = on_progress
        self._open_days: set[date] = set()
        self._undos = 0

    def take(self, records: Iterable[Record]) -> None:
        """Records as a consumer was given them. Any that it skipped are fetched; repeats are dropped."""
        streams: dict[str, dict[int, Record]] = defaultdict(dict)
        for record in records:
            streams[record.stream][record.offset] = record
        heads = self.copy.offsets(list(streams)) if streams else {}
        for stream in sorted(streams, key=lambda stream: stream != _MARKET_STREAM):
            if not (offsets := sorted(offset for offset in streams[stream] if offset >= heads[stream])):
                continue
            if offsets[-1] - offsets[0] < len(offsets):
                if offsets[0] > heads[stream]:
                    self.catch_up({stream: offsets[0]})
                if self.extend(stream, offsets[0], [streams[stream][at] for at in offsets], offsets[-1] + 1):
                    continue
            self.catch_up({stream: offsets[-1] + 1})

    def catch_up(self, positions: Positions) -> None:
        """Reads from Kafka whatever the index lacks of a cut."""
        while positions:
            heads = self.copy.offsets(list(positions))
            if not (behind := [stream for stream, end in positions.items() if heads[stream] < end]):
                return
            self._check()
            for stream in behind:
                begin = heads[stream]
                for records, reached in self.log.read(stream, begin, positions[stream]):
                    if not self.extend(stream, begin, records, reached):
                        break
                    begin = reached

    def index(self, positions: Positions) -> PostgresIndex:
        self.catch_up(positions)
        return PostgresIndex(self.copy, positions, self.log.partitions)

    def cut(self) -> Cut:
        """The whole log as it is now."""
        self._check()
        ends = self.log.ends(self.log.streams())
        while True:
            heads = self.copy.heads(list(ends))
            if all(heads[stream].offset >= end for stream, end in ends.items()):
                fingerprint = fingerprint_of((stream, head.fingerprint) for stream, head in heads.items())
                return Cut({stream: head.offset for stream, head in heads.items()}, fingerprint)
            self.catch_up(ends)

    def extend(self, stream: str, begin: int, records: Sequence[Record], end: int) -> bool:
        """Indexes all the records from `begin` until `end`, unless the index has since fallen behind them."""
        self._check()
        while begin <= (head := self.copy.heads([stream])[stream]).offset < end:
            fingerprint, rows, rejections = head.fingerprint, list[tuple[Row, Batch | None]](), []
            for record in records:
                if record.offset >= head.offset and record.payload != PADDING:
                    fingerprint = chained(fingerprint, record.payload)
                    batch, cause = self._checked(record)
                    rows += filed(record, batch)
                    rejections += [(record, cause)] * bool(cause)
            self._reject(rejections)
            if self._guard:
                self._open([(row, batch) for row, batch in rows if batch and batch.kind.opens_day])
            added = self.copy.extend(stream, head.offset, Head(end, fingerprint), rows)
            self._on_progress()
            if added:
                return True
        return head.offset >= end

    def _check(self) -> None:
        if self._guard:
            self._guard.check()

    def _checked(self, record: Record) -> tuple[Batch | None, str]:
        """Its batch, or else why it cannot be used."""
        try:
            batch = decode_batch(record.payload)
        except avro.UndecodableError as error:
            return None, str(error)
        cause = "; ".join(map(str, islice(faults(batch), 3))) or self._misplaced(batch, record.stream)
        return None if cause else batch, cause

    def _reject(self, rejections: Sequence[tuple[Record, str]]) -> None:
        if self._guard:
            for record, cause in {avro.header_of(own[0].payload): own for own in rejections}.values():
                what = f"the record at offset {record.offset} of {record.stream} ({cause})"
                self._guard.vouch_for_rejection(record.payload, what)
        if rejections:
            self.log.send(rejection(record, cause) for record, cause in rejections)

    def _misplaced(self, batch: Batch, stream: str) -> str:
        proper = stream_of(batch.kind.topic, self.log.partition_of(batch.unit))
        if stream == proper:
            return ""
        return f"it belongs in {proper}: key it by its unit, with Kafka's murmur2 partitioner"

    def _open(self, shelved: Sequence[tuple[Row, Batch]]) -> None:
        """The gateway opens days itself. A system that publishes straight to a topic need not."""
        if not shelved:
            return
        if (undos := self.copy.count(MARKET, UNDO.key)) != self._undos:
            self._undos, self._open_days = undos, set()
        stamps = {(own.source, own.received, date.fromordinal(row.day or 0)) for row, own in shelved}
        if not (unseen := [stamp for stamp in stamps if stamp[2] not in self._open_days]):
            return
        logged = self.index(self.log.stable_ends([_MARKET_STREAM]))
        # Indexing an undone fact, as an upgrade does, must not open the day that its undo closed.
        takes = Retraction(undone_in(logged)).takes
        if days := {day for source, received, day in unseen if not takes(source, received, day)}:
            opened = standing(logged).counts(MARKET, DAY_OPENED.key, Span(min(days), max(days)))
            if closed := openings(logged, sorted(days - opened.keys())):
                due = (batch for source in closed for batch in source.batches)
                self.log.send(Outgoing(_MARKET_STREAM, "", encode_batch(batch)) for batch in due)
            self._open_days |= days
