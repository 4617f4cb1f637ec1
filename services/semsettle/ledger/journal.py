"""The journal: append-only entries, each hashed with all that went before."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from semsettle.ledger.database import Database
from semsettle.ledger.tables import journal
from semsettle.storage.log import chained

ENTRY = "journal_entry"
SEAL = "run_seal"

_APPEND = insert(journal)


class Link(NamedTuple):
    sequence: int
    hash: bytes
    body: bytes


ORIGIN = Link(0, b"", b"")


def following(previous: Link, body: bytes) -> Link:
    return Link(previous.sequence + 1, chained(previous.hash, body), body)


def last_link(connection: Connection) -> Link:
    query = select(*journal.c[Link._fields]).order_by(journal.c.sequence.desc()).limit(1)
    return Link(*(connection.execute(query).first() or ORIGIN))


def append(connection: Connection, previous: Link, bodies: Sequence[bytes]) -> Link:
    """Under the runs lock. Returns the new last link."""
    rows = []
    for body in bodies:
        previous = following(previous, body)
        rows.append({"sequence": previous.sequence, "hash": previous.hash, "body": body})
    if rows:
        connection.execute(_APPEND, rows)
    return previous


def links(database: Database, after: int = 0, page: int = 500) -> Iterator[Link]:
    query = select(*journal.c[Link._fields]).order_by(journal.c.sequence).limit(page)
    while rows := database.rows(query.where(journal.c.sequence > after)):
        yield from map(Link._make, rows)
        after = rows[-1].sequence
