from datetime import date, datetime

import pytest

from semsettle.market.errors import SemsettleError
from semsettle.market.periods import (
    Span,
    billing_week,
    checked_span,
    day_of,
    days_or_week,
    instant_of,
    period_of,
    periods,
    utc_text,
)
from tests.support.times import instant


@pytest.mark.parametrize(
    ("day", "count", "first", "last"),
    [
        ("2012-01-10", 48, "2012-01-10T00:00:00Z", "2012-01-10T23:30:00Z"),
        ("2012-03-25", 46, "2012-03-25T00:00:00Z", "2012-03-25T22:30:00Z"),
        ("2012-07-01", 48, "2012-06-30T23:00:00Z", "2012-07-01T22:30:00Z"),
        ("2012-10-28", 50, "2012-10-27T23:00:00Z", "2012-10-28T23:30:00Z"),
    ],
)
def test_a_day_runs_from_irish_midnight_to_the_next(day, count, first, last):
    starts = periods(date.fromisoformat(day))
    assert (len(starts), utc_text(starts[0]), utc_text(starts[-1])) == (count, first, last)
    assert {str(day_of(start)) for start in starts} == {day}


def test_the_days_of_a_year_hold_each_half_hour_once():
    starts = [start for day in Span(date(2012, 1, 1), date(2012, 12, 31)).days() for start in periods(day)]
    assert starts == list(range(instant("2012-01-01T00:00Z"), instant("2013-01-01T00:00Z"), 1800))


def test_a_period_holds_its_start_and_not_its_end():
    assert period_of(instant("2012-01-10T12:29:59Z")) == instant("2012-01-10T12:00Z")
    assert period_of(instant("2012-01-10T12:30:00Z")) == instant("2012-01-10T12:30Z")


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("2012-01-10T12:00", "2012-01-10T12:00:00Z"),
        ("2012-07-10T12:00", "2012-07-10T11:00:00Z"),
        ("2012-10-28T01:30+01:00", "2012-10-28T00:30:00Z"),
        ("2012-10-28T01:30Z", "2012-10-28T01:30:00Z"),
        ("2012-10-28T02:00", "2012-10-28T02:00:00Z"),
        ("2012-03-25T02:00", "2012-03-25T01:00:00Z"),
    ],
)
def test_a_time_with_no_offset_is_irish_local_time(written, utc):
    assert utc_text(instant_of(datetime.fromisoformat(written))) == utc


@pytest.mark.parametrize(
    ("written", "cause"), [("2012-10-28T01:00", "repeated"), ("2012-03-25T01:59", "skipped")]
)
def test_a_local_time_that_is_not_one_instant_is_refused(written, cause):
    with pytest.raises(ValueError, match=cause):
        instant_of(datetime.fromisoformat(written))


@pytest.mark.parametrize("day", [8, 11, 14])
def test_a_billing_week_runs_from_sunday_to_saturday(day):
    assert billing_week(date(2012, 1, day)) == (date(2012, 1, 8), date(2012, 1, 14))


def test_the_first_and_last_weeks_that_can_be_settled_are_cut_short():
    """1990 began on a Monday, and 2099 ends on a Thursday."""
    assert billing_week(date(1990, 1, 3)) == (date(1990, 1, 1), date(1990, 1, 6))
    assert days_or_week(None, None, date(2099, 12, 28)) == (date(2099, 12, 27), date(2099, 12, 31))


@pytest.mark.parametrize("day", [date.min, date(1989, 12, 31), date(2100, 1, 1), date.max])
def test_the_week_of_a_day_that_cannot_be_settled_is_refused(day):
    with pytest.raises(SemsettleError, match="must lie between"):
        days_or_week(None, None, day)


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        ("2012-01-11", "2012-01-10", "before the first"),
        ("1989-12-31", "1990-01-01", "must lie between"),
        ("2000-01-01", "2020-01-01", "7,306 days"),
    ],
)
def test_days_that_cannot_be_meant_are_refused(first, last, cause):
    with pytest.raises(SemsettleError, match=cause):
        checked_span(date.fromisoformat(first), date.fromisoformat(last))
