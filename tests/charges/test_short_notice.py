"""Amounts are worked from 2^-0.3 = 0.812252396, 4^-0.3 = 0.659753955 and 50^-0.3 = 0.309249495."""

import pytest

from tests.charges.system_charge_files import declared, overlay, register, settled
from tests.support.facts import settlement, workings


def falling(*rows):
    return register(), declared("availability", *rows, standing=400)


@pytest.mark.parametrize(
    ("notice", "power", "linear"),
    [
        (-10, "-7000.00", "-7000.00"),
        (5, "-7000.00", "-7000.00"),
        (10, "-5685.77", "-5685.77"),
        (20, "-4618.28", "-4618.28"),
        (250, "-1082.37", "-2309.14"),
    ],
)
def test_the_two_tapers_differ_only_beyond_twenty_minutes(notice, power, linear):
    files = falling(("12:00", 300, notice))
    assert settled("SND", *files) == [("12:00:00", "100.000", power)]
    assert settled("SND", *files, rules=overlay("snd.taper", '"linear"')) == [("12:00:00", "100.000", linear)]


@pytest.mark.parametrize(
    ("day", "amount"),
    [
        ("2010-01-31", None),
        ("2010-02-01", "-2000.00"),
        ("2010-10-01", "-4000.00"),
        ("2011-10-01", "-7000.00"),
    ],
)
def test_each_tariff_year_has_its_rate(day, amount):
    found = settled("SND", *falling((f"{day}T12:00Z", 300, 0)), first=day)
    assert [line[2] for line in found] == ([amount] if amount else [])


def test_enough_notice_or_an_exempt_reason_moves_the_level_and_is_not_charged():
    files = falling(("10:00", 350, 480), ("11:00", 300, 0, "TSO"), ("12:00", 285, 0))
    assert settled("SND", *files) == [("12:00:00", "15.000", "-1050.00")]
    assert len(settled("SND", *files, rules=overlay("snd.exempt_reasons", "[]"))) == 2


def test_of_two_declarations_for_one_time_only_the_later_issued_counts():
    assert settled("SND", *falling(("12:00", 100, 600), ("12:00", 380, 1))) == [
        ("12:00:00", "20.000", "-1400.00")
    ]


def test_small_reductions_are_charged_together_each_with_its_own_weight():
    # 70 × (10 × 0.812252396 + 5)
    assert settled("SND", *falling(("12:00", 390, 10), ("12:59", 385, 0))) == [
        ("12:59:00", "15.000", "-918.58")
    ]


def test_a_small_reduction_lapses_after_exactly_an_hour():
    assert settled("SND", *falling(("12:00", 390, 0), ("13:00", 380, 0))) == []


def test_neither_a_rise_nor_a_large_reduction_clears_the_small_ones():
    files = falling(("12:00", 390, 0), ("12:10", 400, 0), ("12:20", 300, 0), ("12:30", 295, 0))
    assert settled("SND", *files) == [("12:20:00", "100.000", "-7000.00"), ("12:30:00", "15.000", "-1050.00")]


def test_what_was_charged_hours_ago_decides_which_reductions_pair_up_after_midnight():
    times = ("2012-01-09T22:10Z", "2012-01-09T22:50Z", "2012-01-09T23:30Z", "00:10", "00:50")
    rows = [(time, 392 - 8 * n, 0) for n, time in enumerate(times)]
    assert settled("SND", *falling(*rows)) == [("00:10:00", "16.000", "-1120.00")]
    assert settled("SND", *falling((*rows[0], "tso"), *rows[1:])) == [("00:50:00", "16.000", "-1120.00")]


def test_the_window_is_real_minutes_when_the_clocks_go_back():
    files = falling(("2011-10-30T01:10+01:00", 390, 0), ("2011-10-30T01:20Z", 380, 0))
    assert settled("SND", *files, first="2011-10-30") == []


def test_one_missing_reason_makes_the_gathered_line_estimated():
    found = settled("SND", *falling(("12:00", 390, 0, ""), ("12:30", 380, 0)))
    assert found == [("12:30:00", "20.000", "-1400.00", "estimated", "no reason was given for the reduction")]


@pytest.mark.parametrize(
    ("before", "after"),
    [({"participant": "PT_0"}, {"participant": "PT_1"}), ({"kind": "demand"}, {"kind": "hydro"})],
)
def test_reductions_do_not_gather_from_another_owner_or_a_kind_that_is_not_liable(before, after):
    unit = register({"valid_from": "2012-01-10T12:10Z", **after}, **before)
    _, reductions = falling(("12:00", 388, 0), ("12:20", 380, 0), ("12:40", 372, 0))
    assert settled("SND", unit, reductions) == [("12:40:00", "16.000", "-1120.00")]


def test_a_line_is_pending_if_it_gathers_from_before_the_unit_was_registered():
    _, reductions = falling(("12:00", 388, 0), ("12:20", 380, 0))
    assert settled("SND", register(valid_from="2012-01-10T12:10Z"), reductions) == [
        ("12:20:00", "20.000", "", "pending", "the unit's kind is not known")
    ]


def test_the_workings_cite_every_declaration_and_the_taper():
    files = falling(("12:00", 390, 250), ("12:30", 380, 0))
    why = workings(settlement(*files), "GU_1", "SND", "2012-01-10T12:30Z")
    assert "= (250 / 5)^(-0.3) × (1 − (250 − 20) / (480 − 20)) = 0.15462475…\n" in "\n".join(why.steps)
    assert [it.kind for it in why.evidence()].count("declaration") == 3
    assert why.parameters["snd.taper"].basis == "assumed"
