"""Files in: an upload is previewed, and only then taken."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response, UploadFile

from semsettle.app.deliveries.delivering import deliver
from semsettle.app.queries.permissions import Permissions
from semsettle.app.settling import unwatched
from semsettle.app.surveying.findings import Example
from semsettle.gateway import limits, templates
from semsettle.gateway.inventory import inventory
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.samples import Sample, unknown_tables
from semsettle.market.errors import Fault, InputError, SemsettleError
from semsettle.market.tables import Table
from semsettle.web.console.answers import held_answer
from semsettle.web.console.deliveries import moved_panel
from semsettle.web.console.held import Files, Held, size_of
from semsettle.web.console.links import as_if_at, moved
from semsettle.web.console.mapping import mapping_text, questions
from semsettle.web.console.rendering import go_to, page
from semsettle.web.console.tables.columns import Kind
from semsettle.web.console.tables.panel import Panel
from semsettle.web.downloads import download
from semsettle.web.failures import Failure, failure_of
from semsettle.web.parameters import Name, Reader, Writer, uploaded

routes = APIRouter()

LOST = "those files are no longer held: if they are not among the deliveries, upload them again"


async def _held(request: Request) -> Held[Files]:
    held: Held[Files] = request.app.state.uploads
    return held


async def _answers(request: Request) -> dict[str, str]:
    return {name: value for name, value in (await request.form()).items() if isinstance(value, str)}


Answers = Annotated[Mapping[str, str], Depends(_answers)]
Uploads = Annotated[Held[Files], Depends(_held)]
Key = Annotated[Name, Form()]
Supersede = Annotated[bool, Form()]


@routes.get("/data")
def upload_form(request: Request, permissions: Reader) -> Response:
    return _form(request, permissions) if permissions.may_write else go_to(moved(request, "/data/gaps"))


@routes.post("/data")
def upload(request: Request, permissions: Writer, held: Uploads, files: list[UploadFile]) -> Response:
    sent = list(map(uploaded, files))
    return _receipt(request, permissions, sent, held.hold(request, sent, size_of(sent)))


@routes.post("/data/preview")
def preview(
    request: Request, permissions: Writer, held: Uploads, key: Key, supersede: Supersede = False
) -> Response:
    return _receipt(request, permissions, held.at(request, key), key, supersede=supersede)


@routes.post("/data/take")
def take(
    request: Request, permissions: Writer, held: Uploads, key: Key, supersede: Supersede = False
) -> Response:
    answer = _receipt(request, permissions, held.at(request, key), None, supersede=supersede)
    if answer.status_code == 200:
        held.release(request, key)
    return answer


@routes.post("/data/map")
def map_layout(request: Request, permissions: Writer, held: Uploads, key: Key, answers: Answers) -> Response:
    """The mapping joins the files, so that it is previewed, taken and undone with them."""
    files, saved = held.at(request, key), permissions.deployment.mappings()
    for sample in unknown_tables(files, saved=saved)[:1]:
        try:
            text = mapping_text(sample, answers)
        except SemsettleError as error:
            return _questions(request, sample, key, answers, failure_of(request, error))
        files = [*files, (f"{answers['name'].strip()}.toml", text.encode())]
        try:
            read_uploads(files, saved=saved)
        except InputError as error:
            if not unknown_tables(files, saved=saved):
                return _questions(request, sample, key, answers, failure_of(request, error))
    return _receipt(request, permissions, files, held.hold(request, files, size_of(files)))


@routes.get("/data/forms/{kind}.csv")
def blank_form(kind: str) -> Response:
    form = templates.template(kind)
    return download(form.title, "csv", [form])


def _receipt(
    request: Request, permissions: Permissions, files: Files, key: str | None, *, supersede: bool = False
) -> Response:
    """With a `key` it is a preview, from which the files can be taken."""
    saved = permissions.deployment.mappings()
    try:
        reading = read_uploads(files, saved=saved)
        asked = {"supersede": supersede, "dry_run": key is not None}
        receipt = deliver(
            permissions.deployment,
            reading.sources,
            permissions.token.name,
            warnings=reading.warnings,
            **asked,
        )
    except SemsettleError as error:
        if key and isinstance(error, InputError) and (unknown := unknown_tables(files, saved=saved)):
            return _questions(
                request,
                unknown[0],
                key,
                None,
                None,
                refusal=next((own for own in error.faults if own.file == unknown[0].name), None),
            )
        return _form(request, permissions, failure_of(request, error))
    examples = [tuple(map(str, example)) for example in receipt.examples]
    told = {
        **{name: getattr(receipt, name) for name in ("id", "counts", "warnings", "days_opened", "repeated")},
        "notices": reading.notices,
        "moved": moved_panel(receipt.moved(unwatched), done=not key),
        "contents": replace(
            Panel.of("files", inventory(reading.sources), ["facts"], facts={"main": True}), title="Files"
        ),
        "examples": Panel.of(
            "examples",
            Table("Examples", Example._fields, examples, ("row",)),
            counted={"kind": Kind.BADGE},
            fact={"kind": Kind.PROSE},
            beside={"kind": Kind.PROSE, "title": "Replaces, or loses to", "optional": True},
        ),
    }
    return held_answer(
        request, lambda again, _: page(again, "receipt", key=key, supersede=supersede, **told), 0
    )


def _questions(
    request: Request,
    sample: Sample,
    key: str,
    answers: Mapping[str, str] | None,
    failure: Failure | None,
    refusal: Fault | None = None,
) -> Response:
    form = {"action": "/data/map", "hidden": {"key": key}, "refusal": refusal}
    return page(request, "mapping", failure, **questions(sample, answers), **form)


def _form(request: Request, permissions: Permissions, failure: Failure | None = None) -> Response:
    status = permissions.status()
    rejections = [(own.seen, own.place, own.reason) for own in status.rejections]
    rejected = Panel.of(
        "rejected",
        Table("Rejected inputs", ("time", "where", "cause"), rejections),
        where={"kind": Kind.PROSE},
    )
    catalogue = [(kind, required.replace(",", ", ")) for kind, required, _ in templates.catalogue().rows]
    forms = Panel.of(
        "forms",
        Table("Blank forms", ("form", "required_columns"), catalogue),
        form={"link": lambda row: f"/data/forms/{row['form']}.csv"},
        required_columns={"kind": Kind.PROSE},
    )
    return page(
        as_if_at(request, "/data") if failure else request,
        "upload",
        failure,
        rejected=replace(
            rejected, about=f"The latest of {status.rejected:,}, from feeds, topics and skipped rows."
        ),
        forms=replace(forms, about="SEMO’s own reports need none."),
        most=limits.MOST_REQUEST_BYTES,
    )
