"""The embedded log as a witness of the journal: it notes each seal, and so knows what a ledger has lost."""

from contextlib import suppress
from itertools import pairwise

from semsettle.ledger import journal
from semsettle.ledger.database import Database
from semsettle.ledger.losses import LostRun, leave_empty
from semsettle.market.errors import UnavailableError
from semsettle.storage.sqlite_log import Seal, SqliteLog


class Witness:
    """A seal is noted only after it is committed, so a comparison reads the log first."""

    def __init__(self, log: SqliteLog, database: Database) -> None:
        self._log = log
        self._database = database

    def note_seals(self) -> None:
        """A failure is no failure of the run that has just been issued. The next command makes it good."""
        with suppress(UnavailableError):
            held, _ = self._compared()
            if new := journal.seals(self._database, held[-1].sequence if held else 0):
                self._log.witness([Seal(link.sequence, link.hash, journal.run_of(link)) for link in new])

    def keep_lost_places(self) -> None:
        for last in self._log.seals()[-1:]:
            if journal.link_at(self._database, last.sequence) is None:
                leave_empty(self._database, last.sequence, last.run)

    def lost_runs(self) -> list[LostRun]:
        held, lost = self._compared()
        places = sorted({0, *(seal.sequence for seal in (*held, *lost))})
        firsts = {place: before + 1 for before, place in pairwise(places)}
        return [LostRun(seal.run, firsts[seal.sequence], seal.sequence, _finding(seal)) for seal in lost]

    def accept_losses(self, author: str) -> None:
        self._log.give_up(self._compared()[1], author)

    def _compared(self) -> tuple[list[Seal], list[Seal]]:
        """The seals that the journal holds, and those that it has lost and nobody has given up."""
        held, lost, seals = [], [], self._log.seals()
        hashes = journal.hashes_at(self._database, [seal.sequence for seal in seals])
        for seal in seals:
            if hashes.get(seal.sequence) == seal.hash:
                held.append(seal)
            elif seal.given_up_by is None:
                lost.append(seal)
        return held, lost


def _finding(seal: Seal) -> str:
    return (
        f"the log saw run {seal.run} sealed at journal entry {seal.sequence}, which the ledger has lost. "
        "Restore a later ledger, or give the run up with `semsettle repair --accept-lost-runs`. "
        "See Restoring, in docs/operations.md"
    )
