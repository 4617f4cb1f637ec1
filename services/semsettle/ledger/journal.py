"""The journal: append-only entries, each hashed with all that went before."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from sqlalchemy import Connection, LargeBinary, func, insert, select

from semsettle.ledger.database import Database
from semsettle.ledger.losses import last_lost
from semsettle.ledger.tables import journal
from semsettle.market.errors import DamagedError
from semsettle.storage import avro
from semsettle.storage.log import chained

ENTRY = "journal_entry"
SEAL = "run_seal"

_APPEND = insert(journal)
_HASHES_AT_ONCE = 5000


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


def end(connection: Connection) -> Link:
    """What the next entry follows: the last link, moved past any places that lost runs had."""
    link = last_link(connection)
    return link._replace(sequence=max(link.sequence, last_lost(connection)))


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


def link_at(database: Database, sequence: int) -> Link | None:
    rows = database.rows(select(*journal.c[Link._fields]).where(journal.c.sequence == sequence))
    return Link(*rows[0]) if rows else None


def hashes_at(database: Database, sequences: Sequence[int]) -> dict[int, bytes]:
    found: dict[int, bytes] = {}
    for begin in range(0, len(sequences), _HASHES_AT_ONCE):
        wanted = journal.c.sequence.in_(sequences[begin : begin + _HASHES_AT_ONCE])
        found.update(map(tuple, database.rows(select(*journal.c["sequence", "hash"]).where(wanted))))
    return found


def run_of(link: Link) -> str:
    """Empty if the entry cannot be read."""
    with suppress(avro.UndecodableError):
        return str(avro.decode(link.body, ENTRY, SEAL)[1]["run"])
    return ""


def seals(database: Database, after: int = 0) -> list[Link]:
    """They are found by their first bytes."""
    headers = [header for header, schema in avro.by_header().items() if schema.name == SEAL]
    is_seal = func.substr(journal.c.body, 1, len(headers[0]), type_=LargeBinary).in_(headers)
    query = select(*journal.c[Link._fields]).where(journal.c.sequence > after, is_seal)
    return list(map(Link._make, database.rows(query.order_by(journal.c.sequence))))


def entries_of(database: Database, run: str) -> Iterator[Link]:
    """Those between a run's seal and the seal before."""
    after = 0
    for seal in seals(database):
        if run_of(seal) == run:
            break
        after = seal.sequence
    else:
        raise DamagedError(f"the journal has no seal of run {run}: see `semsettle verify`")
    return takewhile(lambda link: link.sequence < seal.sequence, links(database, after))
