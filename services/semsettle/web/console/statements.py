"""A run's statement, and its settlement documents."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from semsettle.app.exploring.parts import Totals, of_outcome
from semsettle.app.runs.documents import Due, document_number, dues
from semsettle.charges.catalogue import CHARGES
from semsettle.market.rulebook import ASSUMED
from semsettle.market.totals import cents_text, whole_units
from semsettle.web.console import links, sums
from semsettle.web.console.focus import Focus
from semsettle.web.console.rendering import page
from semsettle.web.console.sums import Sums
from semsettle.web.console.tables.columns import Column, Kind, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed
from semsettle.web.downloads import document_file, statement_file
from semsettle.web.parameters import Background, FileFormat, Name, Narrowed, Reader

routes = APIRouter()


class Payment(NamedTuple):
    """All that is due in one currency and direction."""

    currency: str
    to_operator: bool
    pay_by: date
    accounts: list[str]
    amount: str


@routes.get("/runs/{name}")
def statement(request: Request, permissions: Narrowed, runner: Background, name: str) -> Response:
    if not (run := permissions.run(name)).issued:
        watch = None if permissions.confined else runner.watch(run)
        return page(request, "run_unfinished", run=run, watch=watch)
    focus, outcome = Focus(request, permissions, run.name), permissions.outcome(run)
    tables, parts = Sums(focus, focus.lines), list(of_outcome(outcome))
    priced = sums.money_of(Totals(parts, ()))
    by_account = tables.by("account", priced, counted=False)
    account = replace(by_account.columns[0], link=lambda row: links.amended(request, account=row["account"]))
    return page(
        request,
        "run_statement",
        focus=focus,
        run=run,
        about=focus.about(),
        net=sums.by_currency(priced.by_unit),
        doubts=sums.doubts(parts),
        payments=_payments(dues(permissions.deployment, run, outcome)),
        accounts=sorted({part.account for part in priced.by_unit}),
        from_a_paper=sorted(
            {part.charge for part in priced.by_unit if CHARGES[part.charge].basis != ASSUMED}
        ),
        by_charge=tables.by("charge", priced, counted=False),
        by_account=replace(by_account, columns=[account, *by_account.columns[1:]]),
        gaps=tables.gaps(parts),
    )


@routes.get("/runs/{name}/statement.{format}")
def download(permissions: Narrowed, name: str, format: FileFormat) -> Response:
    return statement_file(permissions, name, format)


@routes.get("/runs/{name}/documents")
def documents(request: Request, permissions: Narrowed, name: str) -> Response:
    run = permissions.issued(name)
    focus = Focus(request, permissions, run.name)

    def document_of(row: Record) -> str:
        return links.link(f"/runs/{run.name}/document", account=row["account"])

    rows = [
        (
            *(document_number(run, due.account), due.account, due.change, due.currency, due.payer, due.payee),
            str(due.pay_by) if due.pay_by and not run.void else "",
        )
        for due in dues(permissions.deployment, run, permissions.outcome(run))
    ]
    posted = {"changed": run.bases and "yes"}
    columns = [
        Column("document", link=document_of, lead=True),
        *in_files("account"),
        Sums(focus, focus.lines).column(
            "change", Kind.MONEY, posted, title="Was due" if run.void else "Due", main=True
        ),
        *in_files("currency"),
        Column("payer", title="From"),
        Column("payee", title="To"),
        Column("pay_by", Kind.WHEN, "By"),
    ]
    about = "What is due is the change that this run posted. A total is net, and nobody pays it."
    listed = Listed([own.name for own in columns], rows)
    panel = Panel("documents", "Settlement documents", columns, listed, about)
    return page(request, "run_documents", panel=panel, run=permissions.run(name), about=focus.about())


@routes.get("/runs/{name}/document")
def document(request: Request, permissions: Reader, name: str, account: Name) -> Response:
    return page(request, "document", document=permissions.document(name, account))


@routes.get("/runs/{name}/document.{format}")
def download_document(permissions: Reader, name: str, format: FileFormat, account: Name) -> Response:
    return document_file(permissions.document(name, account), format)


def _payments(dues: Iterable[Due]) -> list[Payment]:
    """What one account owes is never set against what another is owed."""
    alike: dict[tuple[str, bool, date], dict[str, str]] = {}
    for due in dues:
        if due.pay_by:
            alike.setdefault((due.currency, due.to_operator, due.pay_by), {})[due.account] = due.amount
    return [
        Payment(*key, [*amounts], cents_text(sum(whole_units([*amounts.values()]))))
        for key, amounts in sorted(alike.items())
    ]
