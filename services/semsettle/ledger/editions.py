"""Editions: the rules that a family's part of the position is settled under, numbered as they came.

A result of a later edition outranks any of an earlier one, so even going back a release takes a new number.
"""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select

from semsettle.ledger.database import Database
from semsettle.ledger.tables import editions, progress
from semsettle.market.errors import ConflictError

_LATEST_NUMBER = select(func.max(editions.c.number)).where(editions.c.family == bindparam("family"))


class Edition(NamedTuple):
    """A family's revision, and a hash of the built-in rulebook."""

    revision: int
    rulebook: str

    def __str__(self) -> str:
        return f"revision {self.revision} with rulebook {self.rulebook}"


def in_force(database: Database) -> dict[str, tuple[int, Edition]]:
    """For each family that has one, its latest edition with the number."""
    rows = database.rows(select(editions).order_by(editions.c.number))
    return {row.family: (row.number, Edition(row.revision, row.rulebook)) for row in rows}


def number_in_force(connection: Connection, family: str) -> int | None:
    number: int | None = connection.scalar(_LATEST_NUMBER, {"family": family})
    return number


def adopt(database: Database, wanted: Mapping[str, Edition], *, going_back: bool) -> dict[str, int]:
    """Puts these in force, and gives their numbers. Unless `going_back`, an earlier edition is refused."""
    known = in_force(database)
    if all(family in known and known[family][1] == edition for family, edition in wanted.items()):
        return {family: known[family][0] for family in wanted}
    with database.writing("editions") as connection:
        return {family: _adopted(connection, family, own, going_back) for family, own in wanted.items()}


def superseded(family: str) -> ConflictError:
    return ConflictError(f"another release's rules for {family} have been put in force: upgrade this process")


def _adopted(connection: Connection, family: str, edition: Edition, going_back: bool) -> int:
    of_family = editions.c.family == family
    rows = connection.execute(select(editions).where(of_family).order_by(editions.c.number)).all()
    past = [Edition(row.revision, row.rulebook) for row in rows]
    if past and past[-1] == edition:
        return int(rows[-1].number)
    if past and (edition in past or edition.revision < past[-1].revision):
        if not going_back:
            raise ConflictError(
                f"the position of {family} is settled under {past[-1]}, which came after this release's "
                f"{edition}. Upgrade this process. Or, to go back, stop the later release and run "
                "`semsettle repair --go-back`"
            )
        connection.execute(delete(editions).where(of_family))
    # Before there were editions, a processor was named by its revision.
    names = (name.rpartition(".") for name in connection.scalars(select(progress.c.processor).distinct()))
    used = [*(row.number for row in rows), *(int(number) for name, _, number in names if name == family)]
    number = max(edition.revision, max(used, default=0) + 1)
    connection.execute(insert(editions).values(family=family, number=number, **edition._asdict()))
    return number
