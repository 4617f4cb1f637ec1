"""A settlement document as sentences, tables and JSON. The command and the server write the same bytes."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from semsettle.app.runs.documents import OPERATOR, ChargeTotal, Document, Due
from semsettle.market.tables import Table
from semsettle.reports.summary import WHOLE_ACCOUNT

_MONEY = ("previous", "current", "change")
_NUMBERS = ("amount", *_MONEY, "pending", "estimated")
_DUE = ("currency", "amount", "payer", "payee", "pay_by")


def headline(document: Document) -> list[str]:
    if void := document.run.void:
        return [
            f"VOID: nothing is due on this document. All that its run posted was reversed at {void.voided}.",
            "The figures are as they were issued.",
        ]
    sentences = [
        f"{due.currency} {Decimal(due.amount):,} is due from {due.payer} to {due.payee} by {due.pay_by}."
        if due.pay_by
        else f"Nothing is due in {due.currency}."
        for due in document.due
    ] or ["Nothing is due: the account has no amount in this run."]
    if document.pending:
        sentences.append(f"This is incomplete. Pending lines that it leaves out: {document.pending:,}.")
    return sentences


def particulars(document: Document) -> list[tuple[str, str]]:
    run = document.run
    return [
        ("Number", document.number),
        ("Dated", str(document.dated)),
        ("Between", f"{document.account} and {OPERATOR}"),
        ("Run", f"{run.name}, issued {run.issued}"),
        ("Days", str(run.span)),
        ("Previous from", ", ".join(document.earlier) or "no earlier run"),
    ]


def charges_table(document: Document) -> Table:
    """Each currency's charges, and then their total."""
    rows: list[tuple[str, ...]] = []
    for due in document.due:
        own = [charge for charge in document.charges if charge.currency == due.currency]
        counts = sum(charge.pending for charge in own), sum(charge.estimated for charge in own)
        total = (due.currency, WHOLE_ACCOUNT, "", due.previous, due.current, due.change, *counts, "")
        rows += (tuple(map(str, row)) for row in (*own, total))
    return Table("By charge", ChargeTotal._fields, rows, _NUMBERS)


def sheets(document: Document) -> list[Table]:
    """Of the workbook. Every sheet of figures says if it is void."""
    cover = [
        *_labelled("What is due", headline(document)),
        *particulars(document),
        *_labelled(
            "Notes", [f"{part.removesuffix('.')}." for note in document.notes for part in note.split(". ")]
        ),
    ]
    mark, charges = "VOID " if document.run.void else "", charges_table(document)
    due = [[str(value or "") for value in _due(due).values()] for due in document.due]
    return [
        Table(f"{mark}Settlement document", ("Settlement document", document.number), cover),
        Table(f"{mark}Due", _DUE, due, _NUMBERS),
        Table(mark + charges.title, charges.columns, charges.rows, _NUMBERS),
    ]


def flat_table(document: Document) -> Table:
    """For CSV: a row for each sum that is due, each charge and each note. No column counts a cent twice."""
    run = document.run
    every_row = {
        "number": document.number,
        "state": run.state,
        "account": document.account,
        "run": run.name,
        "from": run.span.first,
        "to": run.span.last,
        "dated": document.dated,
    }
    records = [
        *({"row": "due", **_due(due)} for due in document.due),
        *({"row": "charge", **charge._asdict()} for charge in document.charges),
        *({"row": "note", "note": note} for note in (*headline(document), *document.notes)),
    ]
    columns = list(dict.fromkeys((*every_row, "row", *_DUE, *ChargeTotal._fields, "note")))
    cells = ([{**every_row, **record}.get(column) for column in columns] for record in records)
    rows = [["" if cell is None else str(cell) for cell in row] for row in cells]
    return Table("Settlement document", columns, rows, _NUMBERS)


def as_record(document: Document) -> dict[str, Any]:
    run = document.run
    return {
        "number": document.number,
        "state": run.state,
        "headline": headline(document),
        "account": document.account,
        "counterparty": OPERATOR,
        "run": run.name,
        "days": {"from": run.span.first, "to": run.span.last},
        "issued": run.issued,
        "voided": run.void and run.void.voided,
        "dated": document.dated,
        "earlier_runs": document.earlier,
        "due": [{**_due(due), **{name: getattr(due, name) for name in _MONEY}} for due in document.due],
        "charges": [charge._asdict() for charge in document.charges],
        "notes": document.notes,
    }


def as_json(document: Document) -> bytes:
    return f"{json.dumps(as_record(document), indent=2, default=str)}\n".encode()


def _due(due: Due) -> dict[str, Any]:
    return {name: getattr(due, name) or None for name in _DUE}


def _labelled(label: str, sentences: list[str]) -> Iterator[tuple[str, str]]:
    return (("" if number else label, sentence) for number, sentence in enumerate(sentences))
