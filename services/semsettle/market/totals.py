"""Exact totals of lines, in whole cents and thousandths."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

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
        cents = list(whole_units(group.amounts))
        figures = len(group.starts), sum(whole_units(group.quantities)), sum(cents), sum(map(abs, cents))
        totals.append(Total(group.charge, group.account, group.currency, group.status, group.note, *figures))
    return totals


def added(totals: Iterable[Total]) -> list[Total]:
    """One total for each charge, account, currency, status and note, in that order."""
    alike = defaultdict(list)
    for charge, account, currency, status, note, lines, thousandths, cents, gross in totals:
        alike[charge, account, currency, status, note].append((lines, thousandths, cents, gross))
    return [Total(*key, *column_sums(alike[key])) for key in sorted(alike)]


def column_sums(rows: Iterable[Sequence[int]]) -> list[int]:
    return [sum(column) for column in zip(*rows, strict=True)]


def grouped(totals: Iterable[Total], key: Callable[[Total], K]) -> dict[K, list[Total]]:
    groups: dict[K, list[Total]] = {}
    for total in sorted(totals, key=lambda total: (key(total), total)):
        groups.setdefault(key(total), []).append(total)
    return groups


def _with_point(units: int, places: int) -> str:
    digits = str(abs(units)).rjust(places + 1, "0")
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"
