"""Entries that end, and the warning for those that do not."""

import random
from datetime import date, timedelta
from pathlib import Path

import pytest

from semsettle.market.rulebook import Parameter, built_in, hidden_entries

RATE = Parameter("snd.rate")


def rate(value, start, until=None, name=RATE.name):
    return f"[[{name}]]\nfrom = {start}\nvalue = {value}\n" + (f"until = {until}\n" if until else "")


def stacked(*overlays):
    rulebook = built_in()
    for number, text in enumerate(overlays, 1):
        rulebook = rulebook.overlaid(text, f"{number}.toml")
    return rulebook


def rates(rulebook, *days):
    entries = (rulebook.on(date.fromisoformat(str(day))).entry(RATE) for day in days)
    return [entry and entry.value for entry in entries]


def test_until_is_the_last_day_and_then_what_lay_beneath_stands_again():
    rulebook = stacked(rate(90, "2025-10-01"), rate(85, "2024-10-01", "2025-03-31"))
    days = ("2024-09-30", "2024-10-01", "2025-03-31", "2025-04-01", "2025-10-01")
    assert rates(rulebook, *days) == [70, 85, 85, 70, 90]


def test_an_entry_that_stands_again_keeps_its_own_first_day():
    again = stacked(rate(85, "2024-10-01", "2025-09-30")).on(date(2026, 1, 1)).entry(RATE)
    assert (again.start, again.until, again.overlay) == (date(2011, 10, 1), None, "")


def test_with_nothing_beneath_there_is_no_entry_after_until():
    rulebook = stacked(rate(5, "2005-01-01", "2005-12-31"))
    assert rates(rulebook, "2005-12-31", "2006-01-01", "2010-02-01") == [5, None, 20]


def test_an_entry_with_no_until_ends_at_the_next_of_its_own_overlay():
    rulebook = stacked(rate(80, "2023-10-01") + rate(85, "2024-10-01", "2025-09-30"))
    assert rates(rulebook, "2024-09-30", "2024-10-01", "2025-10-01") == [80, 85, 70]


def test_until_may_be_the_last_day_there_is():
    assert rates(stacked(rate(85, "2024-10-01", "9999-12-31")), "2099-12-31") == [85]


@pytest.mark.parametrize("seed", range(20))
def test_any_stack_of_overlays_agrees_with_painting_day_by_day_and_is_kept_whole(seed):
    chance = random.Random(seed)
    days = [date(2010, 1, 20) + timedelta(number) for number in range(30)]
    painted, overlays = [None] * 12 + [20] * 18, []
    for layer in range(1, 5):
        starts, text = sorted(chance.sample(range(28), chance.randint(1, 3))), ""
        for start, following in zip(starts, [*starts[1:], 30], strict=True):
            until, value = chance.choice([None, chance.randrange(start, 29)]), layer * 100 + start
            end = following if until is None else until + 1
            painted[start:end] = [value] * (end - start)
            text += rate(value, days[start], None if until is None else days[until])
        overlays.append(text)
    rulebook = stacked(*overlays)
    kept = stacked(rulebook.as_toml())
    assert rates(rulebook, *days) == painted
    assert [kept.on(day).entry(RATE) for day in days] == [rulebook.on(day).entry(RATE) for day in days]


def test_a_rulebook_is_kept_in_the_second_format_only_if_it_needs_it():
    assert stacked(rate(85, "2024-10-01")).as_toml().startswith("format = 1\n")
    assert stacked(rate(85, "2024-10-01", "2025-09-30")).as_toml().startswith("format = 2\n")


def test_the_second_format_is_read_as_it_was_released():
    rulebook = stacked((Path(__file__).parents[1] / "formats" / "rulebook-2.toml").read_text())
    assert rates(rulebook, "2024-09-30", "2024-10-01", "2025-10-01") == [70, 85, 70]
    assert rulebook.on(date(2025, 10, 1)).entry(RATE).start == date(2011, 10, 1)


def test_last_years_tariff_is_said_to_hide_this_years():
    assert hidden_entries(stacked(rate(90, "2025-10-01", "2026-09-30")), rate(85, "2024-10-01"), "old") == [
        "old: snd.rate = 85 from 2024-10-01 hides 90 from 2025-10-01 until 2026-09-30 (1.toml). "
        "An `until` on that entry would keep it."
    ]


def test_hidden_built_in_entries_are_named_too():
    [warning] = hidden_entries(built_in(), rate(25, "2010-02-01"), "old")
    assert "hides 40 from 2010-10-01 (built in) and 70 from 2011-10-01 (built in)" in warning


@pytest.mark.parametrize(
    "text",
    [
        rate(91, "2025-10-01"),
        rate(95, "2026-10-01"),
        rate(85, "2024-10-01", "2025-09-30"),
        rate(85, "2024-10-01", "2030-09-30"),
        rate(85, "2024-10-01") + rate(91, "2025-10-01"),
    ],
)
def test_what_an_overlay_evidently_replaces_needs_no_warning(text):
    assert hidden_entries(stacked(rate(90, "2025-10-01")), text, "new") == []
