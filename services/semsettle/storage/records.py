"""Batches and results as Avro records."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

from semsettle.market.batches import Batch, Shelf
from semsettle.market.kinds import KINDS, Kind
from semsettle.market.lines import DayResult, LineGroup
from semsettle.storage import avro

_MOST_ROWS = 2000
_MOST_BYTES = 900_000
"""Under Kafka's default limit of a megabyte a record."""

_WORTH_DECODING_TOGETHER = 6
_KIND_NAMES = tuple(KINDS)


class RecordId(NamedTuple):
    """It names a record's content, whichever log and stream that is in."""

    offset: int
    checksum: int


def checksum_of(payload: bytes) -> int:
    return int.from_bytes(blake2b(payload, digest_size=8).digest(), signed=True)


def encode_batch(batch: Batch) -> bytes:
    record = {column.header: batch.columns.get(column.name, ()) for column in batch.kind.columns}
    envelope = {"unit": batch.unit, "source": batch.source, "received": batch.received, "row": batch.rows}
    marks = {"recorded": batch.recorded, "withdrawn": batch.withdrawn}
    return avro.encode(batch.kind.name, {**record, **envelope, **marks})


def decode_batch(payload: bytes) -> Batch:
    name, record = avro.decode(payload, *_KIND_NAMES)
    return _batch(KINDS[name], record)


def decode_stored(kind: Kind[Any], payloads: Sequence[bytes]) -> Iterator[Batch]:
    """Batches of one kind, from a log's index."""
    if len(payloads) >= _WORTH_DECODING_TOGETHER and (records := avro.decode_together(payloads, kind.name)):
        return (_batch(kind, record) for record in records)
    return map(decode_batch, payloads)


def _batch(kind: Kind[Any], record: Mapping[str, Any]) -> Batch:
    columns = {column.name: values for column in kind.columns if (values := record[column.header])}
    envelope = (record["unit"], record["source"], record["received"], record["row"])
    return Batch(kind, *envelope, columns, record["recorded"], record["withdrawn"])


def log_records(batches: Iterable[Batch]) -> Iterator[tuple[Shelf, bytes]]:
    """The batches as the log keeps them: a record holds one series of one unit on one day."""
    for batch in batches:
        for shelf, piece in batch.shelved():
            rows = range(len(piece.rows))
            for begin in rows[::_MOST_ROWS]:
                part = piece if len(rows) <= _MOST_ROWS else piece.take(rows[begin : begin + _MOST_ROWS])
                yield from ((shelf, payload) for payload in _small_enough(part))


def _small_enough(batch: Batch) -> Iterator[bytes]:
    """A record that Kafka refused would stay at the head of the outbox, and block every later ingest."""
    payload, rows = encode_batch(batch), range(len(batch.rows))
    if len(payload) <= _MOST_BYTES or len(rows) == 1:
        yield payload
    else:
        for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :]):
            yield from _small_enough(batch.take(half))


def result_record(result: DayResult) -> dict[str, Any]:
    return {**result._asdict(), "groups": [group._asdict() for group in result.groups]}


def result_from(record: Mapping[str, Any]) -> DayResult:
    groups = [LineGroup(**fields) for fields in record["groups"]]
    return DayResult(record["family"], record["unit"], record["day"], groups)


def encode_result(result: DayResult) -> bytes:
    return avro.encode("day_lines", result_record(result))


def decode_result(payload: bytes) -> DayResult:
    return result_from(avro.decode(payload, "day_lines")[1])
