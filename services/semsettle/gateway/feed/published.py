"""SEMO's published files, found through its listing. Each fact is recorded at its file's publish time."""

import re
import time
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from hashlib import sha256
from operator import itemgetter
from typing import NamedTuple
from urllib.parse import quote

import structlog

from semsettle.gateway import times
from semsettle.gateway.feed import coverage
from semsettle.gateway.feed.client import AbsentError, Client, FetchError, Row, TransientError
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.plan import MANY_FILES_A_DAY, MAY_BE_ABSENT, UNITS_REPORT, Plan, days_needed
from semsettle.gateway.feed.store import Store, checkpoint, keep_checkpoint
from semsettle.gateway.reading import read_uploads
from semsettle.market.batches import Batch, Source
from semsettle.market.errors import InputError
from semsettle.market.periods import EARLIEST, HOUR, LATEST, ONE_DAY, Span, day_of, day_start

PAGE_SIZE = 500
_LEEWAY = timedelta(days=7)
"""A file can be published before its day, and listed under a later one."""
_log = structlog.get_logger()


class Listed(NamedTuple):
    published: int
    name: str
    report: str
    day: date | None


@dataclass
class PublishedFiles:
    store: Store
    client: Client
    plan: Plan
    clock: Callable[[], float] = time.time
    _caught_up_to: dict[str, int] = field(default_factory=dict)

    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int:
        """One round. Returns how many facts were sent."""
        overlap = self.plan.look_back.total_seconds() if looking_back else HOUR
        sent = 0
        for report in self.plan.reports:
            since = max(day_start(days.first - _LEEWAY), self._caught_up_to.get(report, 0) - overlap)
            try:
                listing = sorted(set(self._listing(report, since)), key=itemgetter(0, 1))
            except FetchError as error:
                absent = isinstance(error, AbsentError) and report in MAY_BE_ABSENT
                freshness.failed(report, f"the listing failed: {error}", needed=not absent)
                self.client.check_answering()
            else:
                sent += self._fetch_report(report, listing, freshness)
        return sent

    def _listing(self, report: str, since: float) -> Iterator[Listed]:
        """Newest first, so a file published meanwhile repeats an entry rather than hides one."""
        order = {"sort_by": "PublishTime", "order_by": "DESC"}
        query: dict[str, str | int] = {"DPuG_ID": report, "page_size": PAGE_SIZE, **order}
        for page in self.client.pages("/api/v1/documents/static-reports", query):
            files = list(filter(None, map(_listed, page.items)))
            yield from (file for file in files if file.report == report and file.published >= since)
            if files and max(file.published for file in files) < since:
                return

    def _fetch_report(self, report: str, listing: Sequence[Listed], freshness: Freshness) -> int:
        span = self._span(report, listing)
        sent, failed = 0, []
        for file in self._wanted(report, listing, span):
            try:
                sent += self._fetch_file(file, span, freshness)
            except FetchError as error:
                freshness.failed(report, f"{file.name}: {error}")
                failed.append(file)
                self.client.check_answering()
        for day in set(self._unfilled(report)) - {file.day for file in failed}:
            coverage.note_no_rows(self.store, report, day)
        freshness.checked(report)
        if listing:
            reached = min(file.published for file in (*failed, listing[-1]))
            self._caught_up_to[report] = min(reached, int(self.clock()))
        return sent

    def _span(self, report: str, listing: Sequence[Listed]) -> Span:
        """The days whose rows are taken. A row far in the future is a stray, and would open its day."""
        span = Span(self.plan.first, self.plan.last or day_of(int(self.clock())) + _LEEWAY)
        listed = {file.day for file in listing if file.day}
        if report == UNITS_REPORT and listed and not any(map(span.holds, listed)):
            # A listing serves the days around it, and without one no unit has a kind.
            nearest = min(listed, key=lambda day: (abs(day - span.first), day))
            return Span(min(span.first, nearest), max(span.last, nearest))
        return days_needed(report, span)

    def _wanted(self, report: str, listing: Sequence[Listed], span: Span) -> Iterator[Listed]:
        """The files listed near the range; then, while a day has no rows, any that may bring it late."""
        daily = report not in MANY_FILES_A_DAY
        near = Span(span.first - ONE_DAY, span.last + (_LEEWAY if daily else ONE_DAY))
        far = [file for file in listing if file.day and not near.holds(file.day)]
        yield from (file for file in listing if not file.day or near.holds(file.day))
        for file in far if daily else ():
            if (day := next(self._unfilled(report), None)) is None:
                return
            if file.published >= day_start(day):
                yield file

    def _unfilled(self, report: str) -> Iterator[date]:
        past = self.plan.days(day_of(int(self.clock())) - ONE_DAY)
        return (day for day in past.days() if not coverage.has_rows(self.store, report, day))

    def _fetch_file(self, file: Listed, span: Span, freshness: Freshness) -> int:
        key = f"file:{file.name}:{file.published}"
        kept = checkpoint(self.store, key)
        left_out = {date.fromisoformat(day) for day in kept.get("left_out", ())}
        if kept.get("days_noted") and not any(map(span.holds, left_out)):
            return 0
        content = self.client.get(f"/documents/{quote(file.name, safe='')}", {}, _document)
        try:
            reading = read_uploads([(file.name, content)], skip_bad_rows=True)
        except InputError as error:
            raise FetchError(error.faults[0].cause) from None
        found = {day for source in reading.sources for day, _ in _by_day(source)}
        owed = found & left_out if kept else found
        taken = set(filter(span.holds, owed))
        part = "" if taken == found else " " + sha256(str(sorted(map(str, taken))).encode()).hexdigest()[:16]
        sources = [
            replace(source, digest=source.digest + part, batches=batches)
            for source in reading.sources
            if (batches := [batch for day, batch in _by_day(source) if day in taken])
        ]
        if sources:
            self.store.ingest(sources)
        if reading.skipped and not kept:
            self.store.reject(reading.skipped)
        for day in sorted(_days_filled(file, reading.sources) - (owed - taken)):
            coverage.note_rows(self.store, file.report, day)
        keep_checkpoint(self.store, key, left_out=sorted(map(str, owed - taken)), days_noted=True)
        if owed - taken:
            _log.info("left out", report=file.report, file=file.name, days=sorted(map(str, owed - taken)))
        freshness.checked(file.report, [batch for source in sources for batch in source.batches])
        sent = sum(source.facts for source in sources)
        _log.info("appended", report=file.report, file=file.name, facts=sent, faults=len(reading.skipped))
        for notice in (*reading.warnings, *reading.notices):
            _log.info("notice", text=notice)
        return sent


def _listed(item: Row) -> Listed | None:
    name, report = item.get("ResourceName"), item.get("DPuG_ID")
    if (
        not isinstance(name, str)
        or not isinstance(report, str)
        or not re.fullmatch(r"\w[\w.+ -]{0,150}", name)
    ):
        return None
    try:
        published = times.instant(str(item.get("PublishTime"))[:19], utc=True)
    except ValueError:
        return None
    try:
        day = times.moment(str(item.get("Date"))).date()
    except ValueError:
        return Listed(published, name, report, None)
    return Listed(published, name, report, day if EARLIEST <= day <= LATEST else None)


def _document(content: bytes) -> bytes:
    if not content.removeprefix(BOM_UTF8).lstrip().startswith((b"<", b"{")):
        raise TransientError("the reply was not a report")
    return content


def _days_filled(file: Listed, sources: Sequence[Source]) -> set[date]:
    """A trading day's file begins an hour before its date, which does not fill the day before."""
    instants = coverage.row_times(file.report, (batch for source in sources for batch in source.batches))
    early = range(day_start(file.day) - HOUR, day_start(file.day)) if file.day else ()
    return {day_of(instant) for instant in instants if instant not in early}


def _by_day(source: Source) -> Iterator[tuple[date, Batch]]:
    return ((shelf.day, part) for batch in source.batches for shelf, part in batch.shelved())
