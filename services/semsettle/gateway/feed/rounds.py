"""The feed's loop: a round of fetching, and more of them for as long as it follows."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from threading import Event
from typing import Protocol

import structlog

from semsettle.gateway.feed.client import StoppedError
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.plan import Plan
from semsettle.gateway.feed.store import Store
from semsettle.market.batches import opening
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import Span, checked_span, day_of

_log = structlog.get_logger()


class Fetcher(Protocol):
    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int: ...


@dataclass
class Feed:
    store: Store
    fetcher: Fetcher
    plan: Plan
    clock: Callable[[], float] = time.time
    _opened: set[date] = field(default_factory=set)

    def run(self, stop: Event, rest: Callable[[float], object] | None = None) -> int:
        """Until the range is filled or `stop` is set. `rest` waits between rounds. Returns the facts sent."""
        checked_span(self.plan.first, max(self.plan.first, self._days().last))
        sent = 0
        for number in count():
            try:
                appended, failures = self.round(looking_back=number % self.plan.rounds_between_looks == 0)
            except StoppedError:
                break
            sent += appended
            _log.info("round", facts=appended, failures=len(failures))
            if self.plan.last is None:
                (rest or stop.wait)(self.plan.every)
            elif failures:
                causes = [f"{report}: {cause}" for report, cause in failures.items()]
                raise UnavailableError(
                    "\n".join([*causes, "all else was kept: run the command again to resume"])
                )
            if self.plan.last or stop.is_set():
                break
        return sent

    def round(self, *, looking_back: bool) -> tuple[int, dict[str, str]]:
        """The facts sent, and why each report that failed did."""
        days, freshness = self._days(), Freshness(self.store, self.clock)
        if new := [day for day in days.days() if day not in self._opened]:
            self.store.ingest([opening(day) for day in new])
            self._opened.update(new)
        return self.fetcher.fetch(days, freshness, looking_back=looking_back), freshness.failures

    def _days(self) -> Span:
        return self.plan.days(day_of(int(self.clock())))
