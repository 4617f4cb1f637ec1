"""Opening a SQLite file that several commands may use at once."""

import sqlite3
import time
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from semsettle.market.errors import UnavailableError

_PATIENCE_SECONDS = 600
_FROZEN = "frozen: "


def explained(error: BaseException | None) -> str:
    """SQLite calls a write beyond a quota or a size limit an I/O error, which hides the usual cause."""
    cause = str(error).strip().splitlines()[0]
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return f"{cause}: is the disk full?" if code == sqlite3.SQLITE_IOERR else cause


def connect(path: Path) -> sqlite3.Connection:
    """In autocommit mode, so that a writer can say BEGIN IMMEDIATE and wait its turn."""
    connection = sqlite3.connect(path, _PATIENCE_SECONDS, isolation_level=None, check_same_thread=False)
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # SQLite does not wait for this lock when two commands create the file together.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > give_up:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 67108864")
    return connection


def is_blank(path: Path) -> bool:
    """Missing, or with no table. A file that is damaged is left for its reader to report."""
    if not path.exists():
        return True
    try:
        with closing(connect(path)) as connection:
            return not _tables(connection)
    except sqlite3.DatabaseError:
        return False


def freeze(path: Path, reason: str, *, but: Collection[str]) -> None:
    """From now on any change to its tables, but those named, fails. `refusal_to_write` gives the reason."""
    message = (_FROZEN + reason).encode(errors="replace").decode().replace("'", "''")
    with closing(connect(path)) as connection, connection:
        connection.execute("BEGIN IMMEDIATE")
        for table in _tables(connection) - {*but}:
            for change in ("INSERT", "UPDATE", "DELETE"):
                connection.execute(
                    f'CREATE TRIGGER "frozen {table} {change}" BEFORE {change} ON "{table}" '
                    f"BEGIN SELECT RAISE(ABORT, '{message}'); END"
                )


def refusal_to_write(error: BaseException | None) -> UnavailableError | None:
    return UnavailableError(str(error).removeprefix(_FROZEN)) if str(error).startswith(_FROZEN) else None


def _tables(connection: sqlite3.Connection) -> set[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    return {name for (name,) in connection.execute(query)}
