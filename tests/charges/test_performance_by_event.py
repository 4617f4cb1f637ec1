"""With DMG 100, R 5 and A 300, m minutes give (5m − 110) / 5 × 300 / 60 × 24 = 120m − 2,640 MWh."""

import pytest

from tests.charges.system_charge_files import (
    available,
    declared,
    every,
    instructed,
    overlay,
    register,
    sampled,
    settled,
)
from tests.support.facts import settlement, workings

RATES = {"min_gen_mw": 100, "loading_mw_min": 5, "deloading_mw_min": 5}
HEAT = {"loading_warm_mw_min": 4, "warm_after_hours": 8, "loading_cold_mw_min": 2.5, "cold_after_hours": 60}
UNIT = (register(**RATES), available(300))
SYNC = ("12:00", "SYNC", "", "11:00")
HOUR_TO_LOAD = sampled(
    ("11:59", 0), ("12:00", 1), ("12:59", 94), ("13:00", 95), ("13:09", 99), ("13:10", 100)
)
UNTIMED = ("12:00:00", "", "", "pending", "no samples show when the unit synchronised")
OFF = ("11:59", 0)


def coming_on(time, seconds=60):
    """From 0 straight to 100 MW."""
    return every(-seconds, time, 100, 0)


def test_loading_ends_at_the_mark_five_percent_under_minimum_generation():
    assert settled("GPI", *UNIT, instructed(SYNC), HOUR_TO_LOAD) == [("12:00:00", "4560.000", "-2690.40")]


def test_without_the_2011_tolerance_loading_ends_at_minimum_generation_itself():
    rules = overlay("gpi.loading.tolerant_mark", "false")
    found = settled("GPI", *UNIT, instructed(SYNC), HOUR_TO_LOAD, rules=rules)
    assert found == [("12:00:00", "5760.000", "-3398.40")]


def test_a_small_units_tolerance_is_one_megawatt():
    # (5 × 10 − 11) / 5 × 300 / 60 × 24
    files = (
        register(**RATES | {"min_gen_mw": 10}),
        available(300),
        sampled(OFF, ("12:00", 1), ("12:05", 8), ("12:10", 9)),
    )
    assert settled("GPI", *files, instructed(SYNC)) == [("12:00:00", "936.000", "-552.24")]


@pytest.mark.parametrize(
    "samples", [[("12:00", 1), ("12:20", 90), ("12:22", 100)], [("12:00", 100)], [("12:00", 1)]]
)
def test_loading_that_is_fast_enough_or_not_finished_is_not_charged(samples):
    assert settled("GPI", *UNIT, instructed(SYNC), sampled(OFF, *samples)) == []


def test_minimum_generation_is_as_declared_at_issue_and_availability_as_at_effect():
    changes = declared("min_gen", ("11:01", 50, 600)), declared("availability", ("12:00", 150, 600))
    found = settled("GPI_LOADING", *UNIT, *changes, instructed(SYNC), HOUR_TO_LOAD)
    assert found == [("12:00:00", "2280.000", "-1345.20")]


@pytest.mark.parametrize(
    ("stops", "quantity"),
    [
        ([], "4560.000"),
        ([("04:00:01", "DESY")], "4560.000"),
        ([("04:00", "DESY")], "3900.000"),
        ([("2012-01-08T00:00Z", "TRIP"), ("09:00", "FAIL")], "1920.000"),
        ([("2011-06-01T00:00Z", "DESY"), ("2012-01-09T12:00Z", "TRIP")], "3900.000"),
    ],
)
def test_the_heat_state_runs_from_the_last_desy_or_trip(stops, quantity):
    # (60 R − 110) / R × 120, for R of 5, 4 and 2.5
    files = register(**RATES, **HEAT), available(300), instructed(*stops, SYNC), HOUR_TO_LOAD
    assert [line[1] for line in settled("GPI_LOADING", *files)] == [quantity]


@pytest.mark.parametrize(("code", "lines"), [("SYNC", 0), ("DESY", 0), ("TRIP", 0), ("FAIL", 0), ("MWOF", 1)])
def test_the_search_stops_at_the_next_start_or_stop(code, lines):
    found = settled("GPI_LOADING", *UNIT, instructed(SYNC, ("12:59:30", code, 100)), HOUR_TO_LOAD)
    assert [line[0] for line in found].count("12:00:00") == lines


def test_deloading_is_timed_across_midnight_from_below_the_mark_to_nothing():
    samples = sampled(("23:45", 95), ("23:50", 94), ("2012-01-11T00:19Z", 1), ("2012-01-11T00:20Z", -1))
    assert settled("GPI", *UNIT, instructed(("23:30", "DESY")), samples) == [
        ("23:30:00", "960.000", "-566.40")
    ]


@pytest.mark.parametrize(
    ("time", "charge", "expected"),
    [
        ("11:15", "GPI_EARLY_SYNC", [("12:00:00", "150.000", "-397.50")]),
        ("11:45", "GPI", []),
        ("12:05", "GPI", []),
        ("12:16", "GPI_LATE_SYNC", [("12:00:00", "60.000", "-1588.20")]),
        ("10:59", "GPI", []),
    ],
)
def test_synchronising_is_charged_beyond_its_tolerances(time, charge, expected):
    assert settled(charge, *UNIT, instructed(SYNC), coming_on(time)) == expected


def test_a_failed_start_is_late_until_the_fail():
    orders = instructed(SYNC, ("13:00", "FAIL"))
    note = "the start failed, so it is late until the FAIL"
    found = settled("GPI", *UNIT, orders, sampled(("12:30", 0), ("14:00", 100)))
    assert found == [("12:00:00", "300.000", "-7941.00", "estimated", note)]
    assert settled("GPI", *UNIT, orders, sampled(("10:00", 0), ("14:00", 100))) == []


def test_a_fail_of_the_syncs_own_time_ends_its_search():
    orders = instructed(SYNC, ("12:00", "FAIL", "", "12:10"), ("20:00", "SYNC", "", "19:00"))
    assert settled("GPI", *UNIT, orders, sampled(("11:30", 0)), coming_on("19:58")) == []


def test_samples_further_apart_than_the_gap_fix_no_time():
    late = [("12:00:00", "60.000", "-1588.20")]
    assert settled("GPI", *UNIT, instructed(SYNC), coming_on("12:16", 300)) == late
    sparse = *UNIT, instructed(SYNC), coming_on("12:16", 301)
    assert settled("GPI", *sparse) == [UNTIMED] * 3
    assert settled("GPI", *sparse, rules=overlay("gpi.sample_gap_minutes", 6)) == late


def test_the_samples_of_a_trip_days_later_are_no_synchronisation():
    orders = instructed(SYNC, ("2012-01-12T09:00:02Z", "TRIP"))
    assert settled("GPI", *UNIT, orders, every(1, "2012-01-12T09:00Z", 200, 90, 0)) == [UNTIMED] * 3


def test_a_later_crossing_does_not_hide_that_the_unit_had_come_on_unseen():
    samples = coming_on("12:30", 1800), coming_on("18:00")
    assert settled("GPI_LATE", *UNIT, instructed(SYNC), *samples) == [UNTIMED]


def test_the_output_of_the_last_run_does_not_answer_a_sync_issued_during_it():
    samples = sampled(("11:00", 100), ("11:10", 0)), HOUR_TO_LOAD
    assert settled("GPI", *UNIT, instructed(SYNC), *samples) == [("12:00:00", "4560.000", "-2690.40")]


def test_a_sync_issued_after_the_event_is_searched_from_its_effective_time():
    orders = instructed(("12:00", "SYNC", "", "14:00"))
    assert settled("GPI", *UNIT, orders, HOUR_TO_LOAD) == [("12:00:00", "4560.000", "-2690.40")]


def test_deloading_can_take_minimum_generation_at_the_issue_of_the_sync():
    # DMG 50 gives (5 × 20 − 55) / 5 × 120, and DMG 100 gives (5 × 40 − 110) / 5 × 120
    files = (
        *UNIT,
        declared("min_gen", ("15:00", 50, 600)),
        every(300, "20:00", 100, 90, 80, 70, 60, 45, 30, 20, 10, 0),
    )
    desy, rules = ("20:00", "DESY"), overlay("gpi.deloading.min_gen_at", '"sync"')
    assert settled("GPI_DELOADING", *files, instructed(SYNC, desy)) == [("20:00:00", "1080.000", "-637.20")]
    assert settled("GPI_DELOADING", *files, instructed(SYNC, desy), rules=rules) == [
        ("20:00:00", "2160.000", "-1274.40")
    ]
    assert settled("GPI_DELOADING", *files, instructed(desy), rules=rules) == [
        ("20:00:00", "", "", "pending", "no SYNC before the DESY")
    ]


@pytest.mark.parametrize(
    ("blank", "stopped", "expected"),
    [
        ("cold_after_hours", "05:00", ("-2690.40",)),
        ("cold_after_hours", "02:00", ("-2301.00", "estimated", "the heat state is not known")),
        ("warm_after_hours", "02:00", ("-2690.40", "estimated", "the heat state is not known")),
        ("warm_after_hours", "2012-01-01T00:00Z", ("-1132.80",)),
    ],
)
def test_missing_hours_leave_the_heat_state_in_doubt_only_where_they_could_matter(blank, stopped, expected):
    files = register(**RATES, **HEAT | {blank: ""}), available(300), instructed((stopped, "TRIP"), SYNC)
    assert [line[2:] for line in settled("GPI", *files, HOUR_TO_LOAD)] == [expected]


def test_a_slow_ramp_with_no_availability_is_not_explained_as_fast_enough():
    files = UNIT[0], instructed(SYNC), HOUR_TO_LOAD
    assert workings(settlement(*files), "GU_1", "GPI_LOADING", "2012-01-10T12:00Z").branch == "Slow loading"


def test_a_sync_counts_though_an_mwof_outranks_it_in_the_profile():
    orders = instructed(SYNC, ("12:00", "MWOF", 200, "11:30"))
    assert len(settled("GPI_LOADING", *UNIT, orders, HOUR_TO_LOAD)) == 1


@pytest.mark.parametrize(
    ("files", "note"),
    [(UNIT[:1], "no availability"), ((register(loading_mw_min=5), UNIT[1]), "no minimum generation")],
)
def test_an_event_that_cannot_be_measured_is_pending(files, note):
    assert settled("GPI", *files, instructed(SYNC), HOUR_TO_LOAD) == [("12:00:00", "", "", "pending", note)]


def test_the_workings_show_the_heat_state_and_the_papers_formula():
    files = register(**RATES, **HEAT), available(300), instructed(("02:00", "TRIP"), SYNC), HOUR_TO_LOAD
    why = workings(settlement(*files), "GU_1", "GPI_LOADING", "2012-01-10T12:00Z")
    assert "the unit is warm, 10 hours after its TRIP" in why.steps
    assert why.steps[-3].endswith("= max((4 − 1.83333333…) × 300 × 60 × 24 / (4 × 60), 0) = 3900 MWh")
    assert {it.kind for it in why.evidence()} == {"register", "declaration", "instruction", "output_sample"}
