"""Market time: half-hour periods in settlement days that run from Irish midnight."""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from semsettle.market.errors import SemsettleError

Instant: TypeAlias = int
"""Whole seconds since 1970-01-01T00:00:00Z."""

IRELAND = ZoneInfo("Europe/Dublin")
MINUTE = 60
HOUR = 3600
PERIOD = 1800
PERIOD_HOURS = Decimal("0.5")
MICROSECONDS = 1_000_000
ONE_DAY = timedelta(days=1)

EARLIEST = date(1990, 1, 1)
LATEST = date(2099, 12, 31)
MOST_DAYS = 3660


class Span(NamedTuple):
    """Settlement days from `first` to `last`, both included, as the market counts them."""

    first: date
    last: date

    def days(self) -> Iterator[date]:
        return map(date.fromordinal, range(self.first.toordinal(), self.last.toordinal() + 1))

    @property
    def instants(self) -> tuple[Instant, Instant]:
        """Its first instant, and the first after it."""
        return day_start(self.first), day_end(self.last)

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last

    def joined(self, other: "Span") -> "Span":
        """Both, and any days between them."""
        return Span(min(self.first, other.first), max(self.last, other.last))

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"


ALL_TIME = Span(EARLIEST, LATEST)


def checked_span(first: date, last: date) -> Span:
    """The days that a user asked to settle."""
    if last < first:
        raise SemsettleError(f"the last day, {last}, is before the first, {first}")
    if first < EARLIEST or last > LATEST:
        raise SemsettleError(f"days must lie between {EARLIEST} and {LATEST}")
    if (count := (last - first).days + 1) > MOST_DAYS:
        raise SemsettleError(f"{first} to {last} is {count:,} days; the limit is {MOST_DAYS:,} a command")
    return Span(first, last)


def unbroken_spans(days: Iterable[date]) -> list[Span]:
    return merged_spans(Span(day, day) for day in days)


def merged_spans(spans: Iterable[Span], gap: timedelta = ONE_DAY) -> list[Span]:
    """In order, with those joined that begin within `gap` of the end of the one before."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.first - merged[-1].last <= gap:
            merged[-1] = merged[-1].joined(span)
        else:
            merged.append(span)
    return merged


def billing_week(day: date) -> Span:
    """The Sunday-to-Saturday week that holds `day`, less any days that cannot be settled."""
    sunday = day - timedelta(days=day.isoweekday() % 7)
    return Span(max(sunday, EARLIEST), min(sunday + timedelta(days=6), LATEST))


def month_of(day: date) -> Span:
    return Span(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))


def tariff_year(day: date) -> int:
    """A tariff year runs from 1 October, and is known here by the year of that day."""
    return day.year - (day.month < 10)


def days_of_tariff_year(year: int) -> Span:
    return Span(date(year, 10, 1), date(year + 1, 9, 30))


def days_or_week(first: date | None, last: date | None, week: date | None) -> Span | None:
    """A run's days, given either way. None if they were not given at all."""
    if week and not (first or last):
        return billing_week(checked_span(week, week).first)
    if first and last and not week:
        return checked_span(first, last)
    if first or last:
        raise SemsettleError("give both --from and --to, or else --week")
    return None


@lru_cache(maxsize=8192)
def day_start(day: date) -> Instant:
    return int(datetime(day.year, day.month, day.day, tzinfo=IRELAND).timestamp())


@lru_cache(maxsize=8192)
def day_end(day: date) -> Instant:
    """The first instant of the next day."""
    return day_start(day + ONE_DAY)


def periods(day: date) -> range:
    """The starts of the day's 46, 48 or 50 periods."""
    return range(day_start(day), day_end(day), PERIOD)


def period_of(instant: Instant) -> Instant:
    return instant - instant % PERIOD


def day_of(instant: Instant) -> date:
    return _day_of_hour(instant // HOUR)


@lru_cache(maxsize=65536)
def _day_of_hour(hour: int) -> date:
    return datetime.fromtimestamp(hour * HOUR, IRELAND).date()


@lru_cache(maxsize=65536)
def utc_text(instant: Instant) -> str:
    return datetime.fromtimestamp(instant, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def instant_of(moment: datetime) -> Instant:
    """A time with no offset is Irish local time, and a ValueError where that is not one instant."""
    if moment.tzinfo is None:
        earlier, later = (moment.replace(tzinfo=IRELAND, fold=fold).timestamp() for fold in (0, 1))
        if earlier < later:
            raise ValueError(
                "that hour is repeated when Irish clocks go back: add +01:00 for the first, Z for the second"
            )
        if earlier > later:
            raise ValueError("that hour is skipped when Irish clocks go forward: add an offset or Z")
        return int(earlier)
    return int(moment.timestamp())
