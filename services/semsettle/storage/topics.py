"""The topics as Kafka's administrators see them: which exist, with what id, partitions and settings."""

import time
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from kafka.admin import ConfigResource

from semsettle.market.errors import SemsettleError, UnavailableError
from semsettle.market.kinds import FACT_TOPICS
from semsettle.storage.kafka_clients import PATIENCE_SECONDS, reachable
from semsettle.storage.kafka_log import (
    BILLING_EVENTS,
    ONE_PARTITION,
    REJECTED,
    RUN_REQUESTS,
    SETTLEMENT_EVENTS,
    KafkaLog,
)

TOPICS = (*FACT_TOPICS, RUN_REQUESTS, SETTLEMENT_EVENTS, BILLING_EVENTS, REJECTED)

_DAYS_KEPT = {RUN_REQUESTS: 1, SETTLEMENT_EVENTS: 30}
_NOT_COMPACTED = {"cleanup.policy": "delete"}
_FOR_EVER = {**_NOT_COMPACTED, "retention.ms": "-1", "retention.bytes": "-1"}
_BROKERS_DEFAULT = -1
_UNKNOWN_TOPIC = 3
_ALREADY_EXISTS = 36


class Topic(NamedTuple):
    """One that is deleted and made again has a new `id`."""

    id: str
    partitions: int
    settings: Mapping[str, str]


def needed_settings(topic: str) -> Mapping[str, str]:
    return _FOR_EVER if topic in (*FACT_TOPICS, BILLING_EVENTS) else _NOT_COMPACTED


def partitions_for(topic: str, partitions: int) -> int:
    """Where each unit topic has that many."""
    return 1 if topic in ONE_PARTITION else partitions


class Topics:
    def __init__(self, log: KafkaLog) -> None:
        self._settings = log.settings
        self._admin = log.admin

    def cluster_id(self) -> str:
        with reachable(self._settings):
            return str(self._admin.describe_cluster()["cluster_id"])

    def found(self) -> dict[str, Topic]:
        """Those that exist."""
        names = {self._settings.named(topic): topic for topic in TOPICS}
        with reachable(self._settings):
            answers = self._admin.describe_topics(list(names))
            present = {own["name"]: own for own in answers if own["error_code"] != _UNKNOWN_TOPIC}
            if failed := [own for own in present.values() if own["error_code"] or not own["partitions"]]:
                name, code = failed[0]["name"], failed[0]["error_code"]
                raise UnavailableError(
                    f"Kafka at {self._settings.kafka} would not describe {name}: error {code}"
                )
            wanted = [ConfigResource("TOPIC", name, dict.fromkeys(_FOR_EVER)) for name in present]
            configs = self._admin.describe_configs(wanted, config_filter="all")["topic"] if wanted else {}
        return {
            names[name]: Topic(
                str(own.get("topic_id") or ""),
                len(own["partitions"]),
                {key: config["value"] for key, config in configs.get(name, {}).items()},
            )
            for name, own in present.items()
        }

    def create(self, topics: Collection[str], partitions: int) -> dict[str, Topic]:
        """All that then exist. A write needs a majority of a topic's copies, however many it is given."""
        with reachable(self._settings):
            replication = self._settings.replication or self._default_replication(topics)
            wanted = {
                self._settings.named(topic): {
                    "num_partitions": partitions_for(topic, partitions),
                    "replication_factor": replication,
                    "configs": {
                        **_FOR_EVER,
                        "retention.ms": str(_DAYS_KEPT[topic] * 86_400_000 if topic in _DAYS_KEPT else -1),
                        "min.insync.replicas": str(replication // 2 + 1),
                    },
                }
                for topic in topics
            }
            ids = {str(own.get("topic_id")) for own in self._created(wanted) if not own["error_code"]}
            self._admin.wait_for_topics(list(wanted))
        give_up = time.monotonic() + PATIENCE_SECONDS
        while True:
            found = self.found()
            if ids <= {own.id for own in found.values()} or time.monotonic() > give_up:
                return found
            time.sleep(0.1)

    def configure(self, topic: str) -> None:
        with reachable(self._settings):
            wanted = ConfigResource("TOPIC", self._settings.named(topic), dict(needed_settings(topic)))
            self._admin.alter_configs([wanted], raise_on_unknown=False)

    def delete(self, topic: str) -> None:
        with reachable(self._settings):
            self._admin.delete_topics([self._settings.named(topic)])

    def _default_replication(self, topics: Collection[str]) -> int:
        """Learnt from a creation that is only tried."""
        default = {"num_partitions": 1, "replication_factor": _BROKERS_DEFAULT}
        answers = self._created(dict.fromkeys(map(self._settings.named, topics), default), validate_only=True)
        return max(1, *(answer["replication_factor"] for answer in answers))

    def _created(self, wanted: Mapping[str, Any], **options: bool) -> list[Any]:
        answers: list[Any] = self._admin.create_topics(wanted, raise_errors=False, **options)["topics"]
        for answer in answers:
            if answer["error_code"] not in (0, _ALREADY_EXISTS):
                raise SemsettleError(f"Kafka would not create {answer['name']}: {answer['error_message']}")
        return answers
