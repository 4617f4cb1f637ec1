"""The operator's statement against a run."""

from threading import Lock
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Form, Request, Response, UploadFile

from semsettle.app.bills.choices import HALF_A_CENT, Matching
from semsettle.app.bills.evidence import evidence_pack
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.queries.paging import paged_in_order
from semsettle.app.queries.permissions import Permissions
from semsettle.gateway.bills.reading import read_bill
from semsettle.ledger.runs import ISSUED
from semsettle.market.errors import NotFoundError, SemsettleError
from semsettle.web.console.rendering import Shown, go_to, page
from semsettle.web.downloads import download
from semsettle.web.failures import Failure, failure_of
from semsettle.web.gate import cookie_name
from semsettle.web.parameters import Name, Reader, Tolerance, uploaded

routes = APIRouter()

_MOST_KEPT = 6


class Result(NamedTuple):
    run: str
    file: str
    account: str
    found: Reconciliation


class Results:
    """Each session's latest, in memory, so that it can be paged and downloaded without a second upload."""

    def __init__(self) -> None:
        self._kept: dict[str, Result] = {}
        self._lock = Lock()

    def keep(self, request: Request, result: Result) -> None:
        session = request.cookies[cookie_name(request)]
        with self._lock:
            others = [kept for kept in self._kept.items() if kept[0] != session]
            self._kept = dict([*others, (session, result)][-_MOST_KEPT:])

    def of(self, request: Request) -> Result:
        if (result := self._kept.get(request.cookies[cookie_name(request)])) is None:
            raise NotFoundError("that reconciliation is no longer held: upload the statement again")
        return result


@routes.get("/reconcile")
def form(request: Request, permissions: Reader, run: Name = "", account: Name = "") -> Response:
    return _form(request, permissions, None, run=run, account=account, tolerance=HALF_A_CENT)


@routes.post("/reconcile")
def reconcile(
    request: Request,
    permissions: Reader,
    file: UploadFile,
    run: Annotated[Name, Form()],
    account: Annotated[Name, Form()] = "",
    tolerance: Annotated[Tolerance, Form()] = HALF_A_CENT,
) -> Response:
    try:
        statement = uploaded(file)
        found = permissions.narrowed(account).reconciled(
            run, read_bill([statement]), Matching(tolerance=tolerance)
        )
    except SemsettleError as error:
        return _form(
            request, permissions, failure_of(request, error), run=run, account=account, tolerance=tolerance
        )
    request.app.state.reconciliations.keep(request, Result(run, statement[0], account, found))
    return go_to("/reconcile/differences")


@routes.get("/reconcile/differences")
def differences(request: Request, paging: Shown) -> Response:
    result = request.app.state.reconciliations.of(request)
    return page(request, "differences", result=result, lines=paged_in_order(result.found.unmatched, paging))


@routes.get("/reconcile/evidence.xlsx")
def evidence(request: Request) -> Response:
    result = request.app.state.reconciliations.of(request)
    return download(f"evidence-{result.run}", "xlsx", evidence_pack(result.found))


def _form(request: Request, permissions: Permissions, failure: Failure | None, **asked: object) -> Response:
    issued = [run for run in reversed(permissions.runs()) if run.state == ISSUED]
    return page(request, "reconcile", failure, runs=issued, asked=asked)
