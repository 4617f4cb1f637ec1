"""SEMO's published files, found through its listing. Each fact is recorded at its file's publish time."""

import re
import time
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from hashlib import sha256
from operator import itemgetter
from typing import NamedTuple
from urllib.parse import quote

import structlog

from semsettle.gateway import times
from semsettle.gateway.feed.client import Client, FetchError, OutageError, Row, TransientError
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.plan import Plan
from semsettle.gateway.feed.store import Store, checkpoint, keep_checkpoint
from semsettle.gateway.reading import read_uploads
from semsettle.market.batches import Batch, Source
from semsettle.market.errors import InputError
from semsettle.market.periods import HOUR, LATEST, ONE_DAY, Span, day_of, day_start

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
    _caught_up_to: int = 0

    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int:
        """One round. Returns how many facts were sent."""
        overlap = self.plan.look_back.total_seconds() if looking_back else HOUR
        since = max(day_start(days.first - _LEEWAY), self._caught_up_to - overlap)
        try:
            listing = sorted(set(self._listing(since)), key=itemgetter(0, 1))
        except FetchError as error:
            raise OutageError(f"the listing failed: {error}") from None
        sent, failed = 0, []
        for file in filter(self._wanted, listing):
            try:
                sent += self._fetch_file(file, freshness)
            except FetchError as error:
                freshness.failed(file.report, f"{file.name}: {error}")
                failed.append(file.published)
                self.client.check_answering()
        for report in self.plan.reports:
            freshness.checked(report)
        newest = listing[-1].published if listing else self._caught_up_to
        self._caught_up_to = min(*failed, newest, int(self.clock()))
        return sent

    def _listing(self, since: float) -> Iterator[Listed]:
        """Newest first, so a file published meanwhile can repeat an entry but never hide one."""
        query: dict[str, str | int] = {"page_size": PAGE_SIZE, "sort_by": "PublishTime", "order_by": "DESC"}
        for page in self.client.pages("/api/v1/documents/static-reports", query):
            files = list(filter(None, map(_listed, page.items)))
            yield from (file for file in files if file.published >= since)
            if files and max(file.published for file in files) < since:
                return

    def _wanted(self, file: Listed) -> bool:
        near = Span(self.plan.first - ONE_DAY, (self.plan.last or LATEST) + _LEEWAY)
        return file.report in self.plan.reports and (file.day is None or near.holds(file.day))

    def _fetch_file(self, file: Listed, freshness: Freshness) -> int:
        # A row far in the future is a stray, and would open its day.
        span = Span(self.plan.first, self.plan.last or day_of(int(self.clock())) + _LEEWAY)
        key = f"file:{file.name}:{file.published}"
        kept = checkpoint(self.store, key)
        left_out = {date.fromisoformat(day) for day in kept.get("left_out", ())}
        if kept and not any(map(span.holds, left_out)):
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
        keep_checkpoint(self.store, key, left_out=sorted(map(str, owed - taken)))
        freshness.checked(file.report, [batch for source in sources for batch in source.batches])
        sent = sum(source.facts for source in sources)
        _log.info("appended", report=file.report, file=file.name, facts=sent, faults=len(reading.skipped))
        for notice in reading.notices:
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
        return Listed(published, name, report, times.moment(str(item.get("Date"))).date())
    except ValueError:
        return Listed(published, name, report, None)


def _document(content: bytes) -> bytes:
    if not content.removeprefix(BOM_UTF8).lstrip().startswith((b"<", b"{")):
        raise TransientError("the reply was not a report")
    return content


def _by_day(source: Source) -> Iterator[tuple[date, Batch]]:
    return ((shelf.day, part) for batch in source.batches for shelf, part in batch.shelved())
