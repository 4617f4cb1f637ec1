"""SEMO's dynamic API, read one report and one settlement day at a time."""

from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import structlog

from semsettle.gateway import times
from semsettle.gateway.documents import rows_grid
from semsettle.gateway.feed.changes import append_changes, is_appended
from semsettle.gateway.feed.client import AbsentError, Client, FetchError, Row
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.plan import MAY_BE_ABSENT, TIME_COLUMNS, Plan
from semsettle.gateway.feed.store import Store, checkpoint, keep_checkpoint
from semsettle.gateway.reading import Reading, read_grid
from semsettle.market.errors import InputError
from semsettle.market.periods import ONE_DAY, Span, day_end, day_of, day_start, utc_text

PAGE_SIZE = 5000
_READINGS = 3
_log = structlog.get_logger()


@dataclass
class DynamicReports:
    store: Store
    client: Client
    plan: Plan

    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int:
        """One round: first the days never read, then those that may have changed. Returns the facts sent."""
        due = [
            (read_before, day, position, report)
            for position, report in enumerate(self.plan.reports)
            for day, read_before in self._due(report, days, looking_back).items()
        ]
        sent, absent = 0, set()
        for _, day, _, report in sorted(due):
            if report in absent:
                continue
            try:
                sent += self._fetch_day(report, day, freshness)
            except (FetchError, InputError) as error:
                if isinstance(error, AbsentError) and report in MAY_BE_ABSENT:
                    absent.add(report)
                freshness.failed(report, f"{day}: {str(error).splitlines()[0]}", needed=report not in absent)
                self.client.check_answering()
        for report in self.plan.reports:
            if looking_back and report not in freshness.failures:
                keep_checkpoint(self.store, f"{report}:look-back")
        return sent

    def _due(self, report: str, days: Span, looking_back: bool) -> dict[date, bool]:
        """The days to read, and whether each has been read before."""
        read = {day for day in days.days() if is_appended(self.store, f"{report}:{day}")}
        since = (
            self._look_back(report, max(read, default=days.first)) if looking_back else days.last - ONE_DAY
        )
        return {day: day in read for day in days.days() if day not in read or day >= since}

    def _look_back(self, report: str, newest: date) -> date:
        """It is kept until it has been done, since a second kill would otherwise move it on."""
        since = newest - self.plan.look_back
        if owed := checkpoint(self.store, f"{report}:look-back").get("since"):
            since = min(since, date.fromisoformat(owed))
        keep_checkpoint(self.store, f"{report}:look-back", since=str(since))
        return since

    def _fetch_day(self, report: str, day: date, freshness: Freshness) -> int:
        grid = replace(rows_grid(f"SEMO {report} {day}", "", self._rows(report, day)), report=report)
        reading = read_grid(grid, skip_bad_rows=True) if grid.height else Reading([], [], [])
        batches = [batch for source in reading.sources for batch in source.batches]
        sent = append_changes(self.store, f"{report}:{day}", batches, reading.skipped)
        if reading.skipped and not batches:
            freshness.failed(report, f"every row was rejected: {reading.skipped[0]}", needed=False)
        freshness.checked(report, batches)
        if sent:
            _log.info("appended", report=report, day=str(day), facts=sent, faults=len(reading.skipped))
        for notice in reading.notices if sent or not batches else ():
            _log.info("notice", text=notice)
        return sent

    def _rows(self, report: str, day: date) -> list[Row]:
        """The day's rows in SEMO's order. The request overlaps the next day's, so no row falls between."""
        column = TIME_COLUMNS[report]
        opens = day_start(day - ONE_DAY if column == "TradeDate" else day)
        start, end = (utc_text(instant).removesuffix("Z") for instant in (opens, day_end(day)))
        query: dict[str, str | int] = {
            column: f">={start}<={end}",
            "sort_by": column,
            "order_by": "ASC",
            "page_size": PAGE_SIZE,
        }
        for _ in range(_READINGS):
            pages = list(self.client.pages(f"/api/v1/dynamic/{report}", query))
            rows = [row for page in pages for row in page.items]
            totals = {page.total_items for page in pages if page.total_items}
            # A row published between two pages moves the later rows across the seam.
            if len(totals) < 2 and len(rows) >= max(totals, default=0):
                return [_as_seen_now(row) for row in rows if not _strays(str(row.get(column)), day)]
        raise FetchError("the pages did not add up to the stated number of rows")


def _as_seen_now(row: Row) -> Row:
    """The API shows what stands now, so its row is the latest version whenever it was first published."""
    return {name: value for name, value in row.items() if name != "PublishTime"}


@lru_cache(maxsize=4096)
def _strays(time: str, day: date) -> bool:
    """A time that cannot be read is not a stray, so that its row is rejected where the user sees it."""
    try:
        return day_of(times.instant(time, utc=True)) != day
    except ValueError:
        return time[:4].isdecimal() and time[4:5] == "-" and abs(int(time[:4]) - day.year) > 1
