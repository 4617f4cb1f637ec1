"""What a run, or a bill, has for the line of a query."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal, localcontext
from typing import NamedTuple

import polars as pl

from semsettle.app.bills.choices import By
from semsettle.app.bills.comparisons import DIFFERING, MATCHED, MISSING, UNCHECKED, UNEXPECTED, Comparisons
from semsettle.app.bills.matching import LINE, our_lines, slot
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.views import View
from semsettle.ledger.queries import Figures, Subject
from semsettle.market.lines import PENDING
from semsettle.market.money import ARITHMETIC
from semsettle.market.periods import Span

_CENTS = Decimal("0.00")


class Amount(NamedTuple):
    """`text` is empty where there is no line, or it is not known."""

    text: str
    known: bool = True


class _Part(NamedTuple):
    account: str
    currency: str
    amount: Decimal | None
    unknown: bool


UNKNOWN = Amount("", known=False)


def ours_in(deployment: Deployment, run: str, subjects: Collection[Subject]) -> dict[Subject, Amount]:
    days = [subject.day for subject in subjects]
    rows = View(deployment, run).rows(Span(min(days), max(days)), {subject.unit for subject in subjects})
    lines = our_lines(rows).with_columns(unknown=pl.col("status") == PENDING)
    return {
        subject: UNKNOWN if any(part.unknown for part in parts) else Amount(_sum(parts))
        for subject, parts in _parts(lines, subjects)
    }


def theirs_in(comparisons: Comparisons, subjects: Collection[Subject]) -> dict[Subject, Amount]:
    """One that was `unchecked` is not `known`, although it may have a figure."""
    lines = comparisons.frame.with_columns(amount="theirs", unknown=pl.col("verdict") == UNCHECKED)
    return {
        subject: Amount(_sum(parts), not any(part.unknown for part in parts))
        for subject, parts in _parts(lines, subjects)
    }


def with_ours(figures: Figures, run: str, ours: Amount) -> Figures:
    with localcontext(ARITHMETIC):
        difference = _text(Decimal(figures.theirs or 0) - Decimal(ours.text or 0)) if ours.known else ""
    return figures._replace(run=run, ours=ours.text, difference=difference)


def verdict_on(figures: Figures) -> str:
    if not figures.difference:
        return UNCHECKED
    if figures.agree:
        return MATCHED
    return MISSING if not figures.theirs else DIFFERING if figures.ours else UNEXPECTED


def _parts(lines: pl.DataFrame, subjects: Collection[Subject]) -> Iterator[tuple[Subject, list[_Part]]]:
    """The lines that add up to each subject."""
    for by in {subject.by for subject in subjects}:
        wanted = {own: (own.unit, own.charge, own.instant) for own in subjects if own.by == by}
        places = pl.DataFrame(list(wanted.values()), lines.select(LINE).schema, orient="row")
        there = lines.with_columns(slot(By(by))).join(places, LINE, "semi")
        parts = defaultdict(list)
        for unit, charge, start, *part in there.select(*LINE, *_Part._fields).iter_rows():
            parts[unit, charge, start].append(_Part(*part))
        for subject, place in wanted.items():
            yield subject, [part for part in parts[place] if subject.covers(part.account, part.currency)]


def _sum(parts: Iterable[_Part]) -> str:
    amounts = [part.amount for part in parts if part.amount is not None]
    with localcontext(ARITHMETIC):
        return _text(sum(amounts, _CENTS)) if amounts else ""


def _text(amount: Decimal) -> str:
    """To the cent, or to as many places as it has."""
    return f"{amount.normalize() + _CENTS:f}"
