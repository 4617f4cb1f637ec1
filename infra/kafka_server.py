"""Apache Kafka: a KRaft node, alone or one of several, with a plain listener and a SASL one."""

import hashlib
import os
import shlex
import socket
import struct
from pathlib import Path

from infra.addresses import HOST, USER, Addresses
from infra.java import find_java, kafka_jars
from infra.programs import run
from infra.server import ProcessServer

# Chosen for a quick start. KAFKA_OPTS comes after them, so a benchmark can override them.
JAVA_OPTIONS = (
    "-Xms128m",
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)

# docker-compose.yml gives its broker the same, and a test holds the two together.
BROKER_SETTINGS = {
    "node.id": "1",
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "sasl.enabled.mechanisms": "PLAIN",
    "auto.create.topics.enable": "false",
    "log.retention.ms": "-1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "offsets.topic.num.partitions": "2",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.num.partitions": "2",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
}

_REPLICATED = {
    "default.replication.factor": "3",
    "min.insync.replicas": "2",
    "offsets.topic.replication.factor": "3",
    "transaction.state.log.replication.factor": "3",
    "transaction.state.log.min.isr": "2",
    # Otherwise an idle controller writes, and every node copies, a record twice a second.
    "metadata.max.idle.interval.ms": "0",
}

_API_VERSIONS_REQUEST = struct.pack(">ihhih", 10, 18, 0, 1, -1)


class KafkaServer(ProcessServer):
    def __init__(self, cluster_folder: Path, addresses: Addresses, node: int = 1) -> None:
        self.name = "kafka" if node == 1 else f"kafka-{node}"
        self.node = node
        super().__init__(cluster_folder, addresses)

    def prepare(self) -> list[str | Path]:
        overrides = shlex.split(os.environ.get("KAFKA_OPTS", ""))
        java: list[str | Path] = [find_java(), *JAVA_OPTIONS, *overrides, "-cp", kafka_jars() / "*"]
        properties = self.folder / "server.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in self._settings().items()))
        if not (self.folder / "data" / "meta.properties").exists():
            cluster_id = hashlib.sha256(self.addresses.password.encode()).hexdigest()[:21] + "A"
            run(
                [*java, "kafka.tools.StorageTool", "format", "-t", cluster_id, "-c", properties],
                purpose="format Kafka's storage",
                cwd=self.folder,
            )
        return [*java, "kafka.Kafka", properties]

    def answers(self) -> bool:
        # A client library would retry, and log each refusal, for as long as the broker takes to start.
        try:
            with socket.create_connection(
                (HOST, self.addresses.brokers[self.node].plain), timeout=2
            ) as connection:
                connection.sendall(_API_VERSIONS_REQUEST)
                return bool(connection.recv(4096))
        except OSError:
            return False

    def _settings(self) -> dict[str, str]:
        addresses, own = self.addresses, self.addresses.brokers[self.node]
        voters = [f"{node}@{HOST}:{ports.controller}" for node, ports in addresses.brokers.items()]
        for_clients = f"PLAINTEXT://{HOST}:{own.plain},SASL://{HOST}:{own.sasl}"
        return {
            **BROKER_SETTINGS,
            **(_REPLICATED if len(voters) > 1 else {}),
            "node.id": str(self.node),
            "log.dirs": "data",
            "controller.quorum.voters": ",".join(voters),
            "listeners": f"{for_clients},CONTROLLER://{HOST}:{own.controller}",
            "advertised.listeners": for_clients,
            "inter.broker.listener.name": "PLAINTEXT",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT",
            "listener.name.sasl.plain.sasl.jaas.config": (
                "org.apache.kafka.common.security.plain.PlainLoginModule required "
                f'user_{USER}="{addresses.password}";'
            ),
            "num.network.threads": "2",
            "num.io.threads": "4",
            # The default is 128 MB of heap.
            "log.cleaner.dedupe.buffer.size": str(8 * 2**20),
            # A killed broker cannot register again until its old session has run out.
            "broker.session.timeout.ms": "3000" if len(voters) > 1 else "5000",
            "broker.heartbeat.interval.ms": "500",
        }
