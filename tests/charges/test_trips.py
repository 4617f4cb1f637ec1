"""Amounts are worked from e = 2.718281828, e^2 = 7.389056099, e^0.9 = 2.459603111 and e^0.8 = 2.225540928."""

import pytest

from tests.charges.system_charge_files import every, instructed, overlay, register, settled
from tests.support.facts import lines, settlement, workings

THERMAL = register(ramp_up_mw_min=10)
ESTIMATE = ("estimated", "the loss is taken from the instructions")
SUDDEN = every(1, "12:00", 200, 0)


@pytest.mark.parametrize(
    ("step", "charge", "amount"),
    [(15, "TRIP_DIRECT", "-10873.13"), (3, "TRIP_FAST", "-7378.81"), (1, "TRIP_SLOW", "-4451.08")],
)
def test_a_fall_at_exactly_a_categorys_speed_is_in_it(step, charge, amount):
    steps = [200, *range(200 // step * step - step, -1, -step)]
    assert [(it.charge, it.amount) for it in lines(THERMAL, every(1, "12:00", *steps))] == [(charge, amount)]


def test_a_loss_of_exactly_the_threshold_is_not_charged():
    assert settled("TRIP", THERMAL, every(1, "12:00", 300, 200)) == []


def test_samples_more_than_five_seconds_apart_show_no_event():
    assert settled("TRIP", THERMAL, every(5, "12:00", 200, 0)) == [("12:00:00", "200.000", "-10873.13")]
    assert settled("TRIP", THERMAL, every(6, "12:00", 200, 0)) == []


def test_only_the_largest_charge_is_levied_and_at_the_events_first_sample():
    # 10 MW at 2 MW/s, then 200 MW at once: 4,000 e as a direct trip, against 2,000 e^0.88 as a slow one.
    assert settled("TRIP", THERMAL, every(5, "12:00", 210, 200, 0)) == [("12:00:00", "200.000", "-10873.13")]


def test_two_sharp_drops_parted_by_a_slower_step_are_not_one_direct_loss():
    (line,) = lines(THERMAL, every(1, "12:00", 200, 102, 98, 0))
    assert (line.charge, line.quantity, line.amount) == ("TRIP_FAST", "200.000", "-7378.81")


@pytest.mark.parametrize(
    ("instructions", "charged"),
    [
        ([("11:55", "DESY")], False),
        ([("12:00", "MWOF", 0)], False),
        ([("11:54:59", "DESY")], True),
        ([("12:00:01", "DESY")], True),
        ([("11:58", "MWOF", 1)], True),
        ([("11:58", "DESY"), ("12:05", "TRIP")], True),
        ([("11:58", "DESY"), ("12:05:01", "TRIP")], False),
    ],
)
def test_an_instructed_fall_is_excused_unless_a_trip_is_recorded(instructions, charged):
    assert bool(settled("TRIP", THERMAL, SUDDEN, instructed(*instructions))) is charged


def test_an_event_across_irish_midnight_belongs_whole_to_the_earlier_day():
    samples = every(1, "2012-06-10T22:59:59Z", 300, 200, 100, 0)
    assert settled("TRIP", THERMAL, samples, first="2012-06-10") == [
        ("2012-06-10T22:59:59", "300.000", "-29556.22")
    ]
    assert settled("TRIP", THERMAL, samples, first="2012-06-11") == []


def test_a_trip_instruction_alone_is_estimated_at_the_level_that_the_ramp_had_reached():
    orders = instructed(("09:00", "MWOF", 100), ("11:50", "MWOF", 400), ("12:00", "TRIP"))
    assert settled("TRIP", THERMAL, orders) == [("12:00:00", "200.000", "-10873.13", *ESTIMATE)]
    assert (
        len(workings(settlement(THERMAL, orders), "GU_1", "TRIP_DIRECT", "2012-01-10T12:00Z").evidence()) == 4
    )


def test_close_samples_near_a_trip_instruction_are_believed_over_it():
    orders = instructed(("09:00", "MWOF", 200), ("12:00", "TRIP"))
    assert settled("TRIP", THERMAL, orders, every(5, "12:04:55", 200, 200)) == []
    assert len(settled("TRIP", THERMAL, orders, every(5, "12:04:56", 200, 200))) == 1


def test_a_trip_from_an_unknown_level_is_pending():
    expected = [("12:00:00", "", "", "pending", "no level before the trip")]
    assert settled("TRIP", THERMAL, instructed(("12:00", "TRIP"))) == expected


def test_an_overlay_changes_the_rate():
    rules = overlay("trips.direct.rate", 5000)
    assert settled("TRIP", THERMAL, SUDDEN, rules=rules) == [("12:00:00", "200.000", "-13591.41")]


def test_the_workings_give_the_formula_with_its_numbers():
    why = workings(settlement(THERMAL, SUDDEN), "GU_1", "TRIP_DIRECT", "2012-01-10T12:00Z")
    assert "= −4000 × exp(0.01 × (200 − 100)) = -10873.12731384… EUR\n" in "\n".join(why.steps)
    assert [it.kind for it in why.evidence()] == ["register", "output_sample", "output_sample"]
