"""A Faust app that reads as the replay reader does, and that neither damage nor a silent broker stops."""

from typing import Any

import faust
import structlog
from aiokafka import AIOKafkaConsumer
from aiokafka.errors import (
    ConsumerStoppedError,
    CorruptRecordException,
    KafkaError,
    RecordTooLargeError,
    UnsupportedCodecError,
)
from faust.transport.drivers import aiokafka as driver

from semsettle.storage.kafka_clients import METADATA_MS, READING, REQUEST_SECONDS
from semsettle.storage.settings import ClusterSettings

_DAMAGE = (CorruptRecordException, RecordTooLargeError, UnsupportedCodecError)

log = structlog.get_logger()


def faust_app(settings: ClusterSettings, group: str, scratch: str) -> Any:
    credentials = tls = settings.tls()
    if settings.kafka_username:
        credentials = faust.SASLCredentials(
            username=settings.kafka_username,
            password=settings.kafka_password.get_secret_value(),
            mechanism=settings.kafka_sasl_mechanism,
            ssl_context=tls,
        )
    app = faust.App(
        group,
        broker=[f"kafka://{address}" for address in settings.kafka.split(",")],
        broker_credentials=credentials,
        broker_commit_interval=10,
        broker_session_timeout=settings.session_seconds,
        producer_acks=-1,
        producer_metadata_max_age_ms=METADATA_MS,
        producer_request_timeout=REQUEST_SECONDS,
        key_serializer="raw",
        value_serializer="raw",
        store="memory://",
        datadir=scratch,
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        stream_recovery_delay=0,
        stream_wait_empty=False,
    )
    app.transport.Consumer = _Consumer
    return app


class _Consumer(driver.Consumer):  # type: ignore[misc]
    def _new_consumer_thread(self) -> Any:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class _ConsumerThread(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust's own reads aborted records, and waits for a silent broker for longer than a session."""
        conf = self.app.conf
        self._assignor = self.app.assignor
        return AIOKafkaConsumer(
            **READING,
            **driver.credentials_to_aiokafka_auth(conf.broker_credentials, conf.ssl_context),
            bootstrap_servers=driver.server_list(transport.url, transport.default_port),
            client_id=conf.broker_client_id,
            group_id=conf.id,
            partition_assignment_strategy=[self._assignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            max_poll_interval_ms=int(conf.broker_max_poll_interval * 1000),
            max_partition_fetch_bytes=conf.consumer_max_fetch_size,
            fetch_max_wait_ms=1500,
            metadata_max_age_ms=METADATA_MS,
            # A request to join that takes longer is simply made again.
            request_timeout_ms=REQUEST_SECONDS * 1000,
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            rebalance_timeout_ms=int(conf.broker_session_timeout * 2000),
            heartbeat_interval_ms=int(max(conf.broker_session_timeout / 5, 1) * 1000),
        )

    async def _fetch_records(self, consumer: Any, *arguments: Any, **options: Any) -> Any:
        """Skips to the ends on damage. What Faust skips is fetched directly, and a run is asked for again."""
        try:
            return await super()._fetch_records(consumer, *arguments, **options)
        except Exception as error:
            # Each codec has errors of its own.
            if isinstance(error, KafkaError | ConsumerStoppedError) and not isinstance(error, _DAMAGE):
                raise
            log.warning("skipping a damaged batch", group=self.app.conf.id, cause=repr(error))
            await consumer.seek_to_end()
            return {}
