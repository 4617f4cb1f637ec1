"""Queries, and their course."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from semsettle.app.bills.choices import By
from semsettle.app.disputes.desk import Desk, place_of
from semsettle.app.disputes.evidence import query_evidence
from semsettle.app.disputes.listing import change_row, queries_table, query_row
from semsettle.app.queries.paging import paged
from semsettle.ledger.queries import Status
from semsettle.web.api.models import Body, Compared, MaybeNumber, Page, Place, Time
from semsettle.web.api.pages import Asked
from semsettle.web.downloads import AS_FILES, download
from semsettle.web.parameters import AskedQueries, Disputer, FileFormat, Name, Reader

routes = APIRouter(prefix="/api/v1", tags=["Queries"])


class Said(Body):
    """A change by a bill or a run says `why`. One by a person may have a `note`."""

    status: Status
    reference: str
    run: str
    author: str
    why: str
    note: str


class Change(Said):
    """With the query's state after it."""

    time: Time
    ours: MaybeNumber
    theirs: MaybeNumber
    difference: MaybeNumber


class QueryNow(Said, Compared, Place):
    """As its latest change left it."""

    id: str
    by: By
    changed: Time


class QueryWithHistory(QueryNow):
    history: list[Change]


class Amendment(BaseModel):
    """What is left out stays as it is. An empty `reference` clears it."""

    model_config = ConfigDict(extra="forbid")

    status: Status | None = None
    note: str = ""
    reference: str | None = None


class Amendments(Amendment):
    ids: list[Name] = Field(min_length=1, max_length=10_000)


@routes.get("/queries", response_model=Page[QueryNow], responses=AS_FILES)
def list_queries(
    permissions: Reader, wanted: AskedQueries, paging: Asked, format: FileFormat = "json"
) -> Page[QueryNow] | Response:
    """The largest difference first, and the closed last."""
    found = permissions.desk().queries(wanted)
    if format != "json":
        return download("queries", format, [queries_table(found)])
    page = paged(found, place_of, paging)
    return Page(items=[QueryNow.model_validate(query_row(query)) for query in page.items], next=page.next)


@routes.post("/queries")
def change_queries(permissions: Disputer, asked: Amendments) -> Page[QueryNow]:
    """Changes all of them, or none."""
    changed = permissions.desk().change(asked.ids, asked.status, asked.note, asked.reference)
    return Page(items=[QueryNow.model_validate(query_row(query)) for query in changed], next=None)


@routes.get("/queries/{id}", response_model=QueryWithHistory, responses=AS_FILES)
def get_query(
    permissions: Reader,
    id: Name,
    format: Annotated[Literal["json", "xlsx"], Query(description="As XLSX it is the evidence.")] = "json",
) -> QueryWithHistory | Response:
    """A query, with every change to it, oldest first."""
    desk = permissions.desk()
    if format == "json":
        return _with_history(desk, id)
    query = desk.query(id)
    return download(f"evidence-{query.id}", format, query_evidence(desk, query))


@routes.post("/queries/{id}")
def change_query(permissions: Disputer, id: Name, asked: Amendment) -> QueryWithHistory:
    """Adds a change. Nothing is overwritten."""
    desk = permissions.desk()
    desk.change([id], asked.status, asked.note, asked.reference)
    return _with_history(desk, id)


def _with_history(desk: Desk, id: str) -> QueryWithHistory:
    query = desk.query(id)
    history = list(map(change_row, desk.history(query)))
    return QueryWithHistory.model_validate({**query_row(query)._asdict(), "history": history})
