"""Queries: listed, filtered and changed, one or several at a time."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from semsettle.app.disputes.desk import WantedQueries, place_of
from semsettle.app.disputes.evidence import diagnosis_of, query_evidence
from semsettle.app.disputes.listing import queries_table, query_row
from semsettle.app.queries.paging import Page, Paging, paged
from semsettle.app.queries.permissions import Permissions
from semsettle.ledger.queries import Query, Status
from semsettle.market.errors import ConflictError, SemsettleError
from semsettle.web.console.rendering import Shown, amended, go_to, page
from semsettle.web.downloads import download
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import BLANK_IS_NONE, AskedQueries, Disputer, Name, Reader

routes = APIRouter()

NewStatus = Annotated[Status | None, BLANK_IS_NONE, Form(alias="new_status")]
NewReference = Annotated[str, Form(alias="new_reference")]
Note = Annotated[str, Form()]


@routes.get("/queries")
def list_queries(request: Request, permissions: Reader, wanted: AskedQueries, paging: Shown) -> Response:
    return _list(request, permissions, wanted, paging)


@routes.get("/queries.csv")
def queries_file(permissions: Reader, wanted: AskedQueries) -> Response:
    return download("queries", "csv", [queries_table(permissions.desk().queries(wanted))])


@routes.post("/queries")
def change_queries(
    request: Request,
    permissions: Disputer,
    wanted: AskedQueries,
    paging: Shown,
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
        return _list(request, permissions, wanted, paging, failure_of(request, error), typed)
    return go_to(amended(request, cursor=None, changed=len(changed)))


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
    paging: Paging,
    failure: Failure | None = None,
    typed: Mapping[str, object] | None = None,
) -> Response:
    desk = permissions.desk()
    found = desk.queries(wanted)
    shown = paged(found, place_of, paging)
    return page(
        request,
        "queries",
        failure,
        queries=Page(list(map(query_row, shown.items)), shown.next),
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
        history=desk.history(query),
        saved=desk.saved.get(query.latest.figures.bill),
        statuses=list(Status),
        typed=typed or {},
    )
