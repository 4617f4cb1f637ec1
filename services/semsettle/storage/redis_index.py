"""The index of the Kafka log in Redis, shared by every worker and rebuildable from the log.

It only grows, each entry carries its offset, and a reader names the cut that it wants. So a worker that
has lost its partition can do it no harm, and a run reads the past while live facts go in.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from semsettle.market.batches import Batch, Shelf
from semsettle.market.errors import SemsettleError, UnavailableError
from semsettle.market.kinds import series_named
from semsettle.market.periods import Span
from semsettle.storage.kafka_log import KafkaLog, parts_of, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.records import decode_batch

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
_RUN_REMEMBERED_SECONDS = 600


class Entry(NamedTuple):
    offset: int
    shelf: Shelf
    payload: bytes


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

    def key(self, *parts: object) -> str:
        return self._prefix + "|".join(map(str, parts))

    @contextmanager
    def transaction(self) -> Iterator[Any]:
        try:
            with self._redis.pipeline() as pipeline:
                yield pipeline
        except redis.RedisError as error:
            raise UnavailableError(f"Redis: {error}") from None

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
            pipeline.hmget(self.key("heads"), streams).hmget(self.key("fingerprints"), streams)
            heads = zip(streams, *pipeline.execute(), strict=True)
        return {stream: Head(int(offset or 0), fingerprint or b"") for stream, offset, fingerprint in heads}

    def sound_heads(self, streams: Sequence[str]) -> dict[str, int] | None:
        """The heads, or None while they may still be behind a cut that was used before Redis lost data.

        Results are ordered by their cuts, which therefore must never go back. So each new life of the
        index has a floor: the end of the log at the time when it was first seen.
        """
        with self.transaction() as pipeline:
            pipeline.info("server").hmget(self.key("heads"), streams).hmget(self.key("floors"), streams)
            server, offsets, floors = pipeline.execute()
            life = f"{server['run_id']} ".encode()
            unset = [
                name for name, it in zip(streams, floors, strict=True) if not (it or b"").startswith(life)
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
            head >= int(it.removeprefix(life)) for head, it in zip(heads.values(), floors, strict=True)
        )
        return heads if all(reached) else None

    def extend(self, stream: str, start: int, head: Head, entries: Sequence[Entry]) -> bool:
        """Files the records from `start` until `head`. False if the stream's head was not at `start`."""
        shelves: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        for entry in entries:
            shelves[entry.shelf.unit, entry.shelf.series.key].append(entry)
        changes = {}
        with self.transaction() as pipeline:
            for (unit, series), filed in shelves.items():
                days, payloads = {}, {}
                for offset, shelf, payload in filed:
                    member = f"{shelf.day.toordinal()} {offset}"
                    days[member], payloads[member] = shelf.day.toordinal(), payload
                    changes[f"{member} {series} {unit}"] = offset
                pipeline.zadd(self.key("days", series, unit), days)
                pipeline.hset(self.key("records", series, unit), mapping=payloads)
                pipeline.sadd(self.key("series", unit), series)
            if changes:
                pipeline.zadd(self.key("changes", stream), changes)
                pipeline.sadd(self.key("units", parts_of(stream)[1]), *{unit for unit, _ in shelves})
            pipeline.eval(_ADVANCE, 2, self.key("heads"), self.key("fingerprints"), stream, start, *head)
            return bool(pipeline.execute()[-1])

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


class RedisIndex:
    """The log up to a cut, as a FactIndex. With a `partition`, it lists only that partition's units."""

    def __init__(self, state: RedisState, positions: Positions, partition: int | None = None) -> None:
        self._state = state
        self._positions = positions
        self._partitions = range(state.log.partitions) if partition is None else (partition,)
        self._placed: dict[str, int] = {}
        self._series: dict[str, set[str]] = {}

    def changes(self, after: Positions) -> list[Shelf]:
        shelves = set()
        for stream, end in self._positions.items():
            if (begin := after.get(stream, 0)) < end:
                key = self._state.key("changes", stream)
                for member in self._ask([stream], "ZRANGEBYSCORE", key, begin, end - 1):
                    day, _, series, unit = member.decode().split(" ", 3)
                    shelves.add(Shelf(unit, series_named(series), date.fromordinal(int(day))))
        return list(shelves)

    def units(self) -> Sequence[str]:
        keys = (self._state.key("units", partition) for partition in self._partitions)
        return sorted(unit.decode() for unit in self._ask(list(self._positions), "SUNION", *keys) if unit)

    def series(self, unit: str) -> Collection[str]:
        if unit not in self._series:
            streams = {stream_of(parts_of(stream)[0], self._partition(unit)) for stream in self._positions}
            members = self._ask(list(streams), "SMEMBERS", self._state.key("series", unit))
            self._series[unit] = {series.decode() for series in members}
        return self._series[unit]

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        found = defaultdict(list)
        if members := self._members(unit, series, span):
            key = self._state.key("records", series, unit)
            payloads = self._ask([self._stream(unit, series)], "HMGET", key, *members)
            for member, payload in zip(members, payloads, strict=True):
                found[_day(member)].append(decode_batch(payload))
        return found

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        return Counter(map(_day, self._members(unit, series, span)))

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        command, far = ("ZRANGEBYSCORE", "+inf") if later else ("ZREVRANGEBYSCORE", "-inf")
        stream, key, limit = self._stream(unit, series), self._state.key("days", series, unit), 4
        while True:
            members = self._ask([stream], command, key, f"({day.toordinal()}", far, "LIMIT", 0, limit)
            if member := next(filter(self._within(stream), members), None):
                return _day(member)
            if len(members) < limit:
                return None
            limit *= 8

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        values = self._ask([], "HMGET", self._state.key("summaries", unit), *keys) if keys else ()
        return {key: value.decode() for key, value in zip(keys, values, strict=True) if value is not None}

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        with self._state.transaction() as pipeline:
            pipeline.hset(self._state.key("summaries", unit), mapping=summaries).execute()

    def _partition(self, unit: str) -> int:
        if unit not in self._placed:
            self._placed[unit] = self._state.log.partition_of(unit)
        return self._placed[unit]

    def _stream(self, unit: str, series: str) -> str:
        return stream_of(series_named(series).kind.topic, self._partition(unit))

    def _within(self, stream: str) -> Callable[[bytes], bool]:
        end = self._positions.get(stream, 0)
        return lambda member: int(member.partition(b" ")[2]) < end

    def _members(self, unit: str, series: str, span: Span) -> list[bytes]:
        stream, key = self._stream(unit, series), self._state.key("days", series, unit)
        members = self._ask([stream], "ZRANGEBYSCORE", key, span.first.toordinal(), span.last.toordinal())
        return list(filter(self._within(stream), members))

    def _ask(self, streams: Sequence[str], *command: object) -> Any:
        """An answer is used only if the index still covered the cut at that instant."""
        with self._state.transaction() as pipeline:
            pipeline.hmget(self._state.key("heads"), [*streams, ""]).execute_command(*command)
            heads, answer = pipeline.execute()
        if any(
            int(head or 0) < self._positions.get(name, 0) for name, head in zip(streams, heads, strict=False)
        ):
            raise UnavailableError("Redis has lost data, and is being rebuilt from the log: try again")
        return answer


def _day(member: bytes) -> date:
    return date.fromordinal(int(member.partition(b" ")[0]))
