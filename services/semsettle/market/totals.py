"""Exact totals of lines, in whole cents and thousandths."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from semsettle.market.lines import LineGroup

K = TypeVar("K", bound=Hashable)


class Total(NamedTuple):
    charge: str
    account: str
    currency: str
    status: str
    note: str
    lines: int
    thousandths: int
    cents: int


def whole_units(texts: Sequence[str]) -> Iterable[int]:
    """Amounts as cents, or quantities as thousandths. Empty ones are passed over."""
    return map(int, " ".join(texts).replace(".", "").split())


def cents_text(cents: int) -> str:
    return _with_point(cents, 2)


def thousandths_text(thousandths: int) -> str:
    return _with_point(thousandths, 3)


def totals_of(groups: Iterable[LineGroup]) -> list[Total]:
    return [
        Total(
            *group[:5], len(group.starts), sum(whole_units(group.quantities)), sum(whole_units(group.amounts))
        )
        for group in groups
    ]


def added(totals: Iterable[Total]) -> list[Total]:
    """One total for each charge, account, currency, status and note, in that order."""
    sums: dict[tuple[str, str, str, str, str], tuple[int, int, int]] = {}
    for total in totals:
        lines, thousandths, cents = sums.get(key := total[:5], (0, 0, 0))
        sums[key] = (lines + total.lines, thousandths + total.thousandths, cents + total.cents)
    return [Total(*key, *sums[key]) for key in sorted(sums)]


def grouped(totals: Iterable[Total], key: Callable[[Total], K]) -> dict[K, list[Total]]:
    groups: dict[K, list[Total]] = {}
    for total in sorted(totals, key=lambda total: (key(total), total)):
        groups.setdefault(key(total), []).append(total)
    return groups


def _with_point(units: int, places: int) -> str:
    digits = str(abs(units)).rjust(places + 1, "0")
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"
