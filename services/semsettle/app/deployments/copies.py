"""Comparing the two copies of a stream, Kafka's and PostgreSQL's, record by record."""

from collections.abc import Iterator
from contextlib import suppress
from heapq import merge
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

from semsettle.market.errors import DamagedError
from semsettle.storage import avro
from semsettle.storage.kafka_log import KafkaLog, Record
from semsettle.storage.log import chained
from semsettle.storage.postgres_log import Head, PostgresLog, Row, filed
from semsettle.storage.records import decode_batch


class Examined(NamedTuple):
    """A stream that has been used up to `needed`, and that ends at `end` in Kafka.

    Kafka's is `trusted` if its offsets mean what they did. The `loss` is what neither copy holds.
    """

    stream: str
    needed: int
    end: int
    trusted: bool
    copy_flaw: str
    kafka_flaw: str
    loss: str

    @property
    def flaws(self) -> list[str]:
        return list(filter(None, (self.copy_flaw, self.kafka_flaw, self.loss)))


def examined(
    log: KafkaLog,
    copy: PostgresLog,
    stream: str,
    head: Head,
    needed: int,
    *,
    exists: bool = True,
    original: bool = True,
) -> Examined:
    """Reads both copies whole. The topic is `original` unless it has been made again."""
    first, end = (log.beginnings([stream])[stream], log.stable_ends([stream])[stream]) if exists else (0, 0)
    in_copy, held = _copy_flaw(copy, stream, head), head.offset
    if in_copy:
        with suppress(DamagedError):
            if end >= held and log.stream_fingerprints(stream, [held])[held] == head.fingerprint:
                return Examined(stream, needed, end, True, in_copy, "", "")
        raise DamagedError(f"{in_copy}, and Kafka's is not whole either: restore a back-up of one of them")
    in_kafka = _kafka_flaw(log, copy, stream, held, end)
    lost = []
    if original and first > held:
        lost.append(f"{held} to {first - 1}")
    if needed > (available := max(held, end if original else 0)):
        lost.append(f"{available} to {needed - 1}")
    if in_kafka and (skipped := _unreadable(log, stream, max(first, held), end)):
        lost.append(f"{skipped[0]} to {skipped[-1]}")
    loss = f"neither copy holds the records of {stream} at offsets {' and '.join(lost)}" if lost else ""
    return Examined(stream, needed, end, original, "", in_kafka, loss)


def readable(
    log: KafkaLog, stream: str, begin: int, end: int, whole_until: int = 0, skipped: list[int] | None = None
) -> Iterator[Record]:
    """All that can still be read. Damage before `whole_until` is not picked through, since it is copied."""
    begin = max(begin, log.beginnings([stream])[stream]) if begin < end else end
    while begin < end:
        try:
            for records, reached in log.read(stream, begin, end):
                yield from records
                begin = reached
        except DamagedError:
            if skipped is not None:
                skipped.append(begin)
            begin = max(begin + 1, whole_until)


def side_by_side(
    copy: PostgresLog, stream: str, end: int, in_kafka: Iterator[Record]
) -> Iterator[tuple[int, bytes | None, bytes | None]]:
    """Each offset at which either has a record, with the payloads of the copy before `end` and of Kafka."""
    ours = ((row.offset, 0, row.payload) for row in copy.rows(stream, end) if row.part == 0)
    theirs = ((record.offset, 1, record.payload) for record in in_kafka)
    for offset, found in groupby(merge(ours, theirs), itemgetter(0)):
        payloads = {side: payload for _, side, payload in found}
        yield offset, payloads.get(0), payloads.get(1)


def _copy_flaw(copy: PostgresLog, stream: str, head: Head) -> str:
    fingerprint = b""
    for offset, of_record in groupby(copy.rows(stream, head.offset), attrgetter("offset")):
        rows = list(of_record)
        fingerprint = chained(fingerprint, rows[0].payload)
        if not _rightly_filed(Record(stream, offset, rows[0].payload), rows):
            return f"PostgreSQL's copy of {stream} is damaged at offset {offset}"
    if fingerprint != head.fingerprint:
        return f"PostgreSQL's copy of {stream} does not match its fingerprint"
    return ""


def _rightly_filed(record: Record, rows: list[Row]) -> bool:
    """A further part is compared by what it holds, since a later schema encodes it otherwise."""
    try:
        due = filed(record, None if rows[0].unit is None else decode_batch(record.payload))
        return len(rows) == len(due) and all(
            row == own or (row[:5] == own[:5] and row.part and row.intact and _same(row.payload, own.payload))
            for row, (own, _) in zip(rows, due, strict=True)
        )
    except avro.UndecodableError:
        # A later release's record, if the fingerprint bears it out.
        return all(row.intact for row in rows)


def _same(one: bytes, other: bytes) -> bool:
    return decode_batch(one) == decode_batch(other)


def _kafka_flaw(log: KafkaLog, copy: PostgresLog, stream: str, held: int, end: int) -> str:
    """The first difference in what both should hold, or else any damage in the rest."""
    in_kafka = (record for records, _ in log.read(stream, 0, end) for record in records)
    try:
        for offset, ours, theirs in side_by_side(copy, stream, min(held, end), in_kafka):
            if offset < held and ours != theirs:
                return f"Kafka's copy of {stream} differs from PostgreSQL's at offset {offset}"
    except DamagedError as error:
        return str(error)
    return ""


def _unreadable(log: KafkaLog, stream: str, begin: int, end: int) -> list[int]:
    skipped: list[int] = []
    for _ in readable(log, stream, begin, end, skipped=skipped):
        pass
    return skipped
