"""The log's second copy, in PostgreSQL: every record at its offset, filed by shelf.

It only grows, and a reader names the cut that it wants. So every worker shares it, one that has lost its
partition can do it no harm, and a run reads the past while live facts go in.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from semsettle.market.batches import Batch, Shelf
from semsettle.market.errors import DamagedError
from semsettle.storage.cache import Cache
from semsettle.storage.kafka_log import Record
from semsettle.storage.postgres import Postgres
from semsettle.storage.recent import RecentBatches
from semsettle.storage.records import RecordId, checksum_of, encode_batch

_PAGE = 2000
_EXTEND = """
WITH moved AS (
    UPDATE fact_heads SET position = %(end)s, fingerprint = %(fingerprint)s
    WHERE stream = %(stream)s AND position = %(start)s RETURNING stream
), filed AS (
    INSERT INTO facts (stream, position, part, unit, series, day, checksum, payload)
    SELECT stream, given.* FROM moved, unnest(
        %(positions)b::bigint[], %(parts)b::int[], %(units)b::text[], %(series)b::text[], %(days)b::int[],
        %(checksums)b::bigint[], %(payloads)b::bytea[]
    ) AS given
    RETURNING stream, position, unit, series
), listed AS (
    INSERT INTO fact_series (unit, series, stream, position)
    SELECT unit, series, stream, min(position) FROM filed WHERE series IS NOT NULL GROUP BY 1, 2, 3
    ON CONFLICT DO NOTHING
)
SELECT FROM moved"""
_COLUMNS = ("positions", "parts", "units", "series", "days", "checksums", "payloads")


class Head(NamedTuple):
    """How far a stream has been copied, and the hash of all its records until there."""

    offset: int
    fingerprint: bytes


class Row(NamedTuple):
    """Part 0 is a record as Kafka has it. If that has several shelves, a further part holds each.

    Only a row with a `series` is on a shelf, and a rejected record has no `unit` either.
    """

    offset: int
    part: int
    unit: str | None
    series: str | None
    day: int | None
    checksum: int
    payload: bytes

    @property
    def intact(self) -> bool:
        return self.checksum == checksum_of(self.payload)


def filed(record: Record, batch: Batch | None) -> list[tuple[Row, Batch | None]]:
    """The rows of a record, each with the batch that it holds on a shelf. A rejected one has no batch."""

    def shelved(part: int, shelf: Shelf, payload: bytes) -> Row:
        place = (shelf.unit, shelf.series.key, shelf.day.toordinal())
        return Row(record.offset, part, *place, checksum_of(payload), payload)

    pieces = list(batch.shelved()) if batch else []
    if len(pieces) == 1:
        return [(shelved(0, pieces[0][0], record.payload), batch)]
    unit = batch.unit if batch else None
    whole = Row(record.offset, 0, unit, None, None, checksum_of(record.payload), record.payload)
    parts = enumerate(pieces, 1)
    return [(whole, None), *((shelved(at, shelf, encode_batch(own)), own) for at, (shelf, own) in parts)]


class PostgresLog:
    def __init__(self, postgres: Postgres, cache: Cache) -> None:
        self.postgres = postgres
        self.cache = cache
        self.recent = RecentBatches()

    def heads(self, streams: Sequence[str]) -> dict[str, Head]:
        """All at one instant."""
        sql = """SELECT stream, position, fingerprint FROM fact_heads
            WHERE stream = ANY(string_to_array(%(in)s, ' '))"""
        found = {stream: Head(*head) for stream, *head in self.postgres.rows(sql, {"in": " ".join(streams)})}
        if missing := [stream for stream in streams if stream not in found]:
            raise DamagedError(f"the ledger has no record of {missing[0]}: is it still the same database?")
        return {stream: found[stream] for stream in streams}

    def offsets(self, streams: Sequence[str]) -> dict[str, int]:
        return {stream: head.offset for stream, head in self.heads(streams).items()}

    def extend(self, stream: str, start: int, head: Head, rows: Sequence[tuple[Row, Batch | None]]) -> bool:
        """Adds the rows from `start` until `head`. False if the stream's head was no longer at `start`."""
        columns: list[Sequence[object]] = [*zip(*(row for row, _ in rows), strict=True)] or [()] * len(
            _COLUMNS
        )
        values = dict(zip(_COLUMNS, map(list, columns), strict=True))
        ends = {"stream": stream, "start": start, "end": head.offset, "fingerprint": head.fingerprint}
        added, payloads = self.postgres.rows(_EXTEND, {**values, **ends}), {}
        for row, batch in rows:
            if batch:
                own = RecordId(row.offset, row.checksum)
                self.recent.keep(own, batch)
                payloads[own] = row.payload
        if added:
            self.cache.keep(payloads)
        return bool(added)

    def rows(self, stream: str, end: int, begin: int = 0) -> Iterator[Row]:
        """In order."""
        sql = """SELECT position, part, unit, series, day, checksum, payload FROM facts
            WHERE stream = %(stream)s AND (position, part) > (%(position)s, %(part)s) AND position < %(end)s
            ORDER BY position, part LIMIT %(page)s"""
        after: Mapping[str, int] = {"position": begin, "part": -1}
        while page := self.postgres.rows(sql, {"stream": stream, "end": end, "page": _PAGE, **after}):
            yield from map(Row._make, page)
            after = {"position": page[-1][0], "part": page[-1][1]}

    def is_rejected(self, stream: str, offset: int) -> bool:
        sql = "SELECT FROM facts WHERE stream = %(stream)s AND position = %(offset)s AND unit IS NULL"
        return bool(self.postgres.rows(sql, {"stream": stream, "offset": offset}))

    def count(self, unit: str, series: str) -> int:
        """How many records of the series there are, whatever the cut."""
        sql = "SELECT count(*) FROM facts WHERE unit = %(unit)s AND series = %(series)s"
        return int(self.postgres.rows(sql, {"unit": unit, "series": series})[0][0])

    def close(self) -> None:
        self.postgres.close()
        self.cache.close()
