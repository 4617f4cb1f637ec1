"""Queries: a difference from the operator's bill, and every change to it. The latest change is its state."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, insert, or_, select

from semsettle.ledger import owners
from semsettle.ledger.database import put
from semsettle.ledger.owners import Owner
from semsettle.ledger.tables import queries, query_changes, query_progress
from semsettle.market.periods import Instant, Span, day_of, instant_of

LOCK = "queries"

THE_BILL = "{bill}"
"""Stands in `why` for the saved reconciliation's name, which not every reader may be told."""

_IDS_AT_ONCE = 5000


class Status(StrEnum):
    OPEN = "open"
    RAISED = "raised"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    CLOSED = "closed"


class Subject(NamedTuple):
    """What a query is about. It is its account's. One with no account is its `owner`'s, who saved it."""

    account: str
    unit: str
    charge: str
    start: str
    currency: str
    by: str
    owner: Owner

    @property
    def id(self) -> str:
        return owners.id_of("Q", *self)

    @property
    def instant(self) -> Instant:
        return instant_of(datetime.fromisoformat(self.start))

    @property
    def day(self) -> date:
        return day_of(self.instant)

    def covers(self, account: str, currency: str) -> bool:
        """Whether a line of its unit, charge and time counts towards it."""
        its_owners = not self.owner or account in ("", *self.owner)
        return self.account in ("", account) and self.currency in ("", currency) and its_owners

    def is_for(self, reader: Owner) -> bool:
        return owners.belongs(self.owner or (self.account,), reader)


class Figures(NamedTuple):
    """`ours` is of the `run`, and `theirs` of the saved reconciliation whose id is `bill`. Either is empty
    where that side has no such line. `difference` is empty where ours is not known."""

    run: str
    ours: str
    bill: str
    theirs: str
    tolerance: str
    difference: str

    @property
    def agree(self) -> bool:
        return bool(self.difference) and abs(Decimal(self.difference)) <= Decimal(self.tolerance)


class Change(NamedTuple):
    """With the query's whole state after it. A person's may have a `note`; any other says `why`."""

    number: int
    time: str
    author: str
    author_owner: Owner
    status: Status
    reference: str
    note: str
    why: str
    figures: Figures


class Query(NamedTuple):
    id: str
    subject: Subject
    latest: Change

    @property
    def is_closed(self) -> bool:
        return self.latest.status is Status.CLOSED


def add_queries(connection: Connection, subjects: Iterable[Subject]) -> None:
    rows = [
        {**subject._asdict(), "id": subject.id, "day": subject.day, "owner": owners.dumped(subject.owner)}
        for subject in subjects
    ]
    if rows:
        connection.execute(insert(queries), rows)


def add_changes(connection: Connection, changed: Iterable[Query]) -> None:
    rows = [
        {
            "query_id": query_id,
            **{name: value for name, value in change._asdict().items() if name != "figures"},
            **change.figures._asdict(),
            "status": change.status.value,
            "author_owner": owners.dumped(change.author_owner),
        }
        for query_id, _, change in changed
    ]
    if rows:
        connection.execute(insert(query_changes), rows)


def events_followed(connection: Connection) -> int | None:
    """How many issues and voids of runs the queries have taken in. None until a bill has been saved."""
    events: int | None = connection.scalar(select(func.max(query_progress.c.events)))
    return events


def mark_followed(connection: Connection, events: int) -> None:
    put(connection, query_progress, [{"events": events}])


def queries_within(
    connection: Connection, span: Span, reader: Owner = (), bills: Sequence[str] | None = None
) -> list[Query]:
    """With `bills`, only those on which one of these saved reconciliations has had a say."""
    conditions: list[ColumnElement[bool]] = [queries.c.day.between(*span)]
    if reader:
        conditions.append(or_(queries.c.account.in_(reader), queries.c.owner != owners.dumped(())))
    if bills is not None:
        changes = query_changes.alias()
        conditions.append(queries.c.id.in_(select(changes.c.query_id).where(changes.c.bill.in_(bills))))
    return [query for query in _queries(connection, *conditions) if query.subject.is_for(reader)]


def queries_with(connection: Connection, ids: Sequence[str], reader: Owner = ()) -> list[Query]:
    found = (query for some in _batches(ids) for query in _queries(connection, queries.c.id.in_(some)))
    return [query for query in found if query.subject.is_for(reader)]


def changes_of(connection: Connection, query_id: str) -> list[Change]:
    """Oldest first."""
    wanted = select(query_changes).where(query_changes.c.query_id == query_id)
    return list(map(_change, connection.execute(wanted.order_by(query_changes.c.number))))


def _queries(connection: Connection, *conditions: ColumnElement[bool]) -> list[Query]:
    others = query_changes.alias()
    latest = select(func.max(others.c.number)).where(others.c.query_id == queries.c.id).scalar_subquery()
    joined = select(queries, query_changes).join(query_changes, query_changes.c.query_id == queries.c.id)
    rows = connection.execute(joined.where(query_changes.c.number == latest, *conditions))
    return [Query(row.id, _subject(row), _change(row)) for row in rows]


def _batches(ids: Sequence[str]) -> Iterable[Sequence[str]]:
    return (ids[begin : begin + _IDS_AT_ONCE] for begin in range(0, len(ids), _IDS_AT_ONCE))


def _subject(row: Any) -> Subject:
    return Subject(
        row.account, row.unit, row.charge, row.start, row.currency, row.by, owners.loaded(row.owner)
    )


def _change(row: Any) -> Change:
    figures = Figures(row.run, row.ours, row.bill, row.theirs, row.tolerance, row.difference)
    made = (row.number, row.time, row.author, owners.loaded(row.author_owner))
    return Change(*made, Status(row.status), row.reference, row.note, row.why, figures)
