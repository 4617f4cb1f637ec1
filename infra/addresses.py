"""Where a cluster's servers listen, and their passwords."""

import random
import secrets
import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from infra.errors import ClusterError

HOST = "127.0.0.1"
USER = "semsettle"

# Below the ephemeral range, so that no outgoing connection takes a server's port while it restarts.
_PORTS = range(15_000, 32_000)


def free_ports(count: int) -> list[int]:
    ports = []
    for port in random.SystemRandom().sample(_PORTS, 1_000):
        with socket.socket() as probe:
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        ports.append(port)
        if len(ports) == count:
            return ports
    raise ClusterError(f"Could not find {count} free ports on {HOST}.")


class BrokerPorts(NamedTuple):
    plain: int
    sasl: int
    controller: int


@dataclass(frozen=True)
class Addresses:
    """`USER` and `password` open PostgreSQL and Kafka's SASL listener; `password` alone opens Redis."""

    kafka_port: int
    kafka_sasl_port: int
    kafka_controller_port: int
    redis_port: int
    postgres_port: int
    password: str = field(repr=False)
    further_brokers: Sequence[Sequence[int]] = ()

    @classmethod
    def choose(cls, brokers: int = 1) -> Self:
        kafka, sasl, controller, redis, postgres, *rest = free_ports(2 + 3 * brokers)
        further = [rest[first : first + 3] for first in range(0, len(rest), 3)]
        return cls(kafka, sasl, controller, redis, postgres, secrets.token_hex(12), further)

    @property
    def brokers(self) -> dict[int, BrokerPorts]:
        """By node id."""
        first = (self.kafka_port, self.kafka_sasl_port, self.kafka_controller_port)
        return {node: BrokerPorts(*ports) for node, ports in enumerate((first, *self.further_brokers), 1)}

    @property
    def user(self) -> str:
        return USER

    @property
    def kafka(self) -> str:
        return ",".join(f"{HOST}:{ports.plain}" for ports in self.brokers.values())

    @property
    def kafka_sasl(self) -> str:
        return ",".join(f"{HOST}:{ports.sasl}" for ports in self.brokers.values())

    @property
    def redis(self) -> str:
        return f"redis://:{self.password}@{HOST}:{self.redis_port}/0"

    def database(self, name: str = "postgres") -> str:
        return f"postgresql://{USER}:{self.password}@{HOST}:{self.postgres_port}/{name}"

    def environment(self) -> dict[str, str]:
        return {
            "SEMSETTLE_KAFKA": self.kafka,
            "SEMSETTLE_REDIS": self.redis,
            "SEMSETTLE_DATABASE": self.database(),
        }
