"""The embedded log: one SQLite table, which is also its own index."""

import json
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from semsettle.market.batches import Batch, Shelf
from semsettle.market.errors import DamagedError, SemsettleError, UnavailableError
from semsettle.market.index import of_every_day
from semsettle.market.kinds import series_named
from semsettle.market.periods import Span
from semsettle.storage import sqlite
from semsettle.storage.avro import UndecodableError
from semsettle.storage.log import Appended, Cut, Positions, admitted, chained
from semsettle.storage.records import decode_stored
from semsettle.storage.spool import Appendable, records_of

STREAM = "log"

# Each takes the file from one format to the next. PRAGMA user_version counts those applied.
_MIGRATIONS = (
    (
        """CREATE TABLE log (position INTEGER PRIMARY KEY, unit TEXT NOT NULL, series TEXT NOT NULL,
           day INTEGER NOT NULL, payload BLOB NOT NULL)""",
        "CREATE INDEX log_shelves ON log (unit, series, day)",
        "CREATE TABLE heads (position INTEGER PRIMARY KEY, fingerprint BLOB NOT NULL)",
        "INSERT INTO heads VALUES (0, x'')",
        "CREATE TABLE sources (digest TEXT PRIMARY KEY, name TEXT NOT NULL) WITHOUT ROWID",
        "CREATE TABLE series (unit TEXT, series TEXT, PRIMARY KEY (unit, series)) WITHOUT ROWID",
        "CREATE TABLE summaries (unit TEXT, key TEXT, value TEXT, PRIMARY KEY (unit, key)) WITHOUT ROWID",
        "CREATE TRIGGER log_no_update BEFORE UPDATE ON log BEGIN SELECT RAISE(ABORT, 'append only'); END",
        "CREATE TRIGGER log_no_delete BEFORE DELETE ON log BEGIN SELECT RAISE(ABORT, 'append only'); END",
    ),
    # Format 2 has the same tables, but records that a reader of format 1 would misread, such as undos.
    (),
    (
        """CREATE TABLE seals (sequence INTEGER, hash BLOB, run TEXT NOT NULL, given_up_by TEXT,
           PRIMARY KEY (sequence, hash)) WITHOUT ROWID""",
        "CREATE TRIGGER seals_no_delete BEFORE DELETE ON seals BEGIN SELECT RAISE(ABORT, 'append only'); END",
    ),
)
_IN_LIST = "IN (SELECT value FROM json_each(?))"


class Seal(NamedTuple):
    """The end of a run, as the journal once had it. It is no record, so it moves no cut."""

    sequence: int
    hash: bytes
    run: str
    given_up_by: str | None = None


class SqliteLog:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._threads = threading.local()
        if self._format() < len(_MIGRATIONS):
            with self.writing() as connection:
                for statements in _MIGRATIONS[self._format() :]:
                    for statement in statements:
                        connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {len(_MIGRATIONS)}")

    def append(self, sources: Sequence[Appendable]) -> Appended:
        """All or nothing."""
        with self.writing() as connection:
            new, appended = admitted(sources, self.known)
            head = self.cut()
            position, fingerprint = head.positions[STREAM], bytes.fromhex(head.fingerprint)
            series = set()
            for shelf, payload in records_of(new):
                position, fingerprint = position + 1, chained(fingerprint, payload)
                row = (position, shelf.unit, shelf.series.key, shelf.day.toordinal(), payload)
                connection.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?)", row)
                series.add(row[1:3])
            connection.executemany("INSERT OR IGNORE INTO series VALUES (?, ?)", series)
            names = [(source.digest, source.name) for source in new]
            connection.executemany("INSERT INTO sources VALUES (?, ?)", names)
            connection.execute("INSERT OR IGNORE INTO heads VALUES (?, ?)", (position, fingerprint))
        return appended

    def known(self, digests: Sequence[str]) -> set[str]:
        rows = self.query(f"SELECT digest FROM sources WHERE digest {_IN_LIST}", json.dumps(digests))
        return {digest for (digest,) in rows}

    def source_names(self) -> dict[str, str]:
        return dict(self.query("SELECT digest, name FROM sources"))

    def cut(self) -> Cut:
        [(position, fingerprint)] = self.query("SELECT * FROM heads ORDER BY position DESC LIMIT 1")
        return Cut({STREAM: position}, fingerprint.hex())

    def changes(self, after: Positions, through: Positions) -> list[Shelf]:
        sql = "SELECT DISTINCT +unit, +series, +day FROM log WHERE position > ? AND position <= ?"
        rows = self.query(sql, after.get(STREAM, 0), through[STREAM])
        return [Shelf(unit, series_named(series), date.fromordinal(day)) for unit, series, day in rows]

    def fingerprints(self, cuts: Sequence[Positions]) -> list[str]:
        """Worked out again from the records, in one reading."""
        found, fingerprint, reached = {}, b"", 0
        sql = "SELECT CAST(payload AS BLOB) FROM log WHERE position > ? AND position <= ? ORDER BY position"
        with self._connected() as connection:
            for end in sorted({cut[STREAM] for cut in cuts}):
                for (payload,) in connection.execute(sql, (reached, end)):
                    fingerprint = chained(fingerprint, payload)
                found[end], reached = fingerprint.hex(), end
        return [found[cut[STREAM]] for cut in cuts]

    def index(self, positions: Positions) -> "SqliteIndex":
        return SqliteIndex(self, positions[STREAM])

    def seals(self) -> list[Seal]:
        return list(map(Seal._make, self.query("SELECT * FROM seals ORDER BY sequence")))

    def witness(self, seals: Sequence[Seal]) -> None:
        """Each stands by itself, so they need no transaction."""
        with self._connected() as connection:
            connection.executemany("INSERT OR IGNORE INTO seals VALUES (?, ?, ?, ?)", seals)

    def give_up(self, seals: Sequence[Seal], author: str) -> None:
        with self.writing() as connection:
            rows = [(author, seal.sequence, seal.hash) for seal in seals]
            connection.executemany("UPDATE seals SET given_up_by = ? WHERE sequence = ? AND hash = ?", rows)

    def query(self, sql: str, *values: object) -> list[Any]:
        with self._connected() as connection:
            return connection.execute(sql, values).fetchall()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with self._connected() as connection, connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        if connection := vars(self._threads).pop("connection", None):
            connection.close()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            if not hasattr(self._threads, "connection"):
                self._threads.connection = sqlite.connect(self.path)
            yield self._threads.connection
        except sqlite3.DatabaseError as error:
            raise UnavailableError(f"{self.path}: {sqlite.explained(error)}") from None

    def _format(self) -> int:
        version: int = self.query("PRAGMA user_version")[0][0]
        if version > len(_MIGRATIONS):
            raise SemsettleError(f"{self.path}: log format {version} needs a later semsettle")
        return version


class SqliteIndex:
    """The log up to one position, as a FactIndex."""

    _SHELVES = "FROM log WHERE unit = ? AND series = ? AND +position <= ?"
    _IN_THE_CUT = "SELECT 1 FROM log WHERE log.unit = ever.unit AND +position <= ?"

    def __init__(self, log: SqliteLog, position: int) -> None:
        self._log = log
        self._position = position

    def units(self) -> Sequence[str]:
        sql = f"SELECT unit FROM (SELECT DISTINCT unit FROM series) AS ever WHERE EXISTS ({self._IN_THE_CUT})"
        return sorted(unit for (unit,) in self._log.query(sql, self._position) if unit)

    def series(self, unit: str) -> Collection[str]:
        in_the_cut = f"EXISTS ({self._IN_THE_CUT} AND log.series = ever.series)"
        sql = f"SELECT series FROM series AS ever WHERE unit = ? AND {in_the_cut}"
        return {series for (series,) in self._log.query(sql, unit, self._position)}

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        sql = f"SELECT position, day, CAST(payload AS BLOB) {self._SHELVES} AND day BETWEEN ? AND ?"
        found, rows = defaultdict(list), self._log.query(sql, unit, series, self._position, *_ordinals(span))
        batches = decode_stored(series_named(series).kind, [payload for _, _, payload in rows])
        for position, day, _ in rows:
            try:
                found[date.fromordinal(day)].append(next(batches))
            except UndecodableError as error:
                raise DamagedError(f"{self._log.path}, record {position}: {error}") from None
        return found

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        return of_every_day(self.load(unit, series, span))

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        sql = f"SELECT day, count(*) {self._SHELVES} AND day BETWEEN ? AND ? GROUP BY day"
        rows = self._log.query(sql, unit, series, self._position, *_ordinals(span))
        return {date.fromordinal(day): count for day, count in rows}

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        side = "day > ? ORDER BY day" if later else "day < ? ORDER BY day DESC"
        sql = f"SELECT day {self._SHELVES} AND {side} LIMIT 1"
        rows = self._log.query(sql, unit, series, self._position, day.toordinal())
        return date.fromordinal(rows[0][0]) if rows else None

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        sql = f"SELECT key, value FROM summaries WHERE unit = ? AND key {_IN_LIST}"
        return dict(self._log.query(sql, unit, json.dumps(keys)))

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        with self._log.writing() as connection:
            rows = ((unit, *summary) for summary in summaries.items())
            connection.executemany("INSERT OR IGNORE INTO summaries VALUES (?, ?, ?)", rows)


def _ordinals(span: Span) -> tuple[int, int]:
    return span.first.toordinal(), span.last.toordinal()
