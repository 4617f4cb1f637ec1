"""Exact totals of lines, in whole cents and thousandths."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from semsettle.market.lines import LineGroup

K = TypeVar("K", bound=Hashable)


class Total(NamedTuple):
    """`gross` is the sum of the amounts' sizes, in cents."""

    charge: str
    account: str
    currency: str
    status: str
    note: str
    lines: int
    thousandths: int
    cents: int
    gross: int


def whole_units(texts: Sequence[str]) -> Iterable[int]:
    """Amounts as cents, or quantities as thousandths. Empty ones are passed over."""
    return map(int, " ".join(texts).replace(".", "").split())


def cents_text(cents: int) -> str:
    return _with_point(cents, 2)


def thousandths_text(thousandths: int) -> str:
    return _with_point(thousandths, 3)


def totals_of(groups: Iterable[LineGroup]) -> list[Total]:
    totals = []
    for group in groups:
        thousandths, cents = sum(whole_units(group.quantities)), list(whole_units(group.amounts))
        totals.append(Total(*group[:5], len(group.starts), thousandths, sum(cents), sum(map(abs, cents))))
    return totals


def added(totals: Iterable[Sequence[Any]]) -> list[Total]:
    """One total for each charge, account, currency, status and note, in that order."""
    alike = defaultdict(list)
    for total in totals:
        alike[tuple(total[:5])].append(total[5:])
    return [Total._make((*key, *map(sum, zip(*alike[key], strict=True)))) for key in sorted(alike)]


def grouped(totals: Iterable[Total], key: Callable[[Total], K]) -> dict[K, list[Total]]:
    groups: dict[K, list[Total]] = {}
    for total in sorted(totals, key=lambda total: (key(total), total)):
        groups.setdefault(key(total), []).append(total)
    return groups


def _with_point(units: int, places: int) -> str:
    digits = str(abs(units)).rjust(places + 1, "0")
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"
