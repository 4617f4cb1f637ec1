"""The journal: append-only entries, each hashed with all that went before."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection, LargeBinary, func, insert, select

from semsettle.ledger.database import Database
from semsettle.ledger.tables import journal
from semsettle.market.errors import DamagedError
from semsettle.storage import avro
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


def entries_of(database: Database, run: str) -> Iterator[Link]:
    """Those between a run's seal and the seal before. The seals are found by their first bytes."""
    headers = [header for header, schema in avro.by_header().items() if schema.name == SEAL]
    is_seal = func.substr(journal.c.body, 1, len(headers[0]), type_=LargeBinary).in_(headers)
    seals = database.rows(select(*journal.c["sequence", "body"]).where(is_seal).order_by(journal.c.sequence))
    after = 0
    for sequence, body in seals:
        with suppress(avro.UndecodableError):
            if avro.decode(body, SEAL)[1]["run"] == run:
                return islice(links(database, after), sequence - after - 1)
        after = sequence
    raise DamagedError(f"the journal has no seal of run {run}: see `semsettle verify`")
