"""Redis as a bounded cache: it evicts what is least used, and comes back empty."""

from pathlib import Path

from redis import Redis, RedisError

from infra.addresses import HOST
from infra.finding import find_redis
from infra.server import ProcessServer


class RedisServer(ProcessServer):
    name = "redis"

    def prepare(self) -> list[str | Path]:
        configuration = self.folder / "redis.conf"
        configuration.write_text(
            f"bind {HOST}\n"
            f"port {self.addresses.redis_port}\n"
            f"requirepass {self.addresses.password}\n"
            'save ""\n'
            "appendonly no\n"
            "maxmemory 256mb\n"
            "maxmemory-policy allkeys-lru\n"
        )
        return [find_redis(), configuration]

    def answers(self) -> bool:
        try:
            with Redis.from_url(self.addresses.redis, socket_timeout=2) as client:
                return bool(client.ping())
        except RedisError:
            return False
