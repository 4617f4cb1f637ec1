"""Totals as the console shows them: counts of lines, and an amount in each currency."""

from collections.abc import Iterable, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from semsettle.app.runs.documents import Due
from semsettle.charges.catalogue import CHARGES, FAMILIES, family_of
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.totals import Total, cents_text, grouped, whole_units
from semsettle.reports.summary import count


class Tally(NamedTuple):
    lines: int
    estimated: int
    pending: int
    amounts: dict[str, str]


class Payment(NamedTuple):
    """All that is due in one currency and direction."""

    currency: str
    to_operator: bool
    pay_by: date
    accounts: list[str]
    amount: str


def payments(dues: Iterable[Due]) -> list[Payment]:
    """What one account owes is never set against what another is owed."""
    alike: dict[tuple[str, bool, date], dict[str, str]] = {}
    for due in dues:
        if due.pay_by:
            alike.setdefault((due.currency, due.to_operator, due.pay_by), {})[due.account] = due.amount
    return [
        Payment(*key, [*amounts], cents_text(sum(whole_units([*amounts.values()]))))
        for key, amounts in sorted(alike.items())
    ]


def tally(totals: Sequence[Total]) -> Tally:
    priced = grouped(
        (total for total in totals if total.currency and total.status != PENDING), attrgetter("currency")
    )
    amounts = {
        currency: cents_text(sum(total.cents for total in group)) for currency, group in priced.items()
    }
    return Tally(
        sum(total.lines for total in totals), count(totals, ESTIMATED), count(totals, PENDING), amounts
    )


def tallied(totals: Iterable[Total], field: str) -> dict[str, Tally]:
    return {name: tally(group) for name, group in grouped(totals, attrgetter(field)).items()}


def by_family(totals: Iterable[Total]) -> list[tuple[str, Tally, dict[str, Tally]]]:
    """In the catalogue's order, each with those of its charges that are money."""
    found = grouped(totals, lambda total: family_of(CHARGES[total.charge]).name)
    return [
        (name, tally(found[name]), tallied((total for total in found[name] if total.currency), "charge"))
        for name in FAMILIES
        if name in found
    ]
