"""Saved reconciliations and queries, as one person may see and change them."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.disputes import saving
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.following import SOFTWARE, Act, catch_up, follow_runs
from semsettle.app.queries.views import View
from semsettle.gateway.refusals import printable
from semsettle.ledger import owners, queries, saved_bills
from semsettle.ledger.database import now_text
from semsettle.ledger.owners import Owner
from semsettle.ledger.queries import THE_BILL, Change, Query, Status
from semsettle.ledger.saved_bills import KeptFile, Saved
from semsettle.market.errors import NotFoundError, SemsettleError, UnavailableError
from semsettle.market.periods import EARLIEST, LATEST, Span
from semsettle.market.spelling import known

LONGEST_NOTE = 4000
LONGEST_REFERENCE = 200


class WantedQueries(NamedTuple):
    """What is empty leaves nothing out. `saved` is a reconciliation's id, or its name for every version."""

    statuses: Sequence[Status] = ()
    account: str = ""
    units: tuple[str, ...] = ()
    charges: tuple[str, ...] = ()
    reference: str = ""
    saved: str = ""
    first: date | None = None
    last: date | None = None

    @property
    def days(self) -> Span:
        if self.first and self.last and self.last < self.first:
            raise SemsettleError(f"the last day, {self.last}, is before the first, {self.first}")
        return Span(self.first or EARLIEST, self.last or LATEST)

    def holds(self, query: Query) -> bool:
        subject, latest = query.subject, query.latest
        return (
            (not self.statuses or latest.status in self.statuses)
            and self.account in ("", subject.account)
            and (not self.units or subject.unit in self.units)
            and (not self.charges or subject.charge in map(str.upper, self.charges))
            and self.reference.casefold() in latest.reference.casefold()
        )


@dataclass(frozen=True)
class Desk:
    """`owner` is a participant's accounts. What is not theirs is answered as if it did not exist."""

    deployment: Deployment
    author: str
    owner: Owner = ()

    def view(self, run: str, accounts: Sequence[str] | None) -> View:
        return View(
            self.deployment, run, accounts or self.owner or None, discreet=bool(self.owner), own=self.owner
        )

    def save(self, name: str, findings: Findings, files: Iterable[tuple[str, bytes]]) -> saving.Saving:
        kept = {(printable(PurePath(name).name), content): None for name, content in files}
        contents = {content for _, content in kept}
        mappings = [(f"{name}.toml", text.encode()) for name, text in findings.mappings.items()]
        kept |= {mapping: None for mapping in mappings if mapping[1] not in contents}
        done = saving.save(self.deployment, name, findings, kept, self._act())
        self.saved[done.saved.id] = done.saved
        return done

    @cached_property
    def saved(self) -> dict[str, Saved]:
        """By id, oldest first."""
        with self.deployment.database.reading() as connection:
            every = saved_bills.every_saved(connection)
        return {saved.id: saved for saved in every if owners.belongs(saved.owner, self.owner)}

    def saved_as(self, id_or_name: str) -> list[Saved]:
        """Every version of a name, oldest first."""
        if id_or_name in self.saved:
            return [self.saved[id_or_name]]
        name = known("saved reconciliation", id_or_name, (saved.name for saved in self.saved.values()))
        return [saved for saved in self.saved.values() if saved.name == name]

    def one_saved(self, id_or_name: str) -> Saved:
        """Of a name, the latest version; and the reader's own before anyone else's."""
        return max(self.saved_as(id_or_name), key=lambda saved: (saved.owner == self.owner, saved.version))

    def findings(self, saved: Saved) -> Findings:
        with self.deployment.database.reading() as connection:
            return Findings.loaded(*saved_bills.findings_of(connection, saved.id))

    def file(self, saved: Saved, number: int) -> tuple[KeptFile, bytes]:
        """They are numbered from 1."""
        if not 1 <= number <= len(saved.files):
            raise NotFoundError(f"{saved.title} has no file {number}: it has {len(saved.files)}")
        with self.deployment.database.reading() as connection:
            return saved.files[number - 1], saved_bills.content_of(connection, saved.files[number - 1])

    def queries(self, wanted: WantedQueries) -> list[Query]:
        """Those that are not closed come first, and of each sort the largest difference."""
        bills = [saved.id for saved in self.saved_as(wanted.saved)] if wanted.saved else None
        follow_runs(self.deployment)
        with self.deployment.database.reading() as connection:
            found = queries.queries_within(connection, wanted.days, self.owner, bills)
        return sorted((self._told(query) for query in found if wanted.holds(query)), key=place_of)

    def query(self, id: str) -> Query:
        follow_runs(self.deployment)
        with self.deployment.database.reading() as connection:
            return self._told(_all_of([id], queries.queries_with(connection, [id.upper()], self.owner))[0])

    def history(self, query: Query) -> list[Change]:
        with self.deployment.database.reading() as connection:
            return list(map(self._told_change, queries.changes_of(connection, query.id)))

    def change(
        self, ids: Sequence[str], status: Status | None = None, note: str = "", reference: str | None = None
    ) -> list[Query]:
        """All of them, or none. An empty `reference` clears it. A repeat of the last is not recorded."""
        note = _checked("a note", note.replace("\r\n", "\n"), LONGEST_NOTE, allowed="\n\t")
        reference = reference and _checked("a reference", reference, LONGEST_REFERENCE)
        if status is None and not note and reference is None:
            raise SemsettleError("give a status, a note or a reference")
        if not ids:
            raise SemsettleError("choose at least one query")
        time, author, owner = self._act()
        with self.deployment.database.writing(queries.LOCK) as connection:
            catch_up(self.deployment, connection)
            found = _all_of(ids, queries.queries_with(connection, [id.upper() for id in ids], self.owner))
            changed = {}
            for id, subject, before in found:
                now = (status or before.status, before.reference if reference is None else reference)
                is_new = note and (note, author) != (before.note, before.author)
                if is_new or now != (before.status, before.reference):
                    change = Change(before.number + 1, time, author, owner, *now, note, "", before.figures)
                    changed[id] = Query(id, subject, change)
            queries.add_changes(connection, changed.values())
        return [self._told(changed.get(query.id, query)) for query in found]

    def _act(self) -> Act:
        if self.deployment.read_only:
            raise UnavailableError(self.deployment.read_only)
        return Act(now_text(), self.author, self.owner)

    def _told(self, query: Query) -> Query:
        return query._replace(latest=self._told_change(query.latest))

    def _told_change(self, change: Change) -> Change:
        """Another's name for a bill, or for a token, could tell of other accounts."""
        saved = self.saved.get(change.figures.bill)
        named = owners.belongs(change.author_owner, self.owner) or change.author == SOFTWARE
        return change._replace(
            author=change.author if named else "another user",
            why=change.why.replace(THE_BILL, f"the bill saved as {saved.title}" if saved else "the bill"),
            figures=change.figures._replace(bill=saved.id if saved else ""),
        )


def place_of(query: Query) -> tuple[str, ...]:
    """A key for sorting and paging."""
    size = abs(Decimal(query.latest.figures.difference or 0))
    subject = query.subject
    return (
        str(query.is_closed),
        f"{10**20 - size:024.2f}",
        subject.unit,
        subject.charge,
        subject.start,
        query.id,
    )


def _all_of(ids: Sequence[str], found: Sequence[Query]) -> list[Query]:
    by_id = {query.id: query for query in found}
    if (lost := next((id for id in ids if id.upper() not in by_id), None)) is not None:
        raise NotFoundError(f"there is no query {lost[:40]!r}")
    return [by_id[id] for id in dict.fromkeys(id.upper() for id in ids)]


def _checked(what: str, text: str, longest: int, allowed: str = "") -> str:
    if len(text := text.strip()) > longest:
        raise SemsettleError(f"{what} has at most {longest:,} characters, and this has {len(text):,}")
    if any(unicodedata.category(sign) in ("Cc", "Cs") and sign not in allowed for sign in text):
        raise SemsettleError(f"{what} cannot hold control characters, or bytes that are not text")
    return text
