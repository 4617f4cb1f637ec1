"""Rechecks the ledger against itself: the chain, each entry's balance, and each run's postings and seal."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from semsettle.ledger import journal, run_lines
from semsettle.ledger.blocks import unpacked
from semsettle.ledger.database import Database
from semsettle.ledger.issuing import StatementDigest, seal_of
from semsettle.ledger.losses import ends_of_gaps
from semsettle.ledger.outcome import Outcome, sums_of
from semsettle.ledger.postings import JournalEntry, changes
from semsettle.ledger.reversals import reversals_of, seal_of_void
from semsettle.ledger.runs import Run, Runs, Void, bases_of, issues_and_voids
from semsettle.market.errors import DamagedError
from semsettle.market.totals import totals_of
from semsettle.storage import avro

_Record: TypeAlias = tuple[int, JournalEntry | dict[str, Any] | None]
"""A sequence, with its entry or its seal, or None if it cannot be read."""


class Flaw(NamedTuple):
    run: str
    text: str


def chain_flaws(database: Database, last: int, anchor: bytes | None = None) -> Iterator[Flaw]:
    """`anchor` is a hash noted elsewhere. Without one, a journal cut back to an earlier seal looks whole."""
    previous, left_empty = journal.ORIGIN, ends_of_gaps(database)
    for link in _links(database, last):
        if link.sequence != previous.sequence + 1 and link.sequence - 1 not in left_empty:
            yield Flaw("", f"journal entries {previous.sequence + 1} to {link.sequence - 1} are missing")
        elif link.hash != journal.following(previous, link.body).hash:
            yield Flaw("", f"journal entry {link.sequence} does not match its hash: it was edited or moved")
        if link.hash == anchor:
            anchor = None
        previous = link
    if anchor is not None:
        yield Flaw("", f"no journal entry has the hash {anchor.hex()}")


def run_flaws(database: Database, issued: Sequence[Run], last: int) -> Iterator[Flaw]:
    """Reads the journal up to entry `last`, in which each run, and each void, has entries and then a seal."""
    records, standing = map(_decoded, _links(database, last)), list[Run]()
    for run, void in issues_and_voids(issued):
        if void:
            standing = [other for other in standing if other.id != run.id]
            if any(base == run.id for other in standing for _, base in other.bases):
                yield Flaw(run.name, "it was voided although a later run posts against it")
            yield from (Flaw(run.name, text) for text in _void_flaws(database, run, void, records))
            continue
        if list(run.bases) != bases_of(run.span, standing):
            yield Flaw(run.name, "it does not post against the latest earlier run of each day")
        yield from (Flaw(run.name, text) for text in _Recount(database, run).flaws(records))
        standing.append(run)
    for sequence, _ in records:
        yield Flaw("", f"journal entry {sequence} and those after it belong to no issued run")
        break


def _void_flaws(database: Database, run: Run, void: Void, records: Iterator[_Record]) -> Iterator[str]:
    posted, due, agrees = Outcome(), reversals_of(database, run), True
    for _, record in records:
        if isinstance(record, dict):
            if not agrees or _next_due(due) is not None:
                yield "its void is not the exact opposite of its journal entries"
            if record != seal_of_void(run, void, posted):
                yield "its void differs from the void's seal"
            return
        agrees = agrees and record is not None and record == _next_due(due)
        posted.add_entries([sums_of(record)] if record else [])
    yield "the seal of its void is missing from the journal"


def _next_due(due: Iterator[JournalEntry]) -> JournalEntry | None:
    """Damage to the run's own entries is reported with the run."""
    with suppress(DamagedError):
        return next(due, None)
    return None


def _links(database: Database, last: int) -> Iterator[journal.Link]:
    for link in journal.links(database):
        if link.sequence > last:
            return
        yield link._replace(body=link.body if isinstance(link.body, bytes) else b"")


def _decoded(link: journal.Link) -> _Record:
    try:
        name, record = avro.decode(link.body, journal.ENTRY, journal.SEAL)
    except avro.UndecodableError:
        return link.sequence, None
    return link.sequence, JournalEntry.of(record) if name == journal.ENTRY else record


class _Recount:
    def __init__(self, database: Database, run: Run) -> None:
        self._database = database
        self._run = run
        self._outcome = Outcome()
        self._statement = StatementDigest()
        self._seal: dict[str, Any] | None = None

    def flaws(self, records: Iterator[_Record]) -> Iterator[str]:
        run, runs, entries, agrees = self._run, Runs(self._database), self._entries(records), True
        try:
            for found, due in zip_longest(entries, self._due()):
                sequence, entry = found or (0, None)
                if entry and not entry.balances():
                    yield f"journal entry {sequence} does not balance"
                if agrees and not (agrees := entry is not None and entry._replace(legs=()) == due):
                    where = f"journal entry {sequence} is not" if found else "the journal lacks"
                    yield f"{where} the change that the run's lines give"
        except (DamagedError, ValueError):
            yield "some of its stored lines cannot be read"
            list(entries)
            return
        outcome = runs.stored(run, "outcome")
        if agrees and outcome != self._outcome.dumped():
            yield "its totals are not those of its lines and postings"
        seal = seal_of(run, runs.stored(run, "terms"), self._statement.finished(outcome), self._outcome)
        if self._seal is None:
            yield "its seal is missing from the journal"
        elif altered := [name for name in seal if seal[name] != self._seal[name]]:
            yield f"it differs from its seal in: {', '.join(altered)}"

    def _entries(self, records: Iterator[_Record]) -> Iterator[tuple[int, JournalEntry | None]]:
        for sequence, record in records:
            if isinstance(record, dict):
                self._seal = record
                return
            if record:
                self._outcome.add_entries([sums_of(record)])
            # No line calls for an entry that only crosses the ring fence. The seal vouches for its legs.
            if record is None or record.postings or not record.balances():
                yield sequence, record

    def _due(self) -> Iterator[JournalEntry]:
        """Each entry that the run's lines call for, without its legs: later software may route otherwise."""
        run = self._run
        with self._database.reading() as connection:
            for unit in run_lines.units_in(connection, [*run_lines.own(run), *run.bases]):
                stored = run_lines.stored(connection, run_lines.own(run), unit, "lines")
                if not all(isinstance(lines, bytes) for lines in stored.values()):
                    raise DamagedError(unit)
                self._statement.add(unit, {key: sha256(lines).digest() for key, lines in stored.items()})
                now = {key: unpacked(lines).groups for key, lines in stored.items()}
                before = {
                    key: result.groups
                    for key, result in run_lines.results(connection, run.bases, unit).items()
                }
                self._outcome.add_lines(total for groups in now.values() for total in totals_of(groups))
                for day, family in sorted({*now, *before}):
                    if postings := changes(now.get((day, family), ()), before.get((day, family), ())):
                        yield JournalEntry(run.name, family, unit, day, postings, legs=())
