"""Queries and saved reconciliations as rows of text, for the command, the API and workbooks alike."""

from collections.abc import Iterable
from typing import NamedTuple

from semsettle.app.bills.comparisons import NUMBERS
from semsettle.app.disputes.amounts import verdict_on
from semsettle.ledger.queries import Change, Query
from semsettle.ledger.saved_bills import Saved
from semsettle.market.tables import Table


class QueryRow(NamedTuple):
    """The last four are of its latest change."""

    id: str
    status: str
    verdict: str
    account: str
    unit: str
    charge: str
    start: str
    by: str
    ours: str
    theirs: str
    difference: str
    currency: str
    run: str
    reference: str
    changed: str
    author: str
    why: str
    note: str


class ChangeRow(NamedTuple):
    time: str
    author: str
    status: str
    reference: str
    run: str
    ours: str
    theirs: str
    difference: str
    why: str
    note: str


def query_row(query: Query) -> QueryRow:
    id, subject, latest = query
    figures = latest.figures
    return QueryRow(
        *(id, latest.status.value, verdict_on(figures)),
        *(subject.account, subject.unit, subject.charge, subject.start, subject.by),
        *(figures.ours, figures.theirs, figures.difference, subject.currency, figures.run),
        *(latest.reference, latest.time, latest.author, latest.why, latest.note),
    )


def change_row(change: Change) -> ChangeRow:
    figures = change.figures
    return ChangeRow(
        *(change.time, change.author, change.status.value, change.reference),
        *(figures.run, figures.ours, figures.theirs, figures.difference, change.why, change.note),
    )


def queries_table(queries: Iterable[Query]) -> Table:
    return Table("Queries", QueryRow._fields, list(map(query_row, queries)), NUMBERS)


def history_table(query: Query, changes: Iterable[Change]) -> Table:
    rows = [(query.id, *change_row(change)) for change in changes]
    return Table("History", ("id", *ChangeRow._fields), rows, NUMBERS)


def saved_table(every: Iterable[Saved]) -> Table:
    columns = ("id", "name", "version", "run", "saved", "author", "differences", "unchecked")
    rows = [
        (*(str(getattr(saved, column)) for column in columns), ", ".join(file.name for file in saved.files))
        for saved in every
    ]
    return Table("Saved reconciliations", (*columns, "files"), rows, ("version", "differences", "unchecked"))
