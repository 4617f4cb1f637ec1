"""Other systems that publish straight to a topic, and a disk that spoils what they published."""

import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from kafka import KafkaProducer

from infra.errors import ClusterError
from infra.java import find_java, kafka_jars
from infra.kafka_server import JAVA_OPTIONS
from semsettle.storage.kafka_log import parts_of
from semsettle.storage.records import encode_batch

CODECS = ("gzip", "snappy", "lz4", "zstd")


def publish_with_java(settings, publications):
    """Each is a codec, an ending (`none`, `commit` or `abort`) and a batch. One JVM sends them in order."""
    try:
        java = [find_java(), *JAVA_OPTIONS, "-cp", kafka_jars() / "*"]
    except ClusterError as error:
        pytest.skip(str(error))
    lines = "".join(
        f"{codec} {ending} {settings.named(batch.kind.topic)} {batch.unit} {encode_batch(batch).hex()}\n"
        for codec, ending, batch in publications
    )
    command = [*java, Path(__file__).with_name("Publish.java"), settings.kafka]
    done = subprocess.run(command, input=lines, capture_output=True, text=True, timeout=240)
    if "jdk.compiler" in done.stderr:
        pytest.skip("needs a Java that can run a source file, as any JDK can")
    assert done.returncode == 0, done.stderr


@contextmanager
def transaction(settings, name, codec=None):
    """Gives a function that publishes a batch, and the producer, by which to commit or abort."""
    options = {"transactional_id": settings.named(name), "compression_type": codec}
    with closing(KafkaProducer(bootstrap_servers=settings.kafka, **options)) as producer:

        def publish(batch):
            topic, key = settings.named(batch.kind.topic), batch.unit.encode() or None
            return producer.send(topic, encode_batch(batch), key=key).get(60).offset

        producer.init_transactions()
        producer.begin_transaction()
        yield publish, producer


def flip_a_bit(servers, settings, stream, text, after=0):
    """In the broker's file: the lowest bit of the byte that is `after` the start of the first `text`."""
    if not servers.brokers:
        pytest.skip("the broker's files are in a container")
    topic, partition = parts_of(stream)
    for broker in servers.brokers:
        [segment] = (broker.folder / "data" / f"{settings.named(topic)}-{partition}").glob("*.log")
        content = segment.read_bytes()
        with segment.open("r+b") as file:
            file.seek(at := content.index(text) + after)
            file.write(bytes([content[at] ^ 1]))
