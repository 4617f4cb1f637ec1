"""Sums of lines, which can be added again by any of the things that they have in common."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from semsettle.ledger.outcome import Outcome
from semsettle.market.lines import OK

K = TypeVar("K", bound=Hashable)

ANY_DAY = date.min


class Part(NamedTuple):
    """Lines that differ only in their time and numbers. After its unit and day, it begins as a `Total`.

    The last three are for a run's lines, in cents. A gross is a sum of sizes.
    """

    unit: str
    day: date
    charge: str
    account: str
    currency: str
    status: str
    note: str
    lines: int
    thousandths: int
    cents: int
    gross: int
    previous: int = 0
    previous_gross: int = 0
    change_gross: int = 0


class Totals(NamedTuple):
    """The same lines summed twice: `by_unit` over all days, and `by_day` over all units and accounts."""

    by_unit: Sequence[Part]
    by_day: Sequence[Part]


def of_outcome(outcome: Outcome) -> Iterator[Part]:
    """With no units or days. What earlier runs posted is in parts of its own, which count no line."""
    previous = defaultdict(int, {key: -change for key, change in outcome.changes().items()})
    for total in outcome.totals:
        yield Part("", ANY_DAY, *total)
        previous[total.account, total.currency, total.charge] += total.cents
    for (account, currency, charge), cents in previous.items():
        if cents:
            yield Part("", ANY_DAY, charge, account, currency, OK, "", 0, 0, 0, 0, cents)


def grouped(parts: Iterable[Part], key: Callable[[Part], K]) -> dict[K, list[Part]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return groups


def count(parts: Iterable[Part], status: str | None = None) -> int:
    return sum(part.lines for part in parts if status in (None, part.status))
