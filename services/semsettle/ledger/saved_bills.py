"""Saved reconciliations: a bill's files, and what was found in them. None is ever changed."""

import json
import zlib
from collections.abc import Sequence
from hashlib import sha256
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, insert, select

from semsettle.ledger import owners
from semsettle.ledger.database import put
from semsettle.ledger.owners import Owner
from semsettle.ledger.tables import bill_files, reconciliations
from semsettle.market.errors import DamagedError

_QUICKLY = 1


class KeptFile(NamedTuple):
    name: str
    digest: str


class Saved(NamedTuple):
    """A name is its owner's alone. Saved again, it gets the next `version`."""

    id: str
    name: str
    version: int
    run: str
    saved: str
    author: str
    differences: int
    unchecked: int
    files: Sequence[KeptFile]
    owner: Owner

    @property
    def title(self) -> str:
        return self.name if self.version == 1 else f"{self.name} (version {self.version})"


def next_version(connection: Connection, owner: Owner, name: str) -> int:
    of_that_name = reconciliations.c.owner == owners.dumped(owner), reconciliations.c.name == name
    return (connection.scalar(select(func.max(reconciliations.c.version)).where(*of_that_name)) or 0) + 1


def keep_file(connection: Connection, name: str, content: bytes) -> KeptFile:
    digest = sha256(content).hexdigest()
    put(connection, bill_files, [{"digest": digest, "content": zlib.compress(content, _QUICKLY)}])
    return KeptFile(name, digest)


def keep(connection: Connection, saved: Saved, findings: str, lines: bytes) -> None:
    row = {**saved._asdict(), "files": json.dumps(saved.files), "owner": owners.dumped(saved.owner)}
    connection.execute(insert(reconciliations).values(**row, findings=findings, lines=lines))


def every_saved(connection: Connection) -> list[Saved]:
    """Oldest first."""
    found = map(_saved, connection.execute(select(*reconciliations.c[Saved._fields])))
    return sorted(found, key=lambda saved: (saved.saved, saved.name, saved.version, saved.id))


def findings_of(connection: Connection, id: str) -> tuple[str, bytes]:
    wanted = select(reconciliations.c.findings, reconciliations.c.lines).where(reconciliations.c.id == id)
    findings, lines = connection.execute(wanted).one()
    return findings, lines


def content_of(connection: Connection, file: KeptFile) -> bytes:
    packed = connection.scalar(select(bill_files.c.content).where(bill_files.c.digest == file.digest))
    try:
        return zlib.decompress(packed or b"")
    except zlib.error:
        raise DamagedError(f"the kept file {file.name} cannot be read: restore the ledger") from None


def _saved(row: Any) -> Saved:
    files = [KeptFile(*file) for file in json.loads(row.files)]
    return Saved._make(row)._replace(files=files, owner=owners.loaded(row.owner))
