"""Trading years, counted from the register's `trading_since`."""

from calendar import isleap
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from semsettle.market.facts import Registration
from semsettle.market.kinds import REGISTER
from semsettle.market.periods import HOUR, ONE_DAY, PERIOD, Instant, Span, day_end, day_of, day_start
from semsettle.market.unit_facts import UnitFacts, derived

SUPPLIER = "chp_supplier"
GENERATOR = "chp_generator"

_LEAP_DAY_ANNIVERSARIES = {"1 March": (3, 1), "28 February": (2, 28)}


class TradingYear(NamedTuple):
    """The first year of trading is number 1."""

    since: date
    leap_day_anniversary: str
    number: int

    @classmethod
    def holding(cls, day: date, since: date, leap_day_anniversary: str) -> "TradingYear":
        year = cls(since, leap_day_anniversary, day.year - since.year + 1)
        return year if year.first <= day else year.previous

    @property
    def first(self) -> date:
        year = self.since.year + self.number - 1
        if (self.since.month, self.since.day) == (2, 29) and not isleap(year):
            return date(year, *_LEAP_DAY_ANNIVERSARIES[self.leap_day_anniversary])
        return self.since.replace(year=year)

    @property
    def span(self) -> Span:
        return Span(self.first, self.following.first - ONE_DAY)

    @property
    def previous(self) -> "TradingYear":
        return self._replace(number=self.number - 1)

    @property
    def following(self) -> "TradingYear":
        return self._replace(number=self.number + 1)

    @property
    def hours(self) -> int:
        return (day_end(self.span.last) - day_start(self.first)) // HOUR

    @property
    def periods(self) -> int:
        return self.hours * HOUR // PERIOD

    @property
    def books_close(self) -> Instant:
        """The end of the month in which the year ends. What is settled from then on is the next year's."""
        return day_start((self.span.last.replace(day=1) + timedelta(days=31)).replace(day=1))


class Licence(NamedTuple):
    """A unit's year, with the register rows that give its capacity and its first day of trading."""

    year: TradingYear
    row: Registration
    dated_by: Registration


@derived
def register_rows(facts: UnitFacts) -> Sequence[Registration]:
    return [row for rows in facts.after(REGISTER, date.min) for row in rows]


def licence_on(facts: UnitFacts, day: date, leap_day_anniversary: str) -> Licence | None:
    """The trading year that holds `day`, if one does."""
    if (dated_by := _dating(register_rows(facts), day)) is None:
        return None
    year = TradingYear.holding(day, _since(dated_by), leap_day_anniversary)
    row = next(filter(_is_chp, rows_during(facts, year)), None) if year.number >= 1 else None
    return Licence(year, row, dated_by) if row else None


def rows_during(facts: UnitFacts, year: TradingYear) -> list[Registration]:
    """The register rows that are in force at some time in the year."""
    rows, (start, end) = register_rows(facts), year.span.instants
    standing = [row for row in rows if row.valid_from <= start][-1:]
    return [*standing, *(row for row in rows if start < row.valid_from < end)]


def is_running(facts: UnitFacts, year: TradingYear) -> bool:
    """Until its last day, or any later one, has opened."""
    return all(day < year.span.last for day in facts.open_days()[-1:])


def is_redated(facts: UnitFacts, year: TradingYear) -> bool:
    """Whether the register also counts some of the year's days from another `trading_since`."""
    rows = (*rows_during(facts, year), _dating(register_rows(facts), year.span.last))
    return any(row and _is_chp(row) and row.trading_since and _since(row) != year.since for row in rows)


def possible_years(facts: UnitFacts, days: Sequence[date]) -> Iterator[TradingYear]:
    """The years that hold the days under any version of the register and any rulebook."""
    versions = (
        version.fact
        for day in facts.days(REGISTER)
        for history in facts.histories(REGISTER, day).values()
        for version in history
    )
    for since in {_since(row) for row in versions if _is_chp(row)}:
        for anniversary in _LEAP_DAY_ANNIVERSARIES:
            counted = since - ONE_DAY
            for day in days:
                if day > counted:
                    yield (year := TradingYear.holding(day, since, anniversary))
                    counted = year.span.last


def _dating(rows: Sequence[Registration], day: date) -> Registration | None:
    """The last row whose `trading_since` has come. If no row has one, the first, to place pending lines."""
    chp = list(filter(_is_chp, rows))
    if dated := [row for row in chp if row.trading_since is not None]:
        return next((row for row in reversed(dated) if _since(row) <= day), None)
    return chp[0] if chp else None


def _since(row: Registration) -> date:
    return day_of(row.valid_from if row.trading_since is None else row.trading_since)


def _is_chp(row: Registration) -> bool:
    return row.kind in (SUPPLIER, GENERATOR)
