"""SEMO's and SEMOpx's files, found through a listing. Each fact is recorded at its file's publish time."""

import re
import time
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from operator import itemgetter
from typing import NamedTuple
from urllib.parse import quote

import structlog

from semsettle.gateway import times
from semsettle.gateway.auction_files import opens_an_auction
from semsettle.gateway.feed import coverage
from semsettle.gateway.feed.client import AbsentError, Client, FetchError, NoContentError, Row, TransientError
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.haul import Haul
from semsettle.gateway.feed.plan import (
    AUCTIONS,
    AUCTIONS_REPORT,
    MANY_FILES_A_DAY,
    MAY_BE_ABSENT,
    UNITS_REPORT,
    Plan,
    days_needed,
)
from semsettle.gateway.feed.remarks import log_remarks
from semsettle.gateway.feed.selection import OwnUnits, Selection
from semsettle.gateway.feed.takings import Takings, take
from semsettle.gateway.feed.undone import UndoneFiles
from semsettle.gateway.reading import read_uploads
from semsettle.market.batches import Batch
from semsettle.market.errors import InputError
from semsettle.market.periods import EARLIEST, HOUR, LATEST, ONE_DAY, Span, day_of, day_start

PAGE_SIZE = 500
_LEEWAY = timedelta(days=7)
"""A file can be published before its day, and listed under a later one."""
_AUCTION_LEAD = timedelta(days=2)
"""An auction's results come before their days, and are taken only once those have begun."""
_AUCTION_FILE = re.compile(r"MarketResult_(SEM-[A-Z0-9]+)_")
_log = structlog.get_logger()


class Listed(NamedTuple):
    published: int
    name: str
    report: str
    day: date | None

    @property
    def key(self) -> str:
        return f"file:{self.name}:{self.published}"


@dataclass
class PublishedFiles:
    haul: Haul
    client: Client
    plan: Plan
    own: OwnUnits
    clock: Callable[[], float] = time.time
    _caught_up_to: dict[tuple[str, Selection], int] = field(default_factory=dict)

    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int:
        """One round. Returns how many facts were sent."""
        overlap = self.plan.look_back.total_seconds() if looking_back else HOUR
        sent, undone = 0, UndoneFiles(self.haul, self.plan)
        for report in self.plan.reports:
            lead = _AUCTION_LEAD.total_seconds() if report in AUCTIONS else 0
            reached = self._caught_up_to.get((report, self.own.selection), 0)
            since = max(day_start(days.first - _LEEWAY), reached - overlap - lead)
            try:
                listing = sorted(set(files_listed(self.client, report, since)), key=itemgetter(0, 1))
            except NoContentError:
                self._fetch_report(report, [], freshness, undone)
            except FetchError as error:
                absent = isinstance(error, AbsentError) and report in MAY_BE_ABSENT
                freshness.failed(report, f"the listing failed: {error}", needed=not absent)
                self.client.check_answering()
            else:
                sent += self._fetch_report(report, listing, freshness, undone)
        return sent

    def _fetch_report(
        self, report: str, listing: Sequence[Listed], freshness: Freshness, undone: UndoneFiles
    ) -> int:
        span, selection = self._span(report, listing), self.own.selection
        sent, failed = 0, []
        for file in self._wanted(report, listing, span, undone):
            try:
                sent += self._fetch_file(file, span, freshness, undone)
            except FetchError as error:
                freshness.failed(report, f"{file.name}: {error}")
                failed.append(file)
                self.client.check_answering()
            self.haul.land_if_full()
        for day in set(self._unfilled(report)) - {file.day for file in failed}:
            coverage.note_no_rows(self.haul, report, day)
        freshness.checked(report)
        if listing:
            reached = min(file.published for file in (*failed, listing[-1]))
            self._caught_up_to[report, selection] = min(reached, int(self.clock()))
        return sent

    def _span(self, report: str, listing: Sequence[Listed]) -> Span:
        """The days whose rows are taken. A row far in the future is a stray, and would open its day."""
        today = day_of(int(self.clock()))
        span = Span(self.plan.first, self.plan.last or (today if report in AUCTIONS else today + _LEEWAY))
        listed = {file.day for file in listing if file.day}
        if report == UNITS_REPORT and listed and not any(map(span.holds, listed)):
            # A listing serves the days around it, and without one no unit has a kind.
            nearest = min(listed, key=lambda day: (abs(day - span.first), day))
            return Span(min(span.first, nearest), max(span.last, nearest))
        return days_needed(report, span)

    def _wanted(
        self, report: str, listing: Sequence[Listed], span: Span, undone: UndoneFiles
    ) -> Iterator[Listed]:
        """Those undone or listed near the range; then, while a day has no rows, any that may bring it."""
        daily = report not in (*MANY_FILES_A_DAY, *AUCTIONS)
        near = Span(span.first - ONE_DAY, span.last + (_LEEWAY if daily else ONE_DAY))
        far = []
        for file in listing:
            if not file.day or near.holds(file.day) or undone.owes(file.name, span):
                yield file
            else:
                far.append(file)
        for file in far if daily else ():
            if (day := next(self._unfilled(report), None)) is None:
                return
            if file.published >= day_start(day):
                yield file

    def _unfilled(self, report: str) -> Iterator[date]:
        past = self.plan.days(day_of(int(self.clock())) - ONE_DAY)
        return (day for day in past.days() if not coverage.has_rows(self.haul, report, day))

    def _fetch_file(self, file: Listed, span: Span, freshness: Freshness, undone: UndoneFiles) -> int:
        again = undone.owes(file.name, span)
        before = None if again else Takings.recalled(self.haul, file.key)
        if before and not before.owes(span, self.own.selection):
            return 0
        content = downloaded(self.client, file)
        try:
            reading = read_uploads([(file.name, content)], skip_bad_rows=True)
        except InputError as error:
            raise FetchError(error.faults[0].cause) from None
        batches = [batch for source in reading.sources for batch in source.batches]
        sources, after = take(reading.sources, before, span, self.own.look_in(batches))
        self.haul.ingest(sources)
        if not before:
            self.haul.reject(reading.skipped)
        for day in sorted(_days_filled(file, batches) - after.untouched):
            coverage.note_rows(self.haul, file.report, day)
        after.keep(self.haul, file.key)
        if again:
            undone.note_fetched(file.name)
        if after.untouched:
            _log.info("left out", report=file.report, file=file.name, days=sorted(map(str, after.untouched)))
        freshness.checked(file.report, [batch for source in sources for batch in source.batches])
        sent = sum(source.facts for source in sources)
        _log.info("appended", report=file.report, file=file.name, facts=sent, faults=len(reading.skipped))
        log_remarks(reading)
        return sent


def files_listed(client: Client, report: str, since: float) -> Iterator[Listed]:
    """Newest first, so a file published meanwhile repeats an entry rather than hides one."""
    order = {"sort_by": "PublishTime", "order_by": "DESC"}
    query: dict[str, str | int] = {"DPuG_ID": report, "page_size": PAGE_SIZE, **order}
    if report in AUCTIONS:
        query |= {
            "DPuG_ID": AUCTIONS_REPORT,
            "name": f"MarketResult_{report}_",
            "ExcludeDelayedPublication": 0,
        }
    for page in client.pages("/api/v1/documents/static-reports", query):
        files = list(filter(None, map(_listed, page.items)))
        yield from (file for file in files if file.report == report and file.published >= since)
        if files and max(file.published for file in files) < since:
            return


def downloaded(client: Client, file: Listed) -> bytes:
    return client.get(f"/documents/{quote(file.name, safe='')}", {}, partial(_document, file))


def _listed(item: Row) -> Listed | None:
    name, report = item.get("ResourceName"), item.get("DPuG_ID")
    if (
        not isinstance(name, str)
        or not isinstance(report, str)
        or not re.fullmatch(r"\w[\w.+ -]{0,150}", name)
    ):
        return None
    if report == AUCTIONS_REPORT and (auction := _AUCTION_FILE.match(name)):
        report = auction[1]
    try:
        published = times.instant(str(item.get("PublishTime"))[:19], utc=True)
    except ValueError:
        return None
    try:
        day = times.moment(str(item.get("Date"))).date()
    except ValueError:
        return Listed(published, name, report, None)
    return Listed(published, name, report, day if EARLIEST <= day <= LATEST else None)


def _document(file: Listed, content: bytes) -> bytes:
    opening = content[:1000].removeprefix(BOM_UTF8).lstrip().decode(errors="replace")
    if not (opens_an_auction([opening]) if file.report in AUCTIONS else opening.startswith(("<", "{"))):
        raise TransientError("the reply was not a report")
    return content


def _days_filled(file: Listed, batches: Sequence[Batch]) -> set[date]:
    """A trading day's file begins an hour before its date, which does not fill the day before."""
    instants = coverage.row_times(file.report, batches)
    if file.report in AUCTIONS:
        return {day_of(instant + HOUR) for instant in instants}
    early = range(day_start(file.day) - HOUR, day_start(file.day)) if file.day else ()
    return {day_of(instant) for instant in instants if instant not in early}
