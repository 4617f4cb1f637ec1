"""Values that stand from one instant until the next."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, repeat
from typing import Any, Generic, TypeVar

from semsettle.market.periods import PERIOD, Instant, period_of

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

    def standing_at(self, instant: Instant) -> T:
        """For a timeline that is known to have begun by then."""
        if not (index := bisect_right(self.times, instant)):
            raise LookupError(instant)
        return self.values[index - 1]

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


def alike_periods(start: Instant, end: Instant, *timelines: Timeline[Any]) -> Iterator[range]:
    """The periods from `start` until `end`, in runs through which none of the timelines changes.

    With a change at 12:10 they are 00:00 to 11:30, then 12:00 by itself, and then 12:30 to 23:30.
    """
    edges = {start, end}
    for timeline in timelines:
        for change in timeline.changes(start, end):
            edges.update((period_of(change), period_of(change + PERIOD - 1)))
    return (range(begin, finish, PERIOD) for begin, finish in pairwise(sorted(edges)))


def in_any_part(
    start: Instant, end: Instant, timeline: Timeline[T], test: Callable[[T], object]
) -> Timeline[bool]:
    """For each period from `start` until `end`, whether a value that passes the test stands in any of it."""
    runs = alike_periods(start, end, timeline)
    return Timeline((run[0], any(map(test, timeline.during(run[0], run.stop)))) for run in runs)
