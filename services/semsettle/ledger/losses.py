"""Runs that a witness saw and the journal has lost. Their places stay empty, so no id is reused."""

from typing import NamedTuple

from sqlalchemy import Connection, func, select

from semsettle.ledger.database import Database, now_text, put
from semsettle.ledger.tables import lost_places
from semsettle.market.errors import UnavailableError

_MOST_BELIEVED = 10**11
"""Ids have twelve digits, and a forged witness must not use them up."""


class LostRun(NamedTuple):
    """Its entries lay within `first` to `last`. `finding` says who saw it, and what to do."""

    run: str
    first: int
    last: int
    finding: str


class LostRunsError(UnavailableError):
    """Billing has been told of postings that the journal does not hold."""

    def __init__(self, lost: LostRun) -> None:
        super().__init__(lost.finding)
        self.lost = lost


def leave_empty(database: Database, sequence: int, run: str) -> None:
    """The journal will go on after `sequence`, which `run` once reached."""
    if sequence < _MOST_BELIEVED and sequence not in ends_of_gaps(database):
        with database.writing("losses") as connection:
            put(connection, lost_places, [{"sequence": sequence, "run": run, "noticed": now_text()}])


def ends_of_gaps(database: Database) -> set[int]:
    return {sequence for (sequence,) in database.rows(select(lost_places.c.sequence))}


def last_lost(connection: Connection) -> int:
    return connection.scalar(select(func.max(lost_places.c.sequence))) or 0
