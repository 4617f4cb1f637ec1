"""The feed's loop: a round of fetching, and more of them for as long as it follows."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from threading import Event
from typing import Protocol

import structlog

from semsettle.gateway.feed.client import OutageError, StoppedError
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.plan import Plan
from semsettle.gateway.feed.store import Store
from semsettle.market.batches import opening
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import Span, checked_span, day_of

_NAP = 10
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

    def run(self, stop: Event, alive: Callable[[], None] = lambda: None) -> None:
        """`alive` is called now and then between rounds."""
        if self.plan.last:
            self._backfill()
        else:
            with suppress(StoppedError):
                self._follow(stop, alive)

    def _backfill(self) -> None:
        try:
            causes = [f"{report}: {cause}" for report, cause in self.round(looking_back=True).items()]
        except StoppedError:
            causes = ["stopped before the range was filled"]
        if causes:
            raise UnavailableError(
                "; ".join([*causes, "what was read is kept: run the command again to resume"])
            )

    def _follow(self, stop: Event, alive: Callable[[], None]) -> None:
        """Whatever fails in one round is tried again in a later one."""
        rounds_since_look = self.plan.rounds_between_looks
        while not stop.is_set():
            looking_back = rounds_since_look >= self.plan.rounds_between_looks
            try:
                self.round(looking_back=looking_back)
                rounds_since_look = 1 if looking_back else rounds_since_look + 1
                rest = self.plan.every
            except UnavailableError as error:
                _log.error("retrying", cause=str(error))
                rest = min(self.plan.every, _NAP)
            until = time.monotonic() + rest
            while (left := until - time.monotonic()) > 0 and not stop.wait(min(left, _NAP)):
                alive()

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
