"""Totals as the console shows them: counts of lines, and an amount in each currency."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from semsettle.charges.catalogue import CHARGES, FAMILIES, family_of
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.totals import Total, cents_text, grouped
from semsettle.reports.summary import count


class Tally(NamedTuple):
    lines: int
    estimated: int
    pending: int
    amounts: dict[str, str]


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
