"""What is to be settled: a unit's days, and parcels of units that share columns."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

_DAYS_HELD = timedelta(days=31)
_UNIT_DAYS_A_PARCEL = 500
"""Enough that a column's fixed cost hardly counts, and few enough to keep a process small."""


class Work(NamedTuple):
    """The days of one unit that each family is to settle."""

    unit: str
    days: Mapping[str, Collection[date]]

    @property
    def size(self) -> int:
        return sum(map(len, self.days.values()))

    def days_of(self, families: Iterable[str]) -> set[date]:
        return set().union(*(self.days.get(name, ()) for name in families))

    def in_order(self) -> list[tuple[date, str]]:
        """Each day with each of its families."""
        days = sorted(self.days_of(self.days))
        return [(day, name) for day in days for name, wanted in self.days.items() if day in wanted]

    def by_month(self) -> Iterator[list[tuple[date, str]]]:
        """The same, in runs of days short enough that their facts can be held in memory together."""
        month: list[tuple[date, str]] = []
        for day, name in self.in_order():
            if month and day - month[0][0] >= _DAYS_HELD:
                yield month
                month = []
            month.append((day, name))
        if month:
            yield month


Parcel: TypeAlias = Sequence[Work]


def parcels(plan: Iterable[Work]) -> list[Parcel]:
    """The plan in order, cut between units."""
    cut: list[list[Work]] = []
    room = 0
    for work in plan:
        if room <= 0:
            cut.append([])
            room = _UNIT_DAYS_A_PARCEL
        cut[-1].append(work)
        room -= max(map(len, work.days.values()), default=1)
    return list(cut)
