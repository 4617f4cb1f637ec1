"""SEMO's dynamic API, read one report and one settlement day at a time."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache

import structlog

from semsettle.gateway import times
from semsettle.gateway.documents import rows_grid
from semsettle.gateway.feed import coverage
from semsettle.gateway.feed.changes import append_changes, is_appended
from semsettle.gateway.feed.client import AbsentError, Client, FetchError, Page, Row
from semsettle.gateway.feed.freshness import Freshness
from semsettle.gateway.feed.haul import Haul
from semsettle.gateway.feed.plan import MAY_BE_ABSENT, TIME_COLUMNS, Plan, days_needed
from semsettle.gateway.feed.remarks import log_remarks
from semsettle.gateway.feed.selection import OwnUnits
from semsettle.gateway.feed.store import checkpoint, keep_checkpoint
from semsettle.gateway.feed.undone import UndoneFiles
from semsettle.gateway.headers import plain
from semsettle.gateway.reading import Reading, read_grid
from semsettle.market.errors import InputError
from semsettle.market.periods import ALL_TIME, ONE_DAY, Span, day_end, day_of, day_start, utc_text

PAGE_SIZE = 5000
_READINGS = 3
_RETENTION = timedelta(days=100)
"""A little longer than SEMO keeps anything."""
_log = structlog.get_logger()


class UnfilteredError(FetchError):
    """SEMO ignores a filter on a column that the report lacks, and answers with every day's rows."""


@dataclass
class DynamicReports:
    haul: Haul
    client: Client
    plan: Plan
    own: OwnUnits
    clock: Callable[[], float] = time.time

    def fetch(self, days: Span, freshness: Freshness, *, looking_back: bool) -> int:
        """One round: first the days never read, then those that may have changed. Returns the facts sent."""
        undone = UndoneFiles(self.haul, self.plan)
        due = [
            (read_before, day, position, report)
            for position, report in enumerate(self.plan.reports)
            for day, read_before in self._due(report, days, undone, looking_back).items()
        ]
        sent, given_up = 0, set()
        for _, day, _, report in sorted(due):
            if report in given_up:
                continue
            try:
                sent += self._fetch_day(report, day, freshness, undone)
            except (FetchError, InputError) as error:
                absent = isinstance(error, AbsentError) and report in MAY_BE_ABSENT
                if absent or isinstance(error, UnfilteredError):
                    given_up.add(report)
                freshness.failed(report, f"{day}: {str(error).splitlines()[0]}", needed=not absent)
                self.client.check_answering()
            self.haul.land_if_full()
        for report in self.plan.reports:
            if looking_back and report not in freshness.failures:
                keep_checkpoint(self.haul, f"{report}:look-back")
        return sent

    def _due(self, report: str, days: Span, undone: UndoneFiles, looking_back: bool) -> dict[date, bool]:
        """The days to read, and whether each has been read before."""
        needed = list(days_needed(report, days).days())
        read = {day for day in needed if is_appended(self.haul, f"{report}:{day}", self.own.selection)}
        newest = min(max(read, default=days.first), days.last)
        since = self._look_back(report, newest) if looking_back else days.last - ONE_DAY
        awaited = self._awaited(report, days, _RETENTION if looking_back else self.plan.look_back)
        awaited |= {day for day in read if undone.owes(_name(report, day), ALL_TIME)}
        return {day: day in read for day in needed if day not in read or day >= since or day in awaited}

    def _awaited(self, report: str, days: Span, patience: timedelta) -> set[date]:
        """The empty days, and the eve of each: a late trading day brings the hour before midnight too."""
        recent = Span(max(days.first, days.last - patience), days.last)
        empty = {day for day in recent.days() if coverage.is_empty(self.haul, report, day)}
        return empty | {day - ONE_DAY for day in empty}

    def _look_back(self, report: str, newest: date) -> date:
        """It is kept until it has been done, since a second kill would otherwise move it on."""
        since = newest - self.plan.look_back
        if owed := checkpoint(self.haul, f"{report}:look-back").get("since"):
            since = min(since, date.fromisoformat(owed))
        keep_checkpoint(self.haul.store, f"{report}:look-back", since=str(since))
        return since

    def _fetch_day(self, report: str, day: date, freshness: Freshness, undone: UndoneFiles) -> int:
        rows, name = self._rows(report, day), _name(report, day)
        grid = replace(rows_grid(name, "", rows), report=report)
        reading = read_grid(grid, skip_bad_rows=True) if grid.height else Reading([], [], [])
        batches = [batch for source in reading.sources for batch in source.batches]
        filled = bool(coverage.row_times(report, batches)) and not _all_of_next_trading_day(rows, day)
        # Noted before the day counts as read, so that a kill cannot leave it forgotten.
        if not filled and self.plan.days(day_of(int(self.clock())) - ONE_DAY).holds(day):
            coverage.note_no_rows(self.haul, report, day)
        sent = append_changes(
            self.haul,
            f"{report}:{day}",
            batches,
            reading.skipped,
            self.own.look_in(batches),
            undone.batches(name),
        )
        undone.note_fetched(name)
        if filled:
            coverage.note_rows(self.haul, report, day)
        if reading.skipped and not batches:
            freshness.failed(report, f"every row was rejected: {reading.skipped[0]}", needed=False)
        freshness.checked(report, batches)
        if sent:
            _log.info("appended", report=report, day=str(day), facts=sent, faults=len(reading.skipped))
        if sent or not batches:
            log_remarks(reading)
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
        rows = self._all_pages(f"/api/v1/dynamic/{report}", query, column)
        spelling = _spelling(rows, column) or column
        own = [_as_seen_now(row) for row in rows if not _strays(str(row.get(spelling)), day)]
        if len(own) < len(rows):
            _log.info("left out", report=report, day=str(day), rows_of_other_days=len(rows) - len(own))
        return own

    def _all_pages(self, path: str, query: dict[str, str | int], column: str) -> list[Row]:
        """A row published between two pages moves later rows across the seam, which only the total shows."""
        for _ in range(_READINGS):
            pages: list[Page] = []
            for page in self.client.pages(path, query):
                if not pages and page.items and not _spelling(page.items, column):
                    raise UnfilteredError(f"its rows have no {column}, so they cannot be asked for by day")
                pages.append(page)
            rows = [row for page in pages for row in page.items]
            if pages[0].total_items and not pages[-1].total_items:
                pages.append(self.client.page(path, query, 1))
            totals = {page.total_items for page in pages if page.total_items}
            if len(totals) < 2 and len(rows) >= max(totals, default=0):
                return rows
        raise FetchError("the pages did not add up to the stated number of rows")


def _name(report: str, day: date) -> str:
    return f"SEMO {report} {day}"


def _spelling(rows: Sequence[Row], column: str) -> str | None:
    return next((name for row in rows for name in row if plain(name) == plain(column)), None)


def _all_of_next_trading_day(rows: Sequence[Row], day: date) -> bool:
    """When a trading day was never published, its date still has the first hour of the next."""
    return all(str(row.get("TradeDate")).startswith(str(day + ONE_DAY)) for row in rows)


def _as_seen_now(row: Row) -> Row:
    """The API shows what stands now, so its row is the latest version whenever it was first published."""
    return {name: value for name, value in row.items() if name != "PublishTime"}


@lru_cache(maxsize=4096)
def _strays(text: str, day: date) -> bool:
    """A time that cannot be read is not a stray, so that its row is rejected where the user sees it."""
    try:
        return day_of(times.instant(text, utc=True)) != day
    except ValueError:
        return text[:4].isdecimal() and text[4:5] == "-" and abs(int(text[:4]) - day.year) > 1
