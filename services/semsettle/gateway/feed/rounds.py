"""The feed's loop: a round of fetching, and more of them for as long as it follows."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from threading import Event
from typing import Protocol

import structlog

from semsettle.gateway.feed.client import OutageError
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

    def backfill(self) -> None:
        """One round. Raises UnavailableError if a report could not be read, having kept all the others."""
        if failures := self.round(looking_back=True):
            causes = [f"{report}: {cause}" for report, cause in failures.items()]
            raise UnavailableError("\n".join([*causes, "all else was kept: run the command again to resume"]))

    def follow(self, stop: Event, rest: Callable[[float], object]) -> None:
        """Rounds until `stop` is set, with `rest` to wait between them. What fails is tried in the next."""
        for number in count():
            try:
                self.round(looking_back=number % self.plan.rounds_between_looks == 0)
            except UnavailableError as error:
                _log.error("the store is unavailable", cause=str(error))
            rest(self.plan.every)
            if stop.is_set():
                return

    def round(self, *, looking_back: bool) -> dict[str, str]:
        """Returns why each report that failed did."""
        days, freshness = self._days(), Freshness(self.store, self.clock)
        if new := [day for day in days.days() if day not in self._opened]:
            checked_span(new[0], new[-1])
            self.store.ingest([opening(day) for day in new])
            self._opened.update(new)
        try:
            sent = self.fetcher.fetch(days, freshness, looking_back=looking_back)
        except OutageError as error:
            for report in self.plan.reports:
                freshness.failed(report, str(error))
        else:
            _log.info("round", facts=sent, failures=len(freshness.failures))
        return freshness.failures

    def _days(self) -> Span:
        return self.plan.days(day_of(int(self.clock())))
