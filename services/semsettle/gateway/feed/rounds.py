"""The feed's loop: a round of fetching, and more of them for as long as it follows."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product
from threading import Event
from typing import Protocol

import structlog

from semsettle.gateway.feed import coverage
from semsettle.gateway.feed.client import Client, OutageError, StoppedError
from semsettle.gateway.feed.dynamic import DynamicReports
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.haul import Haul
from semsettle.gateway.feed.plan import TIME_COLUMNS, Plan
from semsettle.gateway.feed.published import PublishedFiles
from semsettle.gateway.feed.selection import OwnUnits
from semsettle.market.batches import opening
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import Span, checked_span, day_of

_NAP = 10
_log = structlog.get_logger()


class Fetcher(Protocol):
    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int: ...


def fetchers(
    haul: Haul,
    client: Client,
    plan: Plan,
    own: OwnUnits,
    *,
    files: bool,
    clock: Callable[[], float] = time.time,
) -> list[Fetcher]:
    """With `files` every report comes from its files; without, only those that the dynamic API lacks."""
    as_files = [report for report in plan.reports if files or report not in TIME_COLUMNS]
    as_rows = [report for report in plan.reports if report not in as_files]
    return [
        PublishedFiles(haul, client, replace(plan, reports=as_files), own, clock),
        DynamicReports(haul, client, replace(plan, reports=as_rows), own, clock),
    ]


@dataclass
class Feed:
    haul: Haul
    fetchers: Sequence[Fetcher]
    plan: Plan
    own: OwnUnits
    clock: Callable[[], float] = time.time
    on_round: Callable[[], None] = lambda: None
    _opened: set[date] = field(default_factory=set)
    _warned: set[tuple[str, date]] = field(default_factory=set)
    _unmatched: set[str] = field(default_factory=set)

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
        days, freshness = self._days(), Freshness(self.haul, self.clock)
        self.haul.land()
        self.on_round()
        self.own.look_in_store(days)
        if new := [day for day in days.days() if day not in self._opened]:
            checked_span(new[0], new[-1])
            self.haul.ingest([opening(day) for day in new])
            self._opened.update(new)
        try:
            sent = self._fetch(days, freshness, looking_back)
        except OutageError as error:
            for report in self.plan.reports:
                freshness.failed(report, str(error))
        else:
            _log.info("round", facts=sent, failures=len(freshness.failures))
            self._warn_of_unmatched_names()
        self._warn_of_empty_days(days)
        return freshness.failures

    def _fetch(self, days: Span, freshness: Freshness, looking_back: bool) -> int:
        """If a unit turns out to be one's own, what was read without it is read again."""
        selection = self.own.selection
        try:
            sent = sum(each.fetch(days, freshness, looking_back=looking_back) for each in self.fetchers)
        except (OutageError, StoppedError):
            self.haul.land()
            raise
        self.haul.land()
        return sent if self.own.selection == selection else sent + self._fetch(days, freshness, False)

    def _warn_of_unmatched_names(self) -> None:
        for name in self.own.unmatched():
            if name not in self._unmatched:
                self._unmatched.add(name)
                _log.warning("no such unit or account yet", name=name)

    def _warn_of_empty_days(self, days: Span) -> None:
        for report, day in product(self.plan.reports, days.days()):
            if (report, day) not in self._warned and coverage.is_empty(self.haul, report, day):
                self._warned.add((report, day))
                _log.warning("no rows", report=report, day=str(day))

    def _days(self) -> Span:
        return self.plan.days(day_of(int(self.clock())))
