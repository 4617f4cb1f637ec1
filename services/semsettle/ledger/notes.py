"""Small durable things beside the ledger: checkpoints, and the inputs that were rejected."""

from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from semsettle.ledger.database import Database, now_text, put
from semsettle.ledger.tables import notes, rejections

_VALUE = select(notes.c.value).where(notes.c.key == bindparam("key"))


class Rejection(NamedTuple):
    seen: str
    place: str
    reason: str


def kept_note(connection: Connection, key: str) -> str | None:
    value: str | None = connection.scalar(_VALUE, {"key": key})
    return value


def keep_note(connection: Connection, key: str, value: str) -> None:
    put(connection, notes, [{"key": key, "value": value}], replace=True)


def keep_rejections(connection: Connection, places_and_reasons: Iterable[tuple[str, str]]) -> None:
    """Each is kept once, however often it is reported."""
    rows = [
        {
            "digest": sha256(f"{place}\n{reason}".encode(errors="replace")).hexdigest(),
            "seen": now_text(),
            "place": _storable(place),
            "reason": _storable(reason),
        }
        for place, reason in places_and_reasons
    ]
    put(connection, rejections, rows)


class Notes:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, key: str) -> str | None:
        with self._database.reading() as connection:
            return kept_note(connection, key)

    def starting(self, prefix: str) -> dict[str, str]:
        """The notes whose keys start so, by the rest of the key."""
        found = self._database.rows(select(notes).where(notes.c.key.startswith(prefix, autoescape=True)))
        return {key.removeprefix(prefix): value for key, value in sorted(found)}

    def keep(self, key: str, value: str) -> None:
        with self._database.writing("notes") as connection:
            keep_note(connection, key, value)

    def reject(self, places_and_reasons: Iterable[tuple[str, str]]) -> None:
        with self._database.writing("notes") as connection:
            keep_rejections(connection, places_and_reasons)

    def rejected(self) -> int:
        return int(self._database.rows(select(func.count()).select_from(rejections))[0][0])

    def rejections(self, limit: int | None = None, offset: int = 0) -> Sequence[Rejection]:
        """The latest first."""
        query = select(*rejections.c["seen", "place", "reason"])
        query = query.order_by(rejections.c.seen.desc(), rejections.c.place, rejections.c.digest)
        return [Rejection(*row) for row in self._database.rows(query.limit(limit).offset(offset))]


def _storable(text: str) -> str:
    return text.replace("\0", " ").encode(errors="replace").decode()
