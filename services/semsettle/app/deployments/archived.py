"""An embedded store that may not be written to, read through a private copy.

Even reading needs writes: SQLite's own locks, a migration, a position under newer rules, a console session,
queries that have yet to follow a run.
"""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn

from semsettle.app.deployments.embedded import LEDGER, LOG, Embedded
from semsettle.ledger import tables
from semsettle.market.errors import UnavailableError
from semsettle.storage import sqlite
from semsettle.storage.spool import Appendable

# The ledger first, since a log may be newer than its ledger but never older.
_FILES = (LEDGER, f"{LEDGER}-wal", LOG, f"{LOG}-wal")
_WRITTEN_BY_READERS = {
    LEDGER: [
        *(table.name for table in (tables.position, tables.progress, tables.unit_accounts, tables.tokens)),
        *(table.name for table in (tables.query_changes, tables.query_progress, tables.editions)),
    ],
    LOG: ["summaries"],
}


def is_archived(folder: Path) -> bool:
    files = _files_in(folder)
    return folder / LOG in files and not all(os.access(path, os.W_OK) for path in (folder, *files))


class Archived(Embedded):
    def __init__(self, folder: Path) -> None:
        self._scratch = TemporaryDirectory(prefix="semsettle-")
        copy = Path(self._scratch.name)
        _copy(folder, copy)
        super().__init__(copy, original=folder)
        self.label += ", read-only"
        self.read_only = f"the store in {folder} is read-only: to change it, copy it to a writable folder"
        # Whatever else a command wrote would vanish with the copy, so the copy itself refuses it.
        for name, written in _WRITTEN_BY_READERS.items():
            sqlite.freeze(copy / name, self.read_only, but=written)

    def append(self, sources: Sequence[Appendable]) -> NoReturn:
        raise UnavailableError(self.read_only)

    def accept_lost_runs(self, author: str) -> NoReturn:
        raise UnavailableError(self.read_only)

    def close(self) -> None:
        super().close()
        self._scratch.cleanup()


def _files_in(folder: Path) -> list[Path]:
    return [folder / name for name in _FILES if (folder / name).is_file()]


def _copy(folder: Path, copy: Path) -> None:
    def stamps() -> dict[Path, tuple[int, int]]:
        return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in _files_in(folder)}

    before = stamps()
    try:
        for path in before:
            shutil.copyfile(path, copy / path.name)
    except OSError as error:
        raise UnavailableError(
            f"{folder} is read-only, and no copy to read could be made in {copy.parent}: {error.strerror}"
        ) from None
    if stamps() != before:
        raise UnavailableError(f"{folder} changed while it was being read: try again")
