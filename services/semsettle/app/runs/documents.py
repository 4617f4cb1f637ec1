"""The settlement document: what one run makes due between an account and the market operator.

It is made from what the run sealed and from the run's own rulebook, so nothing later can change it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.requests import rulebook_of_run
from semsettle.calculators.timetable import (
    DOCUMENT_DAYS,
    PAY_OPERATOR_DAYS,
    PAY_PARTICIPANT_DAYS,
    PaymentDates,
    payment_dates,
)
from semsettle.charges.catalogue import CHARGES
from semsettle.ledger.outcome import Outcome
from semsettle.ledger.ring_fence import is_fenced
from semsettle.ledger.runs import Run
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.rulebook import ASSUMED, Rules
from semsettle.market.totals import Total
from semsettle.reports.summary import WHOLE_ACCOUNT, by_note, count, statement_totals

OPERATOR = "the market operator"

_MOST_CAUSES = 3


class Due(NamedTuple):
    """An account's totals in one currency. The `change` is what is due, and positive if to the account."""

    account: str
    currency: str
    previous: str
    current: str
    change: str
    pay_by: date | None

    @property
    def amount(self) -> str:
        return self.change.removeprefix("-")

    @property
    def to_operator(self) -> bool:
        return self.change.startswith("-")

    @property
    def payer(self) -> str:
        return "" if self.pay_by is None else self.account if self.to_operator else OPERATOR

    @property
    def payee(self) -> str:
        return "" if self.pay_by is None else OPERATOR if self.to_operator else self.account


class ChargeTotal(NamedTuple):
    """`pending` and `estimated` count lines."""

    currency: str
    charge: str
    title: str
    previous: str
    current: str
    change: str
    pending: int
    estimated: int
    basis: str


@dataclass(frozen=True)
class Document:
    """`earlier` names the runs that the previous amounts are from."""

    run: Run
    account: str
    dated: date
    earlier: Sequence[str]
    due: Sequence[Due]
    charges: Sequence[ChargeTotal]
    notes: Sequence[str]

    @property
    def number(self) -> str:
        return document_number(self.run, self.account)

    @property
    def pending(self) -> int:
        return sum(charge.pending for charge in self.charges)


def document_number(run: Run, account: str) -> str:
    """By the run's place in the order of issue. A count of documents would tell of other accounts."""
    return f"SD-{run.number:06d}-{account}"


def document_of(deployment: Deployment, run: Run, account: str) -> Document:
    outcome = deployment.runs.outcome(run).of_accounts([account])
    dates, names = _dates(deployment, run), {other.id: other.name for other in deployment.runs.all()}
    charges = list(_charges(outcome))
    notes = [
        "This is semsettle's own calculation. It is not the market operator's invoice.",
        "What is due is the change that this run posted. The previous amounts were posted by earlier runs, "
        "and are due on their documents. A positive amount is paid to the participant.",
        *_doubts([total for total in outcome.totals if total.currency]),
        *_rules_behind(charges, own_rules=bool(deployment.runs.inputs(run).overlay)),
        _terms(rulebook_of_run(deployment, run).on(run.span.last)),
        "It has no VAT and no interest, nor the charges that semsettle does not cover, such as difference "
        "payments, start-up costs and the operator's fixed charges.",
    ]
    earlier = list(dict.fromkeys(names[base] for _, base in run.bases))
    return Document(run, account, dates.dated, earlier, dues(deployment, run, outcome), charges, notes)


def dues(deployment: Deployment, run: Run, outcome: Outcome) -> list[Due]:
    """For each account and currency of the outcome."""
    dates, found = _dates(deployment, run), []
    for account, currency, charge, previous, current, change, *_ in _totals(outcome):
        if charge == WHOLE_ACCOUNT:
            pay_by = dates.to_operator if Decimal(change) < 0 else dates.to_participant
            found.append(
                Due(account, currency, previous, current, change, pay_by if Decimal(change) else None)
            )
    return found


def _dates(deployment: Deployment, run: Run) -> PaymentDates:
    return payment_dates(run.span.last, run.issued_on, rulebook_of_run(deployment, run))


def _totals(outcome: Outcome) -> Iterable[Sequence[str]]:
    columns = ("account", "currency", "charge", "previous", "amount", "change", "pending", "estimated")
    return statement_totals(outcome.totals, outcome.changes()).only(*columns).rows


def _charges(outcome: Outcome) -> Iterator[ChargeTotal]:
    for _, currency, name, previous, current, change, pending, estimated in _totals(outcome):
        if name != WHOLE_ACCOUNT:
            title, basis = CHARGES[name].title, CHARGES[name].basis
            yield ChargeTotal(
                currency, name, title, previous, current, change, int(pending), int(estimated), basis
            )


def _doubts(totals: Sequence[Total]) -> Iterator[str]:
    meanings = {
        PENDING: "They lack an input, so they are left out, and any earlier amount of theirs is reversed",
        ESTIMATED: "They are included, with a default in place of an input",
    }
    for status, meaning in meanings.items():
        if lines := count(totals, status):
            notes = (note for own, _, note in by_note(totals).rows if own == status)
            causes = list(dict.fromkeys(cause for note in notes for cause in note.split("; ")))
            why = "; ".join(causes[:_MOST_CAUSES]) + "; and others" * (len(causes) > _MOST_CAUSES)
            yield f"{status.capitalize()} lines: {lines:,}. {meaning}. Causes: {why}."


def _rules_behind(charges: Sequence[ChargeTotal], *, own_rules: bool) -> Iterator[str]:
    if assumed := sorted({total.charge for total in charges if total.basis == ASSUMED}):
        yield f"These charges rest on assumed rules, not checked against the Code: {', '.join(assumed)}."
    if own_rules:
        yield "The run had an overlay of its own on the rulebook."
    if fenced := sorted({total.charge for total in charges if is_fenced(CHARGES[total.charge])}):
        yield (
            "Other System Charges are included, though they are owed to the system operator and are "
            f"settled by the month: {', '.join(fenced)}."
        )


def _terms(rules: Rules) -> str:
    counts = (DOCUMENT_DAYS, PAY_OPERATOR_DAYS, PAY_PARTICIPANT_DAYS)
    document, to_operator, to_participant = (int(rules[days]) for days in counts)
    assumed = any(rules.entries[days.name].basis == ASSUMED for days in counts)
    return (
        f"{'The dates are assumed. ' * assumed}A document is dated {document} working days after its billing "
        "week, or on the first working day from its run's issue if that is later. Payment to the operator "
        f"is due {to_operator} working days after that, and from it {to_participant}. A working day is one "
        "in both Ireland and Northern Ireland."
    )
