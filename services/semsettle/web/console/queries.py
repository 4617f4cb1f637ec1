"""Queries: listed, filtered and changed, one or several at a time."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from semsettle.app.disputes.desk import WantedQueries
from semsettle.app.disputes.evidence import diagnosis_of, query_evidence
from semsettle.app.disputes.listing import ChangeRow, QueryRow, change_row, queries_table, query_row
from semsettle.app.queries.permissions import Permissions
from semsettle.ledger.queries import Change, Query, Status
from semsettle.market.errors import ConflictError, SemsettleError
from semsettle.web.console.findings import amount_columns
from semsettle.web.console.links import amended
from semsettle.web.console.rendering import go_to, page
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.downloads import download
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import BLANK_IS_NONE, AskedQueries, Disputer, Name, Reader

routes = APIRouter()

NewStatus = Annotated[Status | None, BLANK_IS_NONE, Form(alias="new_status")]
NewReference = Annotated[str, Form(alias="new_reference")]
Note = Annotated[str, Form()]


@routes.get("/queries")
def list_queries(request: Request, permissions: Reader, wanted: AskedQueries) -> Response:
    return _list(request, permissions, wanted)


@routes.get("/queries.csv")
def queries_file(permissions: Reader, wanted: AskedQueries) -> Response:
    return download("queries", "csv", [queries_table(permissions.desk().queries(wanted))])


@routes.post("/queries")
def change_queries(
    request: Request,
    permissions: Disputer,
    wanted: AskedQueries,
    ids: Annotated[list[Name] | None, Form(alias="id")] = None,
    every: Annotated[int | None, Form()] = None,
    status: NewStatus = None,
    reference: NewReference = "",
    note: Note = "",
) -> Response:
    """`every` is for all that the filters leave, and is how many the page said that was."""
    desk = permissions.desk()
    try:
        if every is not None and len(ids := [query.id for query in desk.queries(wanted)]) != every:
            raise ConflictError("the list has changed since it was shown, so nothing was done: look again")
        changed = desk.change(ids or [], status, note, reference.strip() or None)
    except SemsettleError as error:
        typed = {
            "ids": ids if every is None else None,
            "status": status,
            "reference": reference,
            "note": note,
        }
        return _list(request, permissions, wanted, failure_of(request, error), typed)
    return go_to(amended(request, updated=len(changed)))


@routes.get("/queries/{id}")
def show_query(request: Request, permissions: Reader, id: Name) -> Response:
    return _one(request, permissions, permissions.desk().query(id))


@routes.post("/queries/{id}")
def change_query(
    request: Request,
    permissions: Disputer,
    id: Name,
    status: NewStatus = None,
    reference: NewReference = "",
    shown_reference: Annotated[str, Form()] = "",
    note: Note = "",
) -> Response:
    """A field that was left alone must not undo what somebody else has changed meanwhile."""
    desk = permissions.desk()
    query = desk.query(id)
    try:
        desk.change([query.id], status, note, None if reference == shown_reference else reference)
    except SemsettleError as error:
        typed = {"status": status, "reference": reference, "note": note}
        return _one(request, permissions, query, failure_of(request, error), typed)
    return go_to(f"/queries/{query.id}")


@routes.get("/queries/{id}/evidence.xlsx")
def evidence(permissions: Reader, id: Name) -> Response:
    desk = permissions.desk()
    query = desk.query(id)
    return download(f"evidence-{query.id}", "xlsx", query_evidence(desk, query))


def _list(
    request: Request,
    permissions: Permissions,
    wanted: WantedQueries,
    failure: Failure | None = None,
    typed: Mapping[str, object] | None = None,
) -> Response:
    desk = permissions.desk()
    found = desk.queries(wanted)
    return page(
        request,
        "queries",
        failure,
        panel=_panel(found),
        count=len(found),
        saved=list(reversed(desk.saved.values())),
        statuses=list(Status),
        typed=typed or {},
    )


def _one(
    request: Request,
    permissions: Permissions,
    query: Query,
    failure: Failure | None = None,
    typed: Mapping[str, object] | None = None,
) -> Response:
    desk = permissions.desk()
    return page(
        request,
        "query",
        failure,
        line=query_row(query),
        diagnosis=diagnosis_of(desk, query),
        day=query.subject.day,
        history=_history(query, desk.history(query)),
        saved=desk.saved.get(query.latest.figures.bill),
        statuses=list(Status),
        typed=typed or {},
    )


def _panel(queries: Sequence[Query]) -> Panel:
    def more(query: Record) -> Record:
        return {"whole": f"the whole {query['by']}" if query["by"] != "line" else ""}

    columns = [
        Column("id", title="Query", link=lambda query: f"/queries/{query['id']}", lead=True),
        Column("status", Kind.BADGE),
        Column("verdict", Kind.BADGE),
        *map(Column, ("account", "unit")),
        Column("charge", Kind.CHARGE),
        Column("start", Kind.WHEN, detail="whole"),
        *amount_columns(),
        Column("reference", Kind.PROSE, optional=True),
        *in_files("by", "run", "changed", "author", "why", "note"),
    ]
    rows = Listed(QueryRow._fields, map(query_row, queries))
    return Panel("queries", "Queries", columns, rows, more=more, searchable=False)


def _history(query: Query, changes: Sequence[Change]) -> Panel:
    columns = [
        Column("time", Kind.WHEN, "When", lead=True),
        Column("author", title="By"),
        Column("status", Kind.BADGE),
        Column("why", Kind.PROSE, "What", optional=True),
        *(Column(name, Kind.PROSE, optional=True) for name in ("reference", "note")),
        *amount_columns(summed=False),
        *in_files("run"),
    ]
    rows = Listed(
        (*ChangeRow._fields, "currency"), ((*change_row(own), query.subject.currency) for own in changes)
    )
    return Panel("history", "History", columns, rows)
