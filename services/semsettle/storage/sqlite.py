"""Opening a SQLite file that several commands may use at once."""

import sqlite3
import time
from pathlib import Path

_PATIENCE_SECONDS = 600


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
