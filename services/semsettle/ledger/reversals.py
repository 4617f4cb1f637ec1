"""Voiding a run: in one transaction, the opposite of each of its journal entries, and then a seal.

They are posted under a name of their own, so that billing takes them as it would one more run.
"""

from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from typing import Any

from sqlalchemy import Connection, func, insert, select

from semsettle.ledger import journal
from semsettle.ledger.database import Database, now_text
from semsettle.ledger.outcome import Outcome, sums_of
from semsettle.ledger.postings import REVERSED, JournalEntry
from semsettle.ledger.runs import LOCK, VOID, Run, Runs, Void, issued_over, run_with_id
from semsettle.ledger.tables import runs, voids
from semsettle.market.errors import ConflictError, DamagedError
from semsettle.storage import avro

PREFIX = "void:"
"""No run's name has a colon."""

_ENTRIES_AT_ONCE = 500


def check_voidable(connection: Connection, run: Run) -> None:
    """A later run was posted as a change from this one, so it must go first."""
    if (run_with_id(connection, run.id) or run).state == VOID:
        raise ConflictError(f"run {run.name} is already void")
    sharing = reversed(issued_over(connection, run.span))
    if later := [other.name for other in sharing if (other.number or 0) > (run.number or 0)]:
        raise ConflictError(
            f"run {run.name} cannot be voided while a later run shares a day with it: "
            f"first void {', then '.join(later)}, or else correct it with a new run"
        )


def reverse(database: Database, run: Run, author: str) -> None:
    due, posted = Runs(database).outcome(run).reversed(), Outcome()
    with database.writing(LOCK) as connection:
        check_voidable(connection, run)
        link, entries = journal.end(connection), reversals_of(database, run)
        while page := list(islice(entries, _ENTRIES_AT_ONCE)):
            posted.add_entries(map(sums_of, page))
            bodies = [avro.encode(journal.ENTRY, entry.record()) for entry in page]
            link = journal.append(connection, link, bodies)
        if posted != due:
            raise DamagedError(
                f"the journal does not hold what run {run.name} posted: see `semsettle verify`"
            )
        latest = connection.execute(select(func.max(runs.c.number))).scalar_one()
        void = Void(now_text(), author, latest, link.sequence + 1)
        seal = seal_of_void(run, void, posted)
        journal.append(connection, link, [avro.encode(journal.SEAL, seal)])
        connection.execute(insert(voids).values(run_id=run.id, **void._asdict()))


def reversals_of(database: Database, run: Run) -> Iterator[JournalEntry]:
    """The legs are reversed as they were posted, so money goes back across the ring fence too."""
    for link in journal.entries_of(database, run.name):
        try:
            entry = JournalEntry.of(avro.decode(link.body, journal.ENTRY)[1])
        except avro.UndecodableError as error:
            raise DamagedError(f"journal entry {link.sequence}: {error}") from None
        postings = [
            posted._replace(status=REVERSED, cents=[-cents for cents in posted.cents])
            for posted in entry.postings
        ]
        legs = [leg._replace(cents=-leg.cents) for leg in entry.legs]
        yield entry._replace(run=PREFIX + run.name, postings=postings, legs=legs)


def seal_of_void(run: Run, void: Void, posted: Outcome) -> dict[str, Any]:
    return {
        "run": PREFIX + run.name,
        "first_day": run.span.first,
        "last_day": run.span.last,
        "issued": void.voided,
        "software": run.software,
        "terms": sha256(f"{run.id}\n{void.sequence}\n{void.author}".encode()).hexdigest(),
        "statement": sha256(posted.dumped().encode()).hexdigest(),
        "totals": posted.control_totals(),
    }
