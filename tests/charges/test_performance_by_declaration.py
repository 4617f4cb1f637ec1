import pytest

from tests.charges.system_charge_files import available, declared, overlay, register, settled
from tests.support.facts import settlement, workings

REQUIRED = {
    "capacity_mw": 500,
    "min_gen_mw": 100,
    "por_mw": 20,
    "sor_mw": 20,
    "tor1_mw": 30,
    "tor2_mw": 40,
    "leading_mvar": -130,
    "lagging_mvar": 240,
    "droop_percent": 4,
    "min_on_minutes": 240,
    "max_starts": 4,
    "secondary_fuel": "yes",
}
UNIT = (register(**REQUIRED), available(400))


def amounts(*arguments, **options):
    return [line[2] for line in settled(*arguments, **options)]


@pytest.mark.parametrize(
    ("parameter", "value", "charge", "quantity", "amount"),
    [
        ("min_gen", 120, "GPI_MIN_GEN", "10.000", "-11.80"),
        ("por", 10, "GPI_POR", "5.000", "-0.60"),
        ("sor", 0, "GPI_SOR", "10.000", "-1.20"),
        ("tor1", 0, "GPI_TOR1", "15.000", "-1.80"),
        ("tor2", 0, "GPI_TOR2", "20.000", "-2.40"),
        ("leading", 30, "GPI_LEADING", "50.000", "-14.50"),
        ("lagging", -40, "GPI_LAGGING", "100.000", "-29.00"),
        ("droop", 5, "GPI_DROOP", "50.000", "-14.50"),
        ("min_on_time", 360, "GPI_MIN_ON_TIME", "25.000", "-25.00"),
        ("max_starts", 1, "GPI_MAX_STARTS", "37.500", "-37.50"),
        ("secondary_fuel", 359, "GPI_SECONDARY_FUEL", "200.000", "-24.00"),
        ("secondary_fuel_start", 0, "GPI_SECONDARY_FUEL", "200.000", "-24.00"),
        ("secondary_fuel_switch", 0, "GPI_SECONDARY_FUEL", "200.000", "-24.00"),
    ],
)
def test_a_standing_declaration_accrues_in_every_period(parameter, value, charge, quantity, amount):
    found = settled(charge, *UNIT, declared(parameter, standing=value))
    assert [line[1:] for line in found] == [(quantity, amount)] * 48


@pytest.mark.parametrize(("day", "periods"), [("2011-10-30", 50), ("2012-03-25", 46)])
def test_a_clock_change_day_has_its_own_number_of_periods(day, periods):
    assert amounts("GPI", *UNIT, declared("por", standing=10), first=day) == ["-0.60"] * periods


def test_nothing_accrues_while_the_unit_is_unavailable_or_nothing_is_required():
    outage = declared("availability", ("00:15", 0, 600), standing=400)
    assert settled("GPI", UNIT[0], outage, declared("por", standing=10)) == [("00:00:00", "2.500", "-0.30")]
    assert settled("GPI", register(), UNIT[1], declared("por", standing=10)) == []


def test_a_published_average_outranks_the_declared_availability():
    average = "unit,start,availability_mw\nGU_1,2012-01-10T00:00Z,200"
    assert amounts("GPI", *UNIT, average, declared("droop", standing=5))[:2] == ["-7.25", "-14.50"]


def test_a_derogation_is_a_new_register_row_and_counts_from_its_instant():
    derogated = register({"valid_from": "2012-01-10T00:45Z", "por_mw": 10}, **REQUIRED)
    assert amounts("GPI", derogated, UNIT[1], declared("por", standing=10)) == ["-0.60", "-0.30"]


def test_a_declared_minimum_generation_replaces_the_registers_as_the_weight():
    files = declared("min_gen", standing=80), declared("max_starts", standing=1)
    assert set(amounts("GPI", *UNIT, *files)) == {"-30.00"}


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ((register(min_on_minutes=240, min_gen_mw=100),), "no availability"),
        ((register(min_on_minutes=240), available(400)), "no minimum generation"),
        ((register(min_on_minutes=0, min_gen_mw=100), available(400)), "the register requires 0"),
    ],
)
def test_a_shortfall_that_cannot_be_measured_is_pending(files, note):
    found = settled("GPI", *files, declared("min_on_time", standing=360))
    assert [line[1:] for line in found] == [("", "", "pending", note)] * 48


def test_doubling_lasts_eight_real_hours_across_midnight_and_a_clock_change():
    late = declared("por", ("2011-10-29T22:15Z", 10, 479))
    found = settled("GPI", *UNIT, late, first="2011-10-30")
    assert [line[2] for line in found] == ["-1.20"] * 14 + ["-0.90"] + ["-0.60"] * 35
    assert found[14] == ("2011-10-30T06:00:00", "5.000", "-0.90")


def test_eight_hours_notice_or_a_repeat_doubles_nothing():
    assert set(amounts("GPI", *UNIT, declared("por", ("09:00", 10, 480), ("12:00", 10, 0)))) == {"-0.60"}


def test_doubling_outlasts_a_return_to_compliance():
    rows = ("09:00", 10, 0), ("09:30", 20, 0), ("16:30", 0, 600), ("17:30", 20, 0)
    assert amounts("GPI", *UNIT, declared("por", *rows)) == ["-1.20", "-2.40", "-1.20"]


@pytest.mark.parametrize(
    ("effective", "amount"), [("2011-09-30T22:59Z", "-1.20"), ("2011-09-30T23:00Z", "-0.60")]
)
def test_an_improvement_is_spared_only_if_it_takes_effect_from_october_2011(effective, amount):
    improved = declared("por", (effective, 10, 0), standing=0)
    assert amounts("GPI", *UNIT, improved, first="2011-10-01")[0] == amount


def test_the_sparing_of_an_improvement_can_be_switched_off():
    improved, rules = (
        declared("por", ("00:00", 10, 0), standing=0),
        overlay("gpi.doubling.spares_improvement", "false"),
    )
    assert amounts("GPI", *UNIT, improved, rules=rules)[0] == "-1.20"


def test_secondary_fuel_needs_its_year_the_registers_yes_and_less_than_ninety_percent():
    assert settled("GPI", *UNIT, declared("secondary_fuel", standing=360)) == []
    assert settled("GPI", *UNIT, declared("secondary_fuel", standing=0), first="2011-09-30") == []
    assert settled("GPI", register(), UNIT[1], declared("secondary_fuel", standing=0)) == []


def test_secondary_fuel_is_charged_once_however_many_tests_fail_and_never_doubles():
    failing = declared("secondary_fuel", ("00:00", 0, 0)), declared("secondary_fuel_start", ("00:00", 0, 0))
    assert set(amounts("GPI", *UNIT, *failing)) == {"-24.00"}
    doubling = overlay("gpi.secondary_fuel.doubles", "true")
    assert amounts("GPI", *UNIT, *failing, rules=doubling) == ["-48.00"] * 16 + ["-24.00"] * 32


def test_the_ninety_percent_can_be_of_capacity_instead():
    rules = overlay("gpi.secondary_fuel.share_of", '"capacity"')
    assert set(amounts("GPI", *UNIT, declared("secondary_fuel", standing=400), rules=rules)) == {"-24.00"}


def test_secondary_fuel_switched_on_before_it_has_a_rate_is_pending():
    options = {"first": "2011-01-10", "rules": overlay("gpi.secondary_fuel.applies", "true")}
    assert settled("GPI", *UNIT, declared("secondary_fuel", standing=0), **options)[0][3:] == (
        "pending",
        "no rate",
    )


def test_the_workings_of_a_doubled_period_cite_the_late_declaration_though_it_no_longer_stands():
    files = (*UNIT, declared("droop", ("09:00", 6, 0), ("10:00", 5, 600)))
    why = workings(settlement(*files), "GU_1", "GPI_DROOP", "2012-01-10T12:00Z")
    assert "shortfall = max(A × gap / required, 0) = max(400 × 1 / 4, 0) = 100 MW" in why.steps
    assert why.steps[-1].endswith("= −0.29 × (100 × 1800 × 2) / 3600 = -29 EUR")
    assert {"value=6 reason=forced", "value=5 reason=forced"} <= {it.values for it in why.evidence()}
