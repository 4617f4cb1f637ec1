"""Reading the index in PostgreSQL, up to a cut. A record comes from memory, else Redis, else the database."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from struct import Struct
from typing import Any, NamedTuple, TypeAlias

from semsettle.market.batches import Batch, Shelf
from semsettle.market.errors import DamagedError, LaterReleaseError, UnavailableError
from semsettle.market.index import of_every_day
from semsettle.market.kinds import KINDS, MARKET, series_named
from semsettle.market.periods import Span
from semsettle.storage.avro import UndecodableError
from semsettle.storage.kafka_log import partition_of, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.postgres_log import PostgresLog
from semsettle.storage.records import RecordId, checksum_of, decode_stored

_LATEST = 64
"""How many of each series' records come with a unit's first question. Most need no further round trip."""

# Packed, since the driver takes longer over a row than the server does.
_ENTRY = Struct(">iqq")
_PACKED = "coalesce(string_agg(int4send(day) || int8send(position) || int8send(checksum), ''), '')"
_IN_CUT = "position < (%(cut)s::jsonb ->> stream)::bigint"
_SHELVES = "FROM facts WHERE unit = %(unit)s AND series = %(series)s AND position < %(end)s"
_SPAN = "day BETWEEN %(first)s AND %(last)s"
_DIRECTORY = f"""SELECT series, (
    SELECT {_PACKED} FROM (
        SELECT day, position, checksum FROM facts WHERE unit = own.unit AND series = own.series
        ORDER BY day DESC LIMIT {_LATEST}
    ) AS latest
) FROM fact_series AS own WHERE unit = %(unit)s AND {_IN_CUT}"""
_IF_COVERED = """SELECT covered, answer.* FROM (
    SELECT NOT EXISTS (SELECT FROM fact_heads WHERE {in_cut}) AS covered
) AS guard LEFT JOIN (SELECT true, * FROM ({query}) AS asked) AS answer ON covered"""

_Entry: TypeAlias = tuple[int, int, int]
"""A record's day, as an ordinal, with its offset and checksum."""


class _Latest(NamedTuple):
    """Some records of a series, which are all those of the days after `horizon`."""

    entries: list[_Entry]
    horizon: int


class PostgresIndex:
    """A FactIndex, of a log whose unit topics have that many `partitions`."""

    def __init__(self, copy: PostgresLog, positions: Positions, partitions: int) -> None:
        self._copy = copy
        self._positions = positions
        self._partitions = partitions
        self._units: Sequence[str] | None = None
        self._cuts: dict[int | None, str] = {}
        self._directories: dict[str, dict[str, _Latest]] = {}

    def only(self, units: Sequence[str]) -> "PostgresIndex":
        """The same, but listing just these units."""
        narrowed = PostgresIndex(self._copy, self._positions, self._partitions)
        narrowed._units, narrowed._directories = units, {MARKET: self._directory(MARKET)}
        return narrowed

    def changes(self, after: Positions) -> list[Shelf]:
        sql = """SELECT DISTINCT unit, series, day FROM facts WHERE series IS NOT NULL
            AND stream = %(stream)s AND position >= %(begin)s AND position < %(end)s"""
        return [
            Shelf(unit, series_named(_readable(series)), date.fromordinal(day))
            for stream, end in self._positions.items()
            if (begin := after.get(stream, 0)) < end
            for unit, series, day in self._ask(None, sql, stream=stream, begin=begin, end=end)
        ]

    def units(self) -> Sequence[str]:
        if self._units is None:
            self._units = self.units_with(None)
        return self._units

    def units_with(self, series: Collection[str] | None) -> list[str]:
        """In order, those that have a batch in one of the series, or in any."""
        sql = f"""SELECT DISTINCT unit FROM fact_series
            WHERE stream = ANY(ARRAY(SELECT jsonb_object_keys(%(cut)s::jsonb))) AND {_IN_CUT}"""
        if series is not None:
            sql += " AND series = ANY(%(series)s::text[])"
        return sorted(unit for (unit,) in self._ask(None, sql, series=list(series or ())) if unit != MARKET)

    def series(self, unit: str) -> Collection[str]:
        return self._directory(unit).keys()

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        found, wanted, recent = defaultdict(list), {}, self._copy.recent
        for day, offset, checksum in self._entries(unit, series, span):
            if batch := recent.get((offset, checksum)):
                found[date.fromordinal(day)].append(batch)
            else:
                wanted[RecordId(offset, checksum)] = day
        if wanted:
            batches = decode_stored(series_named(series).kind, self._payloads(unit, series, wanted))
            try:
                for (own, day), batch in zip(wanted.items(), batches, strict=True):
                    recent.keep(own, batch)
                    found[date.fromordinal(day)].append(batch)
            except UndecodableError as error:
                raise LaterReleaseError(f"a record of {series} ({error})") from None
        return found

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        return of_every_day(self.load(unit, series, span))

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        return Counter(date.fromordinal(day) for day, _, _ in self._entries(unit, series, span))

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        if (latest := self._directory(unit).get(series)) is None:
            return None
        here = day.toordinal()
        days = (other for other, _, _ in latest.entries if (other > here if later else other < here))
        found = (min if later else max)(days, default=None)
        if latest.horizon > (here if later else found or 0):
            side = "day > %(day)s ORDER BY day" if later else "day < %(day)s ORDER BY day DESC"
            rows = self._ask_of(unit, series, f"SELECT day {_SHELVES} AND {side} LIMIT 1", day=here)
            found = rows[0][0] if rows else None
        return date.fromordinal(found) if found else None

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        sql = "SELECT key, value FROM summaries WHERE unit = %(unit)s AND key = ANY(%(keys)b::text[])"
        return dict(self._copy.postgres.rows(sql, {"unit": unit, "keys": list(keys)})) if keys else {}

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        sql = """INSERT INTO summaries (unit, key, value)
            SELECT %(unit)s, * FROM unnest(%(keys)b::text[], %(values)b::text[]) ORDER BY 2
            ON CONFLICT DO NOTHING"""
        values = {"unit": unit, "keys": list(summaries), "values": list(summaries.values())}
        self._copy.postgres.rows(sql, values)

    def _directory(self, unit: str) -> dict[str, _Latest]:
        if unit not in self._directories:
            directory = {}
            for series, packed in self._ask(unit, _DIRECTORY):
                entries, end = list(_ENTRY.iter_unpack(packed)), self._end(unit, _readable(series))
                horizon = min(entries)[0] if len(entries) == _LATEST else 0
                directory[series] = _Latest([entry for entry in entries if entry[1] < end], horizon)
            self._directories[unit] = directory
        return self._directories[unit]

    def _entries(self, unit: str, series: str, span: Span) -> list[_Entry]:
        """In order of day, and then of offset."""
        if (latest := self._directory(unit).get(series)) is None:
            return []
        first, last = span.first.toordinal(), span.last.toordinal()
        if first > latest.horizon:
            return sorted(entry for entry in latest.entries if first <= entry[0] <= last)
        sql = f"SELECT {_PACKED} {_SHELVES} AND {_SPAN}"
        [(packed,)] = self._ask_of(unit, series, sql, first=first, last=last)
        return sorted(_ENTRY.iter_unpack(packed))

    def _payloads(self, unit: str, series: str, wanted: Mapping[RecordId, int]) -> list[bytes]:
        found = self._copy.cache.get(list(wanted))
        if days := [day for own, day in wanted.items() if own not in found]:
            sql = f"SELECT position, payload {_SHELVES} AND {_SPAN}"
            rows = self._ask_of(unit, series, sql, first=min(days), last=max(days))
            fetched = {RecordId(offset, checksum_of(payload)): payload for offset, payload in rows}
            self._copy.cache.keep({own: payload for own, payload in fetched.items() if own not in found})
            found |= fetched
        if lost := [own.offset for own in wanted if own not in found]:
            raise DamagedError(
                f"PostgreSQL's copy of {self._stream(unit, series)} is damaged at offset {lost[0]}: "
                "run `semsettle repair`"
            )
        return [found[own] for own in wanted]

    def _stream(self, unit: str, series: str) -> str:
        return stream_of(series_named(series).kind.topic, partition_of(unit, self._partitions))

    def _end(self, unit: str, series: str) -> int:
        return self._positions.get(self._stream(unit, series), 0)

    def _ask_of(self, unit: str, series: str, query: str, **values: object) -> list[Any]:
        return self._ask(unit, query, series=series, end=self._end(unit, series), **values)

    def _ask(self, unit: str | None, query: str, **values: object) -> list[Any]:
        """The rows, provided that the copy still reached the cut: a restored database may not."""
        partition = None if unit is None else partition_of(unit, self._partitions)
        if partition not in self._cuts:
            self._cuts[partition] = json.dumps(_within(self._positions, partition))
        sql = _IF_COVERED.format(in_cut=_IN_CUT, query=query)
        rows = self._copy.postgres.rows(sql, {"cut": self._cuts[partition], "unit": unit, **values})
        if not rows[0][0]:
            raise UnavailableError(
                "PostgreSQL has lost its latest facts, and is reading them again: try again"
            )
        return [row[2:] for row in rows if row[1]]


def _within(positions: Positions, partition: int | None) -> dict[str, int]:
    if partition is None:
        return dict(positions)
    streams = {stream_of(kind.topic, partition) for kind in KINDS.values()}
    return {stream: positions[stream] for stream in streams if stream in positions}


def _readable(series: str) -> str:
    if series.partition(":")[0] not in KINDS:
        raise LaterReleaseError(f"facts of the kind {series}")
    return series
