"""The operator's bill against a run: uploaded, mapped if need be, compared, and saved."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.comparisons import DIFFERENCES, UNCHECKED
from semsettle.app.deliveries.delivering import deliver
from semsettle.app.disputes.desk import WantedQueries
from semsettle.app.disputes.evidence import evidence_pack, saved_evidence
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.listing import saved_table
from semsettle.app.disputes.subjects import QueryIndex
from semsettle.app.queries.permissions import Permissions
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.bills.reading import UnknownBillError
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.mappings.parsing import parse_mapping
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.samples import Sample
from semsettle.market.errors import NotFoundError, SemsettleError
from semsettle.web.console.bills import LOST, Choices, Chosen, InHand, bills_held
from semsettle.web.console.findings import NarrowedFindings, Narrowing, found
from semsettle.web.console.links import as_if_at, link
from semsettle.web.console.mapping import mapping_text, questions
from semsettle.web.console.rendering import go_to, page
from semsettle.web.console.tables.columns import Kind, Record
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.uploading import Answers, Key
from semsettle.web.downloads import download, kept_file
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import Disputer, FileNumber, Name, Reader, uploaded

routes = APIRouter()


@routes.get("/reconcile")
def form(request: Request, run: Name = "", account: Name = "") -> Response:
    return page(request, "reconcile", choices=Choices(run, account, Matching()))


@routes.post("/reconcile")
def reconcile(request: Request, permissions: Reader, file: list[UploadFile], choices: Chosen) -> Response:
    return _compare(request, permissions, InHand(list(map(uploaded, file)), choices))


@routes.post("/reconcile/again")
def compare_again(request: Request, permissions: Reader, key: Key, choices: Chosen) -> Response:
    return _compare(request, permissions, replace(bills_held(request).at(request, key), choices=choices))


@routes.get("/reconcile/map")
def mapping_form(request: Request, permissions: Reader, key: Name) -> Response:
    return _questions(request, permissions, key)


@routes.post("/reconcile/map")
def map_layout(request: Request, permissions: Reader, key: Key, answers: Answers) -> Response:
    """An admin's mapping can be kept for every later bill. Anyone else's serves this upload."""
    try:
        text = mapping_text(_sample(request, key), {**answers, "kind": BILL.title})
        mapping = parse_mapping(text, "the mapping")
        in_hand = bills_held(request).at(request, key).with_mapping(mapping)
        with suppress(UnknownBillError):
            in_hand.read(permissions)
        if permissions.may_write and answers.get("keep"):
            _keep(permissions, mapping)
    except SemsettleError as error:
        return _questions(request, permissions, key, answers, failure_of(request, error))
    return _compare(request, permissions, in_hand)


@routes.get("/reconcile/differences")
def differences(request: Request, narrowing: NarrowedFindings, key: Name = "") -> Response:
    return _result(request, key or bills_held(request).latest_key(request), narrowing)


@routes.get("/reconcile/evidence.xlsx")
def evidence(request: Request, permissions: Reader, key: Name = "") -> Response:
    _, findings = _compared(request, key or bills_held(request).latest_key(request))
    return download(f"evidence-{findings.run}", "xlsx", evidence_pack(permissions.desk(), findings))


@routes.post("/reconcile/save")
def save(request: Request, permissions: Disputer, key: Key, name: Annotated[Name, Form()] = "") -> Response:
    in_hand, findings = _compared(request, key)
    try:
        done = permissions.desk().save(name.strip(), findings, in_hand.files)
    except SemsettleError as error:
        shown_at = as_if_at(request, "/reconcile/differences", key=key)
        return _result(shown_at, key, Narrowing(), failure_of(request, error), name)
    return go_to(f"/reconcile/saved/{done.saved.id}")


@routes.get("/reconcile/saved")
def list_saved(request: Request, permissions: Reader) -> Response:
    def bill(saved: Record) -> str:
        return f"/reconcile/saved/{saved['id']}"

    panel = Panel.of(
        "saved",
        saved_table(reversed(permissions.desk().saved.values())),
        id={"shown": False},
        name={"link": bill, "lead": True},
        author={"title": "By"},
        differences={
            "kind": Kind.COUNT,
            "main": True,
            "link": lambda saved: link(bill(saved), verdict=DIFFERENCES),
        },
        unchecked={"kind": Kind.COUNT, "link": lambda saved: link(bill(saved), verdict=UNCHECKED)},
        files={"kind": Kind.PROSE},
    )
    return page(request, "reconciliations", panel=panel)


@routes.get("/reconcile/saved/{id}")
def show_saved(request: Request, permissions: Reader, id: Name, narrowing: NarrowedFindings) -> Response:
    desk = permissions.desk()
    findings = desk.findings(saved := desk.one_saved(id))
    queries = desk.queries(WantedQueries(saved=saved.id))
    return page(
        request,
        "reconciliation",
        saved=saved,
        statuses=Counter(query.latest.status for query in queries),
        **found(request, findings, narrowing, QueryIndex(queries, findings.matching.by)),
    )


@routes.get("/reconcile/saved/{id}/evidence.xlsx")
def evidence_of_saved(permissions: Reader, id: Name) -> Response:
    desk = permissions.desk()
    saved = desk.one_saved(id)
    return download(f"evidence-{saved.id}", "xlsx", saved_evidence(desk, saved))


@routes.get("/reconcile/saved/{id}/files/{number}")
def file_of_saved(permissions: Reader, id: Name, number: FileNumber) -> Response:
    desk = permissions.desk()
    return kept_file(*desk.file(desk.one_saved(id), number))


def _compare(request: Request, permissions: Permissions, in_hand: InHand) -> Response:
    run, account, matching = in_hand.choices
    try:
        bill = in_hand.read(permissions)
    except UnknownBillError as error:
        unknown = replace(in_hand, sample=error.samples[0], findings=None)
        return go_to(link("/reconcile/map", key=unknown.held_by(request)))
    except SemsettleError as error:
        return page(request, "reconcile", failure_of(request, error), choices=in_hand.choices)
    in_hand = replace(in_hand, sample=bill.sample, findings=None)
    try:
        findings = Findings.of(permissions.narrowed(account).reconciled(run, bill, matching))
    except SemsettleError as error:
        held = {"choices": in_hand.choices, "key": in_hand.held_by(request), "files": bill.name}
        return page(request, "reconcile", failure_of(request, error), **held)
    return go_to(link("/reconcile/differences", key=replace(in_hand, findings=findings).held_by(request)))


def _compared(request: Request, key: str) -> tuple[InHand, Findings]:
    in_hand = bills_held(request).at(request, key)
    if in_hand.findings is None:
        raise NotFoundError(LOST)
    return in_hand, in_hand.findings


def _sample(request: Request, key: str) -> Sample:
    if (sample := bills_held(request).at(request, key).sample) is None:
        raise NotFoundError(LOST)
    return sample


def _result(
    request: Request, key: str, narrowing: Narrowing, failure: Failure | None = None, name: str = ""
) -> Response:
    in_hand, findings = _compared(request, key)
    shown = found(request, findings, narrowing)
    return page(request, "differences", failure, key=key, choices=in_hand.choices, name=name, **shown)


def _questions(
    request: Request,
    permissions: Permissions,
    key: str,
    answers: Mapping[str, str] | None = None,
    failure: Failure | None = None,
) -> Response:
    asked = questions(_sample(request, key), answers, bill=True)
    if permissions.may_write:
        asked["keep"] = answers is None or "keep" in answers
    return page(request, "mapping", failure, **asked, action="/reconcile/map", hidden={"key": key})


def _keep(permissions: Permissions, mapping: TableMapping) -> None:
    reading = read_uploads([(f"{mapping.name}.toml", mapping.text.encode())])
    deliver(permissions.deployment, reading.sources, permissions.token.name)
