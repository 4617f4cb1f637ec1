"""When a long round's next slice may be settled, so that it takes only the time that live facts leave."""

_LIVE_SECONDS = 2
_LONGEST_REST = 0.6


class Pace:
    """Times are of a monotonic clock. With no live facts there is no rest."""

    def __init__(self) -> None:
        self._last_fact = self._last_slice = -float("inf")
        self._slice_seconds = 0.0

    def settled_fact(self, now: float) -> None:
        self._last_fact = now

    def settled_slice(self, began: float, now: float) -> None:
        self._last_slice, self._slice_seconds = now, now - began

    def is_live(self, now: float) -> bool:
        return now < self._last_fact + _LIVE_SECONDS

    def rest(self, now: float) -> float:
        """Until the worker has been idle for as long as a slice takes. So a busy machine gets fewer."""
        if not self.is_live(now):
            return 0
        idle_enough = max(self._last_fact, self._last_slice) + self._slice_seconds
        return max(min(idle_enough, self._last_slice + _LONGEST_REST) - now, 0)
