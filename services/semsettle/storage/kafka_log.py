"""The topics on Apache Kafka: creating, writing and reading them. Faust's own consuming is elsewhere."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import OffsetSpec
from kafka.errors import KafkaError
from kafka.partitioner.default import murmur2

from semsettle.market.errors import DamagedError, SemsettleError, UnavailableError
from semsettle.market.kinds import FACT_TOPICS, MARKET_DATA
from semsettle.storage.log import Positions, chained
from semsettle.storage.settings import ClusterSettings

RUN_REQUESTS = "run-requests"
SETTLEMENT_EVENTS = "settlement-events"
BILLING_EVENTS = "billing-events"
REJECTED = "rejected"

_SINGLE = (MARKET_DATA, BILLING_EVENTS, REJECTED)
_TOPICS = (*FACT_TOPICS, RUN_REQUESTS, SETTLEMENT_EVENTS, BILLING_EVENTS, REJECTED)
_DAYS_KEPT = {RUN_REQUESTS: 1, SETTLEMENT_EVENTS: 30}
_PATIENCE_SECONDS = 20
_ALREADY_EXISTS = 36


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
    return f"{topic}/{0 if topic in _SINGLE else partition}"


def parts_of(stream: str) -> tuple[str, int]:
    topic, _, partition = stream.partition("/")
    return topic, int(partition)


@lru_cache(maxsize=100_000)
def _hashed(unit: str) -> int:
    return int(murmur2(unit.encode()) & 0x7FFFFFFF)


class KafkaLog:
    def __init__(self, settings: ClusterSettings) -> None:
        self.settings = settings
        self._admin_client: Any = None
        self._connecting = threading.Lock()
        self._idle_consumers: dict[int, list[Any]] = defaultdict(list)
        self._idle_producers: list[Any] = []

    @cached_property
    def partitions(self) -> int:
        """Creates the topics that are missing. Once they exist, the broker's count outranks the setting."""
        with self._reachable():
            admin = self._admin()
            counts = self._counts(admin)
            count = next((n for topic, n in counts.items() if topic not in _SINGLE), self.settings.partitions)
            if missing := [topic for topic in _TOPICS if topic not in counts]:
                self._create(admin, missing, count)
                counts = self._counts(admin)
        shared = {counts.get(topic, count) for topic in _TOPICS if topic not in _SINGLE}
        if len(shared) > 1 or any(counts.get(topic, 1) != 1 for topic in _SINGLE):
            raise SemsettleError(
                f"{', '.join(_SINGLE)} need one partition, the other topics one count: {counts}"
            )
        return shared.pop()

    def partition_of(self, unit: str) -> int:
        """As Kafka's own default partitioner places a record keyed by the unit."""
        return _hashed(unit) % self.partitions

    def streams(self, topics: Iterable[str] = FACT_TOPICS) -> list[str]:
        return sorted({stream_of(topic, number) for topic in topics for number in range(self.partitions)})

    def ends(self, streams: Sequence[str], bound: Any = OffsetSpec.LATEST) -> dict[str, int]:
        with self._reachable():
            wanted = {self._address(stream): bound for stream in streams}
            found = self._admin().list_partition_offsets(wanted) if wanted else {}
            return {stream: found[self._address(stream)].offset for stream in streams}

    def beginnings(self, streams: Sequence[str]) -> dict[str, int]:
        return self.ends(streams, OffsetSpec.EARLIEST)

    def ends_beyond(self, reached: Positions, reader: str) -> dict[str, int]:
        """In a log that has been cut short, new records would take offsets that count as already read."""
        ends = self.ends(list(reached))
        if short := [stream for stream, end in ends.items() if end < reached[stream]]:
            raise DamagedError(
                f"{reader} has read {reached[short[0]]} records of {short[0]}, but Kafka now has only "
                f"{ends[short[0]]}: it has lost data. See Restoring, in docs/operations.md"
            )
        return ends

    def send(self, records: Iterable[Outgoing]) -> None:
        """Returns once the broker has confirmed every one."""
        with self._reachable(), self._producer() as producer:
            sent = []
            for stream, key, payload in records:
                topic, partition = self._address(stream)
                sent.append(producer.send(topic, payload, key=key.encode() or None, partition=partition))
            for future in sent:
                future.get(timeout=2 * _PATIENCE_SECONDS)

    def read(self, stream: str, begin: int, end: int) -> Iterator[tuple[list[Record], int]]:
        """The records from `begin` until `end` in runs, each with the offset that follows it."""
        if begin >= end:
            return
        address = self._address(stream)
        if self.beginnings([stream])[stream] > begin or self.ends([stream])[stream] < end:
            raise DamagedError(f"Kafka no longer holds all of {stream}, which must be kept for ever")
        # These records are there already, and a long pause after them would hold up the next read.
        with self.consumer({stream: begin}, pause_ms=5) as consumer:
            give_up = time.monotonic() + _PATIENCE_SECONDS
            while begin < end:
                fetched = consumer.poll(timeout_ms=500, max_records=5000).get(address, ())
                if (reached := min(consumer.position(address, timeout_ms=500) or begin, end)) > begin:
                    yield (
                        [Record(stream, r.offset, r.value or b"") for r in fetched if r.offset < end],
                        reached,
                    )
                    begin, give_up = reached, time.monotonic() + _PATIENCE_SECONDS
                elif time.monotonic() > give_up:
                    raise UnavailableError(f"Kafka at {self.settings.kafka} is not serving {stream}")

    @contextmanager
    def consumer(self, starts: Positions, pause_ms: int = 100) -> Iterator[Any]:
        """One in no group, which commits nothing, placed at the given offsets.

        It pauses for `pause_ms` when there is nothing to fetch, and before it retries a request.
        """
        with self._reachable():
            try:
                consumer = self._idle_consumers[pause_ms].pop()
            except IndexError:
                consumer = KafkaConsumer(
                    **self._connection(),
                    enable_auto_commit=False,
                    auto_offset_reset="none",
                    fetch_max_wait_ms=pause_ms,
                    retry_backoff_ms=pause_ms,
                    check_crcs=False,
                )
            try:
                consumer.assign([self._address(stream) for stream in starts])
                for stream, offset in starts.items():
                    consumer.seek(self._address(stream), offset)
                yield consumer
            except BaseException:
                consumer.close()
                raise
            else:
                self._idle_consumers[pause_ms].append(consumer)

    def received(self, message: Any) -> Record:
        """A message from any Kafka client."""
        topic = message.topic.removeprefix(self.settings.named(""))
        return Record(f"{topic}/{message.partition}", message.offset, message.value or b"")

    def stream_fingerprints(self, stream: str, ends: Iterable[int]) -> dict[int, bytes]:
        found, fingerprint, reached = {}, b"", 0
        for end in sorted(set(ends)):
            for records, _ in self.read(stream, reached, end):
                for record in records:
                    fingerprint = chained(fingerprint, record.payload)
            found[end], reached = fingerprint, end
        return found

    def close(self) -> None:
        for idle in list(self._idle_consumers.values()):
            while idle:
                idle.pop().close()
        while self._idle_producers:
            self._idle_producers.pop().close(timeout=1)
        admin, self._admin_client = self._admin_client, None
        if admin:
            admin.close()

    def _address(self, stream: str) -> Any:
        topic, partition = parts_of(stream)
        return TopicPartition(self.settings.named(topic), partition)

    def _admin(self) -> Any:
        with self._connecting:
            self._admin_client = self._admin_client or KafkaAdminClient(**self._connection())
            return self._admin_client

    @contextmanager
    def _producer(self) -> Iterator[Any]:
        """One that has failed is not used again: after a single refusal it refuses everything."""
        try:
            producer = self._idle_producers.pop()
        except IndexError:
            producer = KafkaProducer(
                **self._connection(),
                acks="all",
                batch_size=500_000,
                max_block_ms=_PATIENCE_SECONDS * 1000,
                delivery_timeout_ms=(_PATIENCE_SECONDS + 1) * 1000,
            )
        try:
            yield producer
        except BaseException:
            # Long enough for every unsent record to expire, since `close` gives up on finding one.
            with suppress(KafkaError):
                producer.close(timeout=2 * _PATIENCE_SECONDS)
            raise
        self._idle_producers.append(producer)

    def _connection(self) -> dict[str, Any]:
        settings, tls = self.settings, self.settings.tls()
        options = {
            "bootstrap_servers": settings.kafka.split(","),
            "security_protocol": "SASL_" * bool(settings.kafka_username) + ("SSL" if tls else "PLAINTEXT"),
            "ssl_context": tls,
            "bootstrap_timeout_ms": 5000,
            "request_timeout_ms": _PATIENCE_SECONDS * 1000,
            "reconnect_backoff_max_ms": 1000,
        }
        if settings.kafka_username:
            options["sasl_mechanism"] = settings.kafka_sasl_mechanism
            options["sasl_plain_username"] = settings.kafka_username
            options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
        return options

    def _counts(self, admin: Any) -> dict[str, int]:
        names = {self.settings.named(topic): topic for topic in _TOPICS}
        present = [name for name in admin.list_topics() if name in names]
        described = admin.describe_topics(present) if present else ()
        return {names[topic["name"]]: len(topic["partitions"]) for topic in described if topic["partitions"]}

    def _create(self, admin: Any, topics: Sequence[str], partitions: int) -> None:
        replication = self.settings.replication
        wanted = {
            self.settings.named(topic): {
                "num_partitions": 1 if topic in _SINGLE else partitions,
                "replication_factor": replication,
                "configs": {
                    "retention.ms": str(_DAYS_KEPT[topic] * 86_400_000 if topic in _DAYS_KEPT else -1),
                    "retention.bytes": "-1",
                    "cleanup.policy": "delete",
                    "min.insync.replicas": str(replication // 2 + 1),
                },
            }
            for topic in topics
        }
        for answer in admin.create_topics(wanted, raise_errors=False)["topics"]:
            if answer["error_code"] not in (0, _ALREADY_EXISTS):
                raise SemsettleError(f"Kafka would not create {answer['name']}: {answer['error_message']}")
        admin.wait_for_topics(list(wanted))

    @contextmanager
    def _reachable(self) -> Iterator[None]:
        try:
            yield
        except (KafkaError, OSError) as error:
            hint = "; check the address, TLS and SASL settings" if "bootstrap" in str(error) else ""
            raise UnavailableError(f"Kafka at {self.settings.kafka}: {error}{hint}") from None
