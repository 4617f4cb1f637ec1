"""What an operator can do to a cluster's topics with Kafka's own tools. Each waits until it shows."""

from contextlib import closing

from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import ConfigResource

from semsettle.storage.kafka_clients import answering_broker
from semsettle.storage.kafka_log import ONE_PARTITION, parts_of
from semsettle.storage.topics import TOPICS
from tests.support.commands import eventually


def admin_of(settings):
    return closing(KafkaAdminClient(bootstrap_servers=answering_broker(settings)))


def add_partitions(settings, count):
    with admin_of(settings) as admin:
        names = [settings.named(topic) for topic in TOPICS if topic not in ONE_PARTITION]
        admin.create_partitions(dict.fromkeys(names, count))
        eventually(lambda: all(len(own["partitions"]) == count for own in admin.describe_topics(names)))
        admin.wait_for_topics(names)


def delete_topic(settings, topic):
    with admin_of(settings) as admin:
        admin.delete_topics([settings.named(topic)])
        eventually(lambda: settings.named(topic) not in admin.list_topics())


def make_topic(settings, topic, partitions, configs=None):
    wanted = {"num_partitions": partitions, "configs": {"retention.ms": "-1", **(configs or {})}}
    with admin_of(settings) as admin:
        admin.create_topics({settings.named(topic): wanted}, wait_for_metadata=True)


def configure(settings, topic, configs):
    with admin_of(settings) as admin:
        wanted = [ConfigResource("TOPIC", settings.named(topic), configs)]
        admin.alter_configs(wanted, raise_on_unknown=False)

        def shown():
            found = admin.describe_configs(wanted, config_filter="all")["topic"][settings.named(topic)]
            return {key: config["value"] for key, config in found.items()}

        eventually(lambda: shown() == configs)


def expire(settings, stream, before):
    topic, partition = parts_of(stream)
    with admin_of(settings) as admin:
        admin.delete_records({TopicPartition(settings.named(topic), partition): before})
