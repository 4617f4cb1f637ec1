"""The operator's statement against ours, line by line."""

from collections.abc import Iterable, Mapping
from decimal import Decimal, localcontext
from typing import NamedTuple, TypeAlias

from semsettle.market.lines import PENDING, Row
from semsettle.market.money import ARITHMETIC, ZERO

MATCHED = "matched"
DIFFERING = "differing"
MISSING = "missing"
UNEXPECTED = "unexpected"

HALF_A_CENT = Decimal("0.005")

LineKey: TypeAlias = tuple[str, str, str]
"""A unit, a charge and a start."""


class Comparison(NamedTuple):
    """A line is `missing` from the operator's statement, or `unexpected` in it. `difference` is theirs
    less ours, and is empty where ours is pending."""

    verdict: str
    account: str
    unit: str
    charge: str
    start: str
    ours: str
    theirs: str
    difference: str
    currency: str
    status: str
    note: str


def reconciled(
    ours: Iterable[Row], theirs: Mapping[LineKey, Decimal], tolerance: Decimal
) -> list[Comparison]:
    """The largest difference first, and the matched lines last."""
    left, found = dict(theirs), []
    with localcontext(ARITHMETIC):
        for row in ours:
            amount = left.pop((row.unit, row.charge, row.start), None)
            if amount is not None or row.amount:
                found.append(_compared(row, amount, tolerance))
        found += (
            _compared(Row("", *key, "", "", "", "", ""), amount, tolerance) for key, amount in left.items()
        )
    return sorted(
        found, key=lambda line: (line.verdict == MATCHED, -_size(line), line.unit, line.charge, line.start)
    )


def _compared(row: Row, theirs: Decimal | None, tolerance: Decimal) -> Comparison:
    difference = (theirs or ZERO) - Decimal(row.amount or 0)
    if row.status == PENDING:
        verdict = DIFFERING
    elif abs(difference) <= tolerance:
        verdict = MATCHED
    else:
        verdict = MISSING if theirs is None else DIFFERING if row.amount else UNEXPECTED
    figures = (row.amount, _text(theirs), "" if row.status == PENDING else _text(difference))
    return Comparison(
        verdict, row.account, row.unit, row.charge, row.start, *figures, row.currency, row.status, row.note
    )


def _text(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount + Decimal('0.00'):f}"


def _size(comparison: Comparison) -> Decimal:
    return Decimal(comparison.difference or comparison.theirs).copy_abs()
