"""The processors' state in Redis: an index of the Kafka log, and their cursors.

Every worker shares the index, and it can be rebuilt from the log. It only grows, each filing carries its
offset, and a reader names the cut that it wants. So a worker that has lost its partition can do it no harm,
and a run reads the past while live facts go in.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from semsettle.market.batches import Batch, Shelf
from semsettle.market.errors import SemsettleError, UnavailableError
from semsettle.storage.kafka_log import KafkaLog, parts_of
from semsettle.storage.log import Positions
from semsettle.storage.recent import RecentBatches

FORMAT = 1

_ADVANCE = """
if (redis.call('HGET', KEYS[1], ARGV[1]) or '0') ~= ARGV[2] then return 0 end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
redis.call('HSET', KEYS[2], ARGV[1], ARGV[4])
return 1
"""
_MOVE_CURSOR = """
if (redis.call('HGET', KEYS[1], ARGV[1]) or '{}') == ARGV[2] then
    redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
end
"""
_IF_COVERED = """
local streams = tonumber(ARGV[1])
for at = 2, 2 * streams, 2 do
    if tonumber(redis.call('HGET', KEYS[1], ARGV[at]) or 0) < tonumber(ARGV[at + 1]) then return false end
end
local arguments = {unpack(ARGV, 2 * streams + 2)}
"""
_RUN_REMEMBERED_SECONDS = 600


class Filing(NamedTuple):
    offset: int
    shelf: Shelf
    payload: bytes
    batch: Batch

    @property
    def member(self) -> bytes:
        return b"%d %d" % (self.shelf.day.toordinal(), self.offset)


class Head(NamedTuple):
    offset: int
    fingerprint: bytes


class RedisState:
    def __init__(self, log: KafkaLog) -> None:
        self.log = log
        self._prefix = log.settings.named(f"semsettle:{FORMAT}:")
        try:
            self._redis: Any = redis.Redis.from_url(
                log.settings.redis.get_secret_value(),
                protocol=2,
                socket_timeout=30,
                socket_connect_timeout=5,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError as error:
            raise SemsettleError(f"SEMSETTLE_REDIS: {error}") from None
        self.recent = RecentBatches()
        self._scripts: dict[str, Any] = {}
        self._heads = self.key("heads")

    def key(self, *parts: object) -> str:
        return self._prefix + "|".join(map(str, parts))

    @contextmanager
    def transaction(self) -> Iterator[Any]:
        try:
            with self._redis.pipeline() as pipeline:
                yield pipeline
        except redis.RedisError as error:
            raise UnavailableError(f"Redis: {error}") from None

    def read(self, least: Positions, script: str, *arguments: object) -> Any:
        """What a Lua script makes of its `arguments`, provided that the index covered `least` at the time."""
        if script not in self._scripts:
            self._scripts[script] = self._redis.register_script(_IF_COVERED + script)
        try:
            heads = (len(least), *chain.from_iterable(least.items()))
            answer = self._scripts[script]([self._heads], [*heads, *arguments])
        except redis.RedisError as error:
            raise UnavailableError(f"Redis: {error}") from None
        if answer is None:
            raise UnavailableError("Redis has lost data, and is being rebuilt from the log: try again")
        return answer

    def refuse_eviction(self) -> None:
        """The loss of every key is noticed and mended. The loss of one would look like a missing fact."""
        with self.transaction() as pipeline:
            [memory] = pipeline.info("memory").execute()
        if memory.get("maxmemory") and (policy := memory.get("maxmemory_policy", "")).startswith("allkeys"):
            raise SemsettleError(
                f"Redis's maxmemory-policy is {policy}, which would drop facts: use noeviction"
            )

    def heads(self, streams: Sequence[str]) -> dict[str, Head]:
        """How far each stream is indexed, all at one instant."""
        with self.transaction() as pipeline:
            pipeline.hmget(self._heads, streams).hmget(self.key("fingerprints"), streams)
            heads = zip(streams, *pipeline.execute(), strict=True)
        return {stream: Head(int(offset or 0), fingerprint or b"") for stream, offset, fingerprint in heads}

    def sound_heads(self, streams: Sequence[str]) -> dict[str, int] | None:
        """The heads, or None while they may still be behind a cut that was used before Redis lost data.

        Results are ordered by their cuts, which therefore must never go back. So each new life of the
        index has a floor: the end of the log at the time when it was first seen.
        """
        with self.transaction() as pipeline:
            pipeline.info("server").hmget(self._heads, streams).hmget(self.key("floors"), streams)
            server, offsets, floors = pipeline.execute()
            life = f"{server['run_id']} ".encode()
            unset = [
                name
                for name, floor in zip(streams, floors, strict=True)
                if not (floor or b"").startswith(life)
            ]
            if unset:
                with suppress(redis.WatchError):
                    pipeline.watch(self.key("floors"))
                    ends = {stream: life + b"%d" % end for stream, end in self.log.ends(unset).items()}
                    pipeline.multi()
                    pipeline.hset(self.key("floors"), mapping=ends).execute()
                return None
        heads = {stream: int(offset or 0) for stream, offset in zip(streams, offsets, strict=True)}
        reached = (
            head >= int(floor.removeprefix(life)) for head, floor in zip(heads.values(), floors, strict=True)
        )
        return heads if all(reached) else None

    def extend(self, stream: str, start: int, head: Head, filings: Sequence[Filing]) -> bool:
        """Files the records from `start` until `head`. False if the stream's head was not at `start`."""
        shelves: dict[tuple[str, str], list[Filing]] = defaultdict(list)
        for filing in filings:
            shelves[filing.shelf.unit, filing.shelf.series.key].append(filing)
        changes = {}
        with self.transaction() as pipeline:
            for (unit, series), filed in shelves.items():
                days, payloads = {}, {}
                for filing in filed:
                    member = filing.member
                    days[member], payloads[member] = filing.shelf.day.toordinal(), filing.payload
                    self.recent.keep((unit, series, member), filing.batch)
                    changes[f"{member.decode()} {series} {unit}"] = filing.offset
                pipeline.zadd(self.key("days", series, unit), days)
                pipeline.hset(self.key("records", series, unit), mapping=payloads)
                pipeline.sadd(self.key("series", unit), series)
            if changes:
                pipeline.zadd(self.key("changes", stream), changes)
                pipeline.sadd(self.key("units", parts_of(stream)[1]), *{unit for unit, _ in shelves})
            pipeline.eval(_ADVANCE, 2, self._heads, self.key("fingerprints"), stream, start, *head)
            return bool(pipeline.execute()[-1])

    def filed(self, unit: str, series: str) -> int:
        """How many records of the series are indexed, whatever the cut."""
        with self.transaction() as pipeline:
            return int(pipeline.zcard(self.key("days", series, unit)).execute()[0])

    def cursor(self, processor: str, partition: int) -> dict[str, int]:
        """The cut up to which a processor's results have been delivered."""
        with self.transaction() as pipeline:
            [text] = pipeline.hget(self.key("cursors", processor), partition).execute()
        return dict(json.loads(text or "{}"))

    def move_cursor(self, processor: str, partition: int, old: Positions, new: Positions) -> None:
        """Unless it has been moved or forgotten since `old` was read."""
        with self.transaction() as pipeline:
            key = self.key("cursors", processor)
            pipeline.eval(_MOVE_CURSOR, 1, key, partition, json.dumps(old), json.dumps(new)).execute()

    def forget_cursors(self, processors: Iterable[str]) -> None:
        """Their workers then settle everything again."""
        with self.transaction() as pipeline:
            pipeline.delete(*(self.key("cursors", processor) for processor in processors)).execute()

    def answered(self, *part: object) -> bool:
        """Whether this part of a run was delivered a short while ago."""
        with self.transaction() as pipeline:
            return bool(pipeline.exists(self.key("answered", *part)).execute()[0])

    def mark_answered(self, *part: object) -> None:
        with self.transaction() as pipeline:
            pipeline.set(self.key("answered", *part), 1, ex=_RUN_REMEMBERED_SECONDS).execute()

    def close(self) -> None:
        self._redis.close()
