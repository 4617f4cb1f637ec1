"""What every Kafka client of ours is told, and how it gets past a broker that has gone silent.

The replay reader is kafka-python and Faust's is aiokafka. Each finds the codecs' libraries by itself.
"""

import queue
import socket
import ssl
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import KafkaError, KafkaTimeoutError, UnknownBrokerIdError, UnknownTopicOrPartitionError

from semsettle.market.errors import UnavailableError
from semsettle.storage.settings import ClusterSettings

READING = {"isolation_level": "read_committed", "check_crcs": True}
"""Both libraries take these as they are."""

REQUEST_SECONDS = 5
"""After this long a broker counts as silent, and the client asks another who leads now."""

PATIENCE_SECONDS = 30
"""Time for leadership to move: with the brokers' defaults some 10 seconds, or 15 from the controller."""

METADATA_MS = 5000
"""Brokers that restart together come back one by one. A client that heard only of the first must ask again
before that one is lost, for it has no other to ask."""

_NEW_TOPIC_SECONDS = 2
_API_VERSIONS_REQUEST = struct.pack(">ihhih", 10, 18, 0, 1, -1)
_API_VERSIONS_ANSWERED = struct.pack(">i", 1)


def answering_broker(settings: ClusterSettings) -> str:
    """The first of the addresses to answer. kafka-python would pick one blindly, and wait only for it."""
    addresses, tls = settings.kafka.split(","), settings.tls()
    answers: queue.SimpleQueue[tuple[str, str]] = queue.SimpleQueue()

    def ask(address: str) -> None:
        answers.put((address, _trouble_with(address, tls)))

    for address in addresses:
        threading.Thread(target=ask, args=[address], daemon=True).start()
    troubles = []
    for _ in addresses:
        address, trouble = answers.get()
        if not trouble:
            return address
        troubles.append(f"{address} {trouble}" if len(addresses) > 1 else f"it {trouble}")
    raise UnavailableError(f"Kafka at {settings.kafka}: {'; '.join(sorted(troubles))}")


def _trouble_with(address: str, tls: ssl.SSLContext | None) -> str:
    """A broker answers this one request before any login."""
    host, _, port = address.rpartition(":")
    host = host.strip("[]")
    try:
        connection = socket.create_connection((host, int(port)), REQUEST_SECONDS)
    except (OSError, OverflowError, UnicodeError) as error:
        return f"cannot be reached ({error})"
    try:
        with tls.wrap_socket(connection, server_hostname=host) if tls else connection as line:
            line.sendall(_API_VERSIONS_REQUEST)
            with line.makefile("rb") as answer:
                if answer.read(8)[4:] == _API_VERSIONS_ANSWERED:
                    return ""
    except TimeoutError:
        return f"did not answer in {REQUEST_SECONDS} seconds"
    except (OSError, ValueError) as error:
        return f"broke off ({error}): check the address and the TLS settings"
    return "did not answer as a broker does: check the address and the TLS settings"


@contextmanager
def reachable(settings: ClusterSettings) -> Iterator[None]:
    try:
        yield
    except (KafkaError, OSError) as error:
        # Only a broker that has just answered is ever bootstrapped from, so the address and TLS are right.
        hint = "; check the SASL settings" if _is_bootstrap(error) else ""
        raise UnavailableError(f"Kafka at {settings.kafka}: {error}{hint}") from None


def new_consumer(settings: ClusterSettings, pause_ms: int) -> Any:
    return _client(
        KafkaConsumer,
        settings,
        **READING,
        enable_auto_commit=False,
        auto_offset_reset="none",
        metadata_max_age_ms=METADATA_MS,
        fetch_max_wait_ms=pause_ms,
        retry_backoff_ms=pause_ms,
    )


def new_producer(settings: ClusterSettings) -> Any:
    return _client(
        KafkaProducer,
        settings,
        acks="all",
        metadata_max_age_ms=METADATA_MS,
        batch_size=500_000,
        max_block_ms=PATIENCE_SECONDS * 1000,
        delivery_timeout_ms=PATIENCE_SECONDS * 1000,
    )


class Pool:
    """Clients of one sort. One that has failed is not used again, nor are those that knew what it knew."""

    def __init__(self, make: Callable[[], Any], discard: Callable[[Any], None]) -> None:
        self._make = make
        self._discard = discard
        self._idle: list[Any] = []

    @contextmanager
    def lent(self) -> Iterator[Any]:
        try:
            client = self._idle.pop()
        except IndexError:
            client = self._make()
        try:
            yield client
        except BaseException:
            with suppress(KafkaError):
                self._discard(client)
            self.close()
            raise
        self._idle.append(client)

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._discard(self._idle.pop())


class Admin:
    """`KafkaAdminClient`'s methods, each asked again for as long as leadership may be moving."""

    def __init__(self, settings: ClusterSettings) -> None:
        self._clients = Pool(partial(_client, KafkaAdminClient, settings), KafkaAdminClient.close)

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._ask, method)

    def close(self) -> None:
        self._clients.close()

    def _ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        began = time.monotonic()
        while True:
            try:
                with self._clients.lent() as client:
                    return getattr(client, method)(*arguments, **options)
            except KafkaError as error:
                if time.monotonic() - began >= _seconds_to_pass(error):
                    raise
            time.sleep(0.2)


def _seconds_to_pass(error: Any) -> float:
    if isinstance(error, UnknownTopicOrPartitionError):
        return _NEW_TOPIC_SECONDS
    passing = (error.retriable and not _is_bootstrap(error)) or isinstance(error, UnknownBrokerIdError)
    return PATIENCE_SECONDS if passing else 0


def _is_bootstrap(error: Exception) -> bool:
    return "bootstrap" in str(error)


def _client(sort: Any, settings: ClusterSettings, **options: Any) -> Any:
    # Every client's connections obey this setting, but a client accepts only those that it lists.
    defaults = sort.DEFAULT_CONFIG | {"socket_connection_setup_timeout_ms": REQUEST_SECONDS * 500}
    make = type(sort.__name__, (sort,), {"DEFAULT_CONFIG": defaults})
    try:
        return make(**_connection(settings), **options)
    except KafkaTimeoutError:
        # The broker that answered may have gone just then.
        return make(**_connection(settings), **options)


def _connection(settings: ClusterSettings) -> dict[str, Any]:
    tls = settings.tls()
    options = {
        "bootstrap_servers": answering_broker(settings),
        "security_protocol": "SASL_" * bool(settings.kafka_username) + ("SSL" if tls else "PLAINTEXT"),
        "ssl_context": tls,
        "bootstrap_timeout_ms": REQUEST_SECONDS * 1000,
        "request_timeout_ms": REQUEST_SECONDS * 1000,
        "reconnect_backoff_max_ms": 1000,
    }
    if settings.kafka_username:
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options
