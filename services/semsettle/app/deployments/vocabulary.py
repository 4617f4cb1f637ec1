"""What each release that has used a cluster understands, so that none rejects a later one's facts."""

from functools import cache

from sqlalchemy import delete, select

from semsettle.app.runs.software import software
from semsettle.ledger.database import Database, put
from semsettle.ledger.tables import vocabulary
from semsettle.market import checks
from semsettle.market.errors import LaterReleaseError
from semsettle.market.rulebook import built_in
from semsettle.storage import avro

_LOCK = "vocabulary"


def declare(database: Database) -> None:
    if new := _ours() - _declared(database).keys():
        with database.writing(_LOCK) as connection:
            put(connection, vocabulary, [{"word": word, "software": software()} for word in sorted(new)])


def forget_later(database: Database) -> None:
    with database.writing(_LOCK) as connection:
        connection.execute(delete(vocabulary).where(vocabulary.c.word.not_in(_ours())))


def leave_to_a_later_release(database: Database, payload: bytes, what: str) -> None:
    """For a record that we would reject. It raises an error if a later release may be able to use it."""
    later = {word: release for word, release in _declared(database).items() if word not in _ours()}
    if release := later.get(_of_schema(avro.header_of(payload))):
        raise LaterReleaseError(what, release)
    if avro.name_of(payload):
        for word, release in later.items():
            if not word.startswith(_of_schema(b"")):
                raise LaterReleaseError(what, release)


def _declared(database: Database) -> dict[str, str]:
    return dict(database.rows(select(vocabulary)))


def _of_schema(header: bytes) -> str:
    return f"schema {header.hex()}"


@cache
def _ours() -> frozenset[str]:
    return frozenset(
        (
            *map(_of_schema, avro.by_header()),
            *(f"parameter {name}" for name in built_in().definitions),
            *(f"checks {number}" for number in range(1, checks.REVISION + 1)),
        )
    )
