"""Due dates, worked by hand from a wall calendar."""

from datetime import date

import pytest

from semsettle.calculators.timetable import STAGES, payment_dates
from semsettle.market.rulebook import built_in

STAGE = {stage.title: stage for stage in STAGES}
on = date.fromisoformat


@pytest.mark.parametrize(
    ("stage", "day", "due", "why"),
    [
        ("indicative", "2024-01-10", "2024-01-11", "midweek"),
        ("indicative", "2024-01-12", "2024-01-15", "a weekend"),
        ("indicative", "2024-02-02", "2024-02-06", "St Brigid's Day, in Ireland alone"),
        ("indicative", "2024-05-24", "2024-05-28", "the spring bank holiday, in the North alone"),
        ("indicative", "2024-07-11", "2024-07-15", "the Twelfth, in the North alone"),
        ("indicative", "2024-03-28", "2024-04-02", "Good Friday and Easter Monday"),
        ("indicative", "2024-03-31", "2024-04-02", "the day of 46 periods"),
        ("indicative", "2024-10-27", "2024-10-29", "the day of 50 periods, then Ireland's October holiday"),
        ("indicative", "2021-12-24", "2021-12-29", "Christmas at a weekend, with two days in lieu"),
        ("initial", "2026-03-10", "2026-03-18", "St Patrick's Day"),
        ("initial", "2024-08-02", "2024-08-12", "Ireland's August holiday"),
        ("initial", "2024-08-23", "2024-09-02", "the North's August holiday"),
        ("initial", "2024-12-23", "2025-01-02", "24, 27, 30 and 31 December, and 2 January"),
        ("M+4", "2024-01-07", "2024-05-13", "counted from Saturday the 13th"),
        ("M+4", "2024-01-06", "2024-05-07", "6 May is a holiday"),
        ("M+4", "2024-08-31", "2024-12-31", "a month's end"),
        ("M+4", "2015-10-31", "2016-02-29", "a leap February"),
        ("M+4", "2026-10-25", "2027-03-01", "28 February is a Sunday"),
        ("M+13", "2024-01-10", "2025-02-13", "into the next year"),
        ("M+13", "2025-05-31", "2026-06-30", "June has no 31st"),
        ("M+13", "2024-02-17", "2025-03-18", "St Patrick's Day"),
        ("M+4", "1990-01-01", "1990-05-08", "the first week is cut short; a Sunday, then May Day"),
    ],
)
def test_a_run_is_due(stage, day, due, why):
    assert STAGE[stage].due(on(day), built_in()) == on(due), why


@pytest.mark.parametrize(
    ("last_day", "issued", "dated", "to_operator", "to_participant"),
    [
        ("2024-01-07", "2024-01-08", "2024-01-19", "2024-01-24", "2024-01-25"),
        ("2024-01-13", "2024-01-19", "2024-01-19", "2024-01-24", "2024-01-25"),
        ("2024-03-23", "2024-03-25", "2024-04-02", "2024-04-05", "2024-04-08"),  # Easter
        ("2024-01-27", "2024-01-29", "2024-02-02", "2024-02-08", "2024-02-09"),  # St Brigid's Day
        ("2024-01-13", "2024-07-09", "2024-07-09", "2024-07-15", "2024-07-16"),  # a rerun, and the Twelfth
        ("2024-01-13", "2024-06-01", "2024-06-04", "2024-06-07", "2024-06-10"),  # on a holiday weekend
    ],
)
def test_payment_is_due(last_day, issued, dated, to_operator, to_participant):
    dates = payment_dates(on(last_day), on(issued), built_in())
    assert dates == (on(dated), on(to_operator), on(to_participant))


def test_an_overlay_changes_a_count_for_the_days_from_its_own():
    rulebook = built_in().overlaid("[[calendar.initial_working_days]]\nfrom = 2024-01-10\nvalue = 2", "mine")
    due = [STAGE["initial"].due(on(day), rulebook) for day in ("2024-01-09", "2024-01-10")]
    assert due == [on("2024-01-16"), on("2024-01-12")]
