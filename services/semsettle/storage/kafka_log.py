"""The topics on Apache Kafka: writing and reading them. Faust's own consuming is elsewhere."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

from kafka import TopicPartition
from kafka.admin import OffsetSpec
from kafka.errors import CorruptRecordError, KafkaError, UnsupportedCodecError
from kafka.partitioner.default import murmur2

from semsettle.market.errors import DamagedError, UnavailableError
from semsettle.market.kinds import FACT_TOPICS, MARKET_DATA
from semsettle.storage.kafka_clients import (
    PATIENCE_SECONDS,
    Admin,
    Pool,
    new_consumer,
    new_producer,
    reachable,
)
from semsettle.storage.log import Positions, chained
from semsettle.storage.settings import ClusterSettings

RUN_REQUESTS = "run-requests"
SETTLEMENT_EVENTS = "settlement-events"
BILLING_EVENTS = "billing-events"
REJECTED = "rejected"

ONE_PARTITION = (MARKET_DATA, BILLING_EVENTS, REJECTED)

PADDING = b"semsettle: no record"
"""Holds an offset in a topic that has been written again, where the first had no record."""


class Record(NamedTuple):
    """A stream is one partition of one topic, written `topic/partition`."""

    stream: str
    offset: int
    payload: bytes


class Outgoing(NamedTuple):
    stream: str
    key: str
    payload: bytes


def stream_of(topic: str, partition: int) -> str:
    return f"{topic}/{0 if topic in ONE_PARTITION else partition}"


def parts_of(stream: str) -> tuple[str, int]:
    topic, _, partition = stream.partition("/")
    return topic, int(partition)


def streams_among(topics: Iterable[str], partitions: int) -> list[str]:
    return sorted({stream_of(topic, number) for topic in topics for number in range(partitions)})


def partition_of(unit: str, partitions: int) -> int:
    """As Kafka's own default partitioner places a record keyed by the unit."""
    return _hashed(unit) % partitions


@lru_cache(maxsize=100_000)
def _hashed(unit: str) -> int:
    return int(murmur2(unit.encode()) & 0x7FFFFFFF)


class KafkaLog:
    """The ledger says how many `partitions` there are, since the broker's count can be changed."""

    def __init__(self, settings: ClusterSettings, partitions: Callable[[], int]) -> None:
        self.settings = settings
        self._partitions = partitions
        self.admin = Admin(settings)
        self._consumers: dict[int, Pool] = {}
        # Long enough for every unsent record to expire, since `close` gives up on finding one.
        self._producers = Pool(
            partial(new_producer, settings), lambda producer: producer.close(timeout=2 * PATIENCE_SECONDS)
        )

    @property
    def partitions(self) -> int:
        return self._partitions()

    def partition_of(self, unit: str) -> int:
        return partition_of(unit, self.partitions)

    def streams(self, topics: Iterable[str] = FACT_TOPICS) -> list[str]:
        return streams_among(topics, self.partitions)

    def ends(self, streams: Sequence[str]) -> dict[str, int]:
        """The high watermarks."""
        return self._offsets(streams, OffsetSpec.LATEST)

    def stable_ends(self, streams: Sequence[str]) -> dict[str, int]:
        """How far each can be read now: to its end, or to the first record of a transaction that is open."""
        return self._offsets(streams, OffsetSpec.LATEST, "read_committed")

    def beginnings(self, streams: Sequence[str]) -> dict[str, int]:
        return self._offsets(streams, OffsetSpec.EARLIEST)

    def send(self, records: Iterable[Outgoing]) -> list[int]:
        """The offset that each got, once the broker has confirmed every one."""
        with self._reachable(), self._producers.lent() as producer:
            sent = []
            for stream, key, payload in records:
                topic, partition = self._address(stream)
                sent.append(producer.send(topic, payload, key=key.encode() or None, partition=partition))
            return [future.get(timeout=2 * PATIENCE_SECONDS).offset for future in sent]

    def read(self, stream: str, begin: int, end: int) -> Iterator[tuple[list[Record], int]]:
        """The committed records from `begin` until `end` in runs, each with the offset that follows it.

        Aborted records and transactions' markers take up offsets, so a run may have gaps or be empty.
        """
        if begin >= end:
            return
        address = self._address(stream)
        if self.beginnings([stream])[stream] > begin or self.ends([stream])[stream] < end:
            raise DamagedError(f"Kafka no longer holds all of {stream}, which must be kept for ever")
        # These records are there already, and a long pause after them would hold up the next read.
        with self.consumer({stream: begin}, pause_ms=5) as consumer:
            give_up = time.monotonic() + PATIENCE_SECONDS
            while begin < end:
                fetched = self.poll(consumer, timeout_ms=50, max_records=5000).get(address, ())
                position = consumer.position(address, timeout_ms=500) or begin
                # No checksum covers a batch's own offset.
                offsets = [begin - 1, *(record.offset for record in fetched), position]
                if any(a >= b for a, b in pairwise(offsets)) or (
                    position > begin and position > (consumer.highwater(address) or position)
                ):
                    raise _damage({stream: begin}, "its offsets are out of order")
                if (reached := min(position, end)) > begin:
                    wanted = (own for own in fetched if own.offset < end and own.value != PADDING)
                    yield [Record(stream, own.offset, own.value or b"") for own in wanted], reached
                    begin, give_up = reached, time.monotonic() + PATIENCE_SECONDS
                elif time.monotonic() > give_up:
                    raise UnavailableError(self._why_stuck(stream, end))

    @contextmanager
    def consumer(self, starts: Positions, pause_ms: int = 100) -> Iterator[Any]:
        """One in no group, which commits nothing, placed at the given offsets. Read it with `poll`.

        It pauses for `pause_ms` when there is nothing to fetch, and before it retries a request.
        """
        pool = Pool(partial(new_consumer, self.settings, pause_ms), lambda consumer: consumer.close())
        with self._reachable(), self._consumers.setdefault(pause_ms, pool).lent() as consumer:
            consumer.assign([self._address(stream) for stream in starts])
            for stream, offset in starts.items():
                consumer.seek(self._address(stream), offset)
            yield consumer

    def poll(self, consumer: Any, *, timeout_ms: int, max_records: int) -> dict[Any, list[Any]]:
        """The consumer's own `poll`, which tells a damaged batch from a broker that is away."""
        try:
            return dict(consumer.poll(timeout_ms=timeout_ms, max_records=max_records))
        except Exception as error:
            # Each codec's library has errors of its own.
            unreadable = isinstance(error, CorruptRecordError | UnsupportedCodecError)
            if isinstance(error, KafkaError) and not unreadable and "no complete records" not in str(error):
                raise
            assigned = consumer.assignment()
            suspects = [address for address in assigned if str(address) in str(error)] or assigned
            places = {self._stream(address): consumer.position(address, 500) for address in suspects}
            cause = (
                "a batch fails its checksum" if "crc" in str(error) else f"a batch cannot be read ({error})"
            )
            raise _damage(places, cause) from None

    def received(self, message: Any) -> Record:
        """A message from any Kafka client."""
        return Record(self._stream(message), message.offset, message.value or b"")

    def stream_fingerprints(self, stream: str, ends: Iterable[int]) -> dict[int, bytes]:
        found, fingerprint, reached = {}, b"", 0
        for end in sorted(set(ends)):
            for records, _ in self.read(stream, reached, end):
                for record in records:
                    fingerprint = chained(fingerprint, record.payload)
            found[end], reached = fingerprint, end
        return found

    def close(self) -> None:
        for clients in (*self._consumers.values(), self._producers):
            clients.close()
        self.admin.close()

    def _offsets(
        self, streams: Sequence[str], bound: Any, isolation: str = "read_uncommitted"
    ) -> dict[str, int]:
        with self._reachable():
            wanted = {self._address(stream): bound for stream in streams}
            found = self.admin.list_partition_offsets(wanted, isolation) if wanted else {}
            return {stream: found[self._address(stream)].offset for stream in streams}

    def _why_stuck(self, stream: str, end: int) -> str:
        if (stable := self.stable_ends([stream])[stream]) < end:
            return (
                f"a publisher's transaction is still open at offset {stable} of {stream}, and what follows "
                "cannot be read until it is committed, is aborted or times out"
            )
        return f"Kafka at {self.settings.kafka} is not serving {stream}"

    def _stream(self, address: Any) -> str:
        return f"{address.topic.removeprefix(self.settings.named(''))}/{address.partition}"

    def _address(self, stream: str) -> Any:
        topic, partition = parts_of(stream)
        return TopicPartition(self.settings.named(topic), partition)

    def _reachable(self) -> AbstractContextManager[None]:
        return reachable(self.settings)


def _damage(places: Positions, cause: str) -> DamagedError:
    where = " or ".join(f"{stream} at offset {offset}" for stream, offset in sorted(places.items()))
    return DamagedError(f"Kafka's copy of {where} is damaged: {cause}; run `semsettle repair`")
