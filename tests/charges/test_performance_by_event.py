"""With DMG 100, R 5 and A 300, m minutes give (5m − 110) / 5 × 300 / 60 × 24 = 120m − 2,640 MWh."""

import pytest

from tests.charges.system_charge_files import (
    available,
    declared,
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
HOUR_TO_LOAD = sampled(("11:59", 0), ("12:00", 1), ("12:59", 94), ("13:00", 95), ("13:10", 100))


def test_loading_ends_at_the_mark_five_percent_under_minimum_generation():
    assert settled("GPI", *UNIT, instructed(SYNC), HOUR_TO_LOAD) == [("12:00:00", "4560.000", "-2690.40")]


def test_without_the_2011_tolerance_loading_ends_at_minimum_generation_itself():
    rules = overlay("gpi.loading.tolerant_mark", "false")
    found = settled("GPI", *UNIT, instructed(SYNC), HOUR_TO_LOAD, rules=rules)
    assert found == [("12:00:00", "5760.000", "-3398.40")]


def test_a_small_units_tolerance_is_one_megawatt():
    # (5 × 10 − 11) / 5 × 300 / 60 × 24
    files = register(**RATES | {"min_gen_mw": 10}), available(300), sampled(("12:00", 1), ("12:10", 9))
    assert settled("GPI", *files, instructed(SYNC)) == [("12:00:00", "936.000", "-552.24")]


@pytest.mark.parametrize("samples", [[("12:00", 1), ("12:22", 100)], [("12:00", 100)], [("12:00", 1)]])
def test_loading_that_is_fast_enough_or_not_finished_is_not_charged(samples):
    assert settled("GPI", *UNIT, instructed(SYNC), sampled(*samples)) == []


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
    assert len(found) == lines


def test_deloading_is_timed_across_midnight_from_below_the_mark_to_nothing():
    samples = sampled(("23:40", 95), ("23:50", 94), ("2012-01-11T00:19Z", 1), ("2012-01-11T00:20Z", -1))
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
    assert settled(charge, *UNIT, instructed(SYNC), sampled((time, 100))) == expected


def test_a_failed_start_is_late_until_the_fail():
    orders = instructed(SYNC, ("13:00", "FAIL"))
    note = "the start failed, so it is late until the FAIL"
    found = settled("GPI", *UNIT, orders, sampled(("12:30", 0), ("14:00", 100)))
    assert found == [("12:00:00", "300.000", "-7941.00", "estimated", note)]
    assert settled("GPI", *UNIT, orders, sampled(("10:00", 0), ("14:00", 100))) == []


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
