"""What a dispatchable unit really produces: straight lines between the points at which it turns."""

from bisect import bisect_right
from itertools import pairwise

from semsettle.market.periods import HOUR, MINUTE, PERIOD, Instant


class Output:
    def __init__(self, since: Instant, megawatts: float) -> None:
        self._times: list[float] = [since]
        self._levels = [megawatts]

    def at(self, instant: float) -> float:
        after = bisect_right(self._times, instant)
        if after in (0, len(self._times)):
            return self._levels[max(after - 1, 0)]
        (begin, end), (low, high) = self._times[after - 1 : after + 1], self._levels[after - 1 : after + 1]
        return low + (high - low) * (instant - begin) / (end - begin)

    def move(self, when: Instant, target: float, mw_a_minute: float) -> Instant:
        """Abandons any move in hand, and returns when the target will have been reached."""
        level, kept = self.at(when), bisect_right(self._times, when)
        arrival = when + abs(target - level) / mw_a_minute * MINUTE
        self._times[kept:] = when, arrival
        self._levels[kept:] = level, target
        return int(arrival) + 1

    def turns(self, start: Instant, end: Instant) -> list[float]:
        return self._times[bisect_right(self._times, start) : bisect_right(self._times, end)]

    def energy(self, start: Instant) -> float:
        """A period's MWh."""
        pieces = pairwise((start, *self.turns(start, start + PERIOD), start + PERIOD))
        return sum((self.at(begin) + self.at(end)) * (end - begin) for begin, end in pieces) / 2 / HOUR

    def forget(self, before: Instant) -> None:
        past = max(bisect_right(self._times, before) - 1, 0)
        del self._times[:past], self._levels[:past]
