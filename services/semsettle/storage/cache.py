"""Redis, as a cache of the records in use. It may lose any key, fill up or be away, and nothing fails."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from semsettle.market.errors import SemsettleError
from semsettle.storage.records import RecordId, checksum_of
from semsettle.storage.settings import ClusterSettings

FORMAT = 2

_KEPT_SECONDS = 2 * 86_400
_PATIENCE_SECONDS = 1
_REST_SECONDS = 10
_KEYS_AT_ONCE = 1000
_KEEP = "for at = 1, #KEYS do redis.call('SET', KEYS[at], ARGV[at + 1], 'EX', ARGV[1]) end"


class Cache:
    """A key holds its record's checksum, so no value can be stale, and one that was altered is not used."""

    def __init__(self, settings: ClusterSettings) -> None:
        self._settings = settings
        self._prefix = settings.named(f"semsettle:{FORMAT}:").encode()
        self._resting_until = 0.0
        try:
            self._redis: Any = redis.Redis.from_url(
                settings.redis.get_secret_value(),
                protocol=2,
                socket_timeout=_PATIENCE_SECONDS,
                socket_connect_timeout=_PATIENCE_SECONDS,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError as error:
            raise SemsettleError(f"SEMSETTLE_REDIS: {error}") from None

    def get(self, wanted: Sequence[RecordId]) -> dict[RecordId, bytes]:
        """Those that it has."""
        payloads = self._tried(self._redis.mget, list(map(self._key, wanted))) or [None] * len(wanted)
        found = zip(wanted, payloads, strict=True)
        return {own: payload for own, payload in found if payload and checksum_of(payload) == own.checksum}

    def keep(self, payloads: Mapping[RecordId, bytes]) -> None:
        ids = list(payloads)
        for begin in range(0, len(ids), _KEYS_AT_ONCE):
            page = ids[begin : begin + _KEYS_AT_ONCE]
            values = map(payloads.__getitem__, page)
            self._tried(self._redis.eval, _KEEP, len(page), *map(self._key, page), _KEPT_SECONDS, *values)

    def trouble(self) -> str:
        """Why it cannot be reached, if it cannot."""
        try:
            self._redis.ping()
        except redis.RedisError as error:
            return str(error)
        return ""

    def drop_first_format(self) -> None:
        """Format 1 was the whole index, in keys that never expire."""
        old = self._redis.scan_iter(self._settings.named("semsettle:1:*"), _KEYS_AT_ONCE)
        keys = self._tried(list, old) or []
        # The heads go first, so that an old worker sees a loss and not an index with facts missing.
        keys.sort(key=lambda key: not key.endswith(b":heads"))
        for begin in range(0, len(keys), _KEYS_AT_ONCE):
            self._tried(self._redis.unlink, *keys[begin : begin + _KEYS_AT_ONCE])

    def close(self) -> None:
        self._redis.close()

    def _key(self, own: RecordId) -> bytes:
        return b"%b%d:%x" % (self._prefix, *own)

    def _tried(self, command: Callable[..., Any], *arguments: object) -> Any:
        """None if it failed. A Redis that does not answer is left alone for a while."""
        if time.monotonic() < self._resting_until:
            return None
        try:
            return command(*arguments)
        except redis.ResponseError:
            return None
        except redis.RedisError:
            self._resting_until = time.monotonic() + _REST_SECONDS
            return None
