"""Values that stand from one instant until the next."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, repeat
from typing import Any, Generic, TypeVar

from semsettle.market.periods import PERIOD, Instant

T = TypeVar("T", covariant=True)


class Timeline(Generic[T]):
    """A step function, None before its first step. Of steps at one instant, the last given counts."""

    def __init__(self, steps: Iterable[tuple[Instant, T]]) -> None:
        counting = dict(steps)
        self.times: Sequence[Instant] = sorted(counting)
        self.values: Sequence[T] = [counting[time] for time in self.times]

    def at(self, instant: Instant) -> T | None:
        index = bisect_right(self.times, instant)
        return self.values[index - 1] if index else None

    def changes(self, start: Instant, end: Instant) -> Sequence[Instant]:
        """The steps after `start` and before `end`."""
        return self.times[bisect_right(self.times, start) : bisect_left(self.times, end)]

    def during(self, start: Instant, end: Instant) -> Sequence[T]:
        """Every value that stands at some time from `start` until `end`."""
        return self.values[max(bisect_right(self.times, start) - 1, 0) : bisect_left(self.times, end)]

    def by_period(self, starts: range) -> Iterable[T | None]:
        """The value at the start of each period."""
        if self.changes(starts[0], starts[-1] + PERIOD):
            return map(self.at, starts)
        return repeat(self.at(starts[0]), len(starts))


def stretches(start: Instant, end: Instant, *timelines: Timeline[Any]) -> Iterator[tuple[Instant, int]]:
    """The start and the seconds of each stretch in which none of the timelines changes."""
    edges = {start, end}
    for timeline in timelines:
        edges.update(timeline.changes(start, end))
    return ((begin, finish - begin) for begin, finish in pairwise(sorted(edges)))
