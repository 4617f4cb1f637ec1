"""Reading the index in Redis, up to a cut. A member of a series is `DAY OFFSET`, scored by its day."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

from semsettle.market.batches import Batch, Shelf
from semsettle.market.index import of_every_day
from semsettle.market.kinds import series_named
from semsettle.market.periods import Span
from semsettle.storage.kafka_log import parts_of, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.records import decode_stored
from semsettle.storage.redis_state import RedisState

_COMMAND = "return redis.call(unpack(arguments))"
_DIRECTORY = """
local found = {}
for _, series in ipairs(redis.call('SMEMBERS', arguments[1])) do
    local key = arguments[2] .. series .. '|' .. arguments[3]
    found[#found + 1] = {series, redis.call('ZCARD', key) <= 64 and redis.call('ZRANGE', key, 0, -1)}
end
return found
"""
_MOST_ARGUMENTS = 4000
"""Lua cannot unpack many more."""

_Members: TypeAlias = list[tuple[date, bytes]]


class RedisIndex:
    """A FactIndex. With a `partition`, it lists only that partition's units."""

    def __init__(self, state: RedisState, positions: Positions, partition: int | None = None) -> None:
        self._state = state
        self._positions = positions
        self._topics = {parts_of(stream)[0] for stream in positions}
        self._partitions = range(state.log.partitions) if partition is None else (partition,)
        self._placed: dict[str, int] = {}
        self._directories: dict[str, dict[str, _Members | None]] = {}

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
        return sorted(unit.decode() for unit in self._ask(self._positions, "SUNION", *keys) if unit)

    def series(self, unit: str) -> Collection[str]:
        return self._directory(unit).keys()

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        found, wanted, recent = defaultdict(list), {}, self._state.recent
        for day, member in self._members(unit, series, span):
            if batch := recent.get((unit, series, member)):
                found[day].append(batch)
            else:
                wanted[member] = day
        if wanted:
            key = self._state.key("records", series, unit)
            payloads = self._fields([self._stream(unit, series)], key, list(wanted))
            batches = decode_stored(series_named(series).kind, payloads)
            for (member, day), batch in zip(wanted.items(), batches, strict=True):
                recent.keep((unit, series, member), batch)
                found[day].append(batch)
        return found

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        return of_every_day(self.load(unit, series, span))

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        return Counter(day for day, _ in self._members(unit, series, span))

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        if (known := self._directory(unit).get(series, [])) is not None:
            days = (other for other, _ in known if (other > day if later else other < day))
            return (min if later else max)(days, default=None)
        command, far = ("ZRANGEBYSCORE", "+inf") if later else ("ZREVRANGEBYSCORE", "-inf")
        stream, key, limit = self._stream(unit, series), self._state.key("days", series, unit), 4
        while True:
            members = self._ask([stream], command, key, f"({day.toordinal()}", far, "LIMIT", 0, limit)
            if within := self._within(stream, members):
                return within[0][0]
            if len(members) < limit:
                return None
            limit *= 8

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        values = self._fields([], self._state.key("summaries", unit), keys)
        return {key: value.decode() for key, value in zip(keys, values, strict=True) if value is not None}

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        with self._state.transaction() as pipeline:
            pipeline.hset(self._state.key("summaries", unit), mapping=summaries).execute()

    def _directory(self, unit: str) -> Mapping[str, _Members | None]:
        """The unit's series, with all the members of each that has few: most need no further round trip."""
        if unit not in self._directories:
            self._placed[unit] = self._state.log.partition_of(unit)
            least = self._ends(stream_of(topic, self._placed[unit]) for topic in self._topics)
            keys = (self._state.key("series", unit), self._state.key("days", ""), unit)
            found = ((name.decode(), members) for name, members in self._state.read(least, _DIRECTORY, *keys))
            self._directories[unit] = {
                name: members and self._within(self._stream(unit, name), members) for name, members in found
            }
        return self._directories[unit]

    def _members(self, unit: str, series: str, span: Span) -> _Members:
        if (known := self._directory(unit).get(series, [])) is not None:
            return [member for member in known if span.first <= member[0] <= span.last]
        stream, key = self._stream(unit, series), self._state.key("days", series, unit)
        members = self._ask([stream], "ZRANGEBYSCORE", key, span.first.toordinal(), span.last.toordinal())
        return self._within(stream, members)

    def _stream(self, unit: str, series: str) -> str:
        return stream_of(series_named(series).kind.topic, self._placed[unit])

    def _within(self, stream: str, members: Iterable[bytes]) -> _Members:
        end, parts = self._positions.get(stream, 0), ((member, *member.split()) for member in members)
        return [(date.fromordinal(int(day)), member) for member, day, offset in parts if int(offset) < end]

    def _fields(self, streams: Sequence[str], key: str, names: Sequence[str | bytes]) -> list[Any]:
        pages = (names[begin : begin + _MOST_ARGUMENTS] for begin in range(0, len(names), _MOST_ARGUMENTS))
        return [value for page in pages for value in self._ask(streams, "HMGET", key, *page)]

    def _ask(self, streams: Iterable[str], *command: object) -> Any:
        return self._state.read(self._ends(streams), _COMMAND, *command)

    def _ends(self, streams: Iterable[str]) -> Positions:
        return {stream: self._positions.get(stream, 0) for stream in streams}
