"""The simulated market of today's kind, whose week `make demo` settles."""

import csv
from datetime import date
from pathlib import Path

import pytest

import semsettle
from infra.demo import SUNDAY
from semsettle.charges.catalogue import CHARGES, FAMILIES, family_of
from semsettle.market.periods import IRELAND
from semsettle.market.rulebook import built_in
from semsettle.simulator.market import write_market


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_market(folder, units=12, days=7, seed=1, first_day=date.fromisoformat(SUNDAY))
    return folder


@pytest.fixture(scope="module")
def demo_lines(demo):
    return semsettle.settle(demo)


def test_the_demo_week_shows_each_of_todays_families_in_both_currencies(demo_lines):
    assert {family_of(CHARGES[line.charge]).name for line in demo_lines} == set(FAMILIES) - {"access", "chp"}
    for charge in (
        "CIMB",
        "CUNIMB",
        "CPREMIUM",
        "CDISCOUNT",
        "CCURL",
        "CIMP",
        "CREV",
        "CCA",
        "CVMO",
        "CCP",
        "CCC",
        "CSOCDIFFP",
    ):
        assert {line.currency for line in demo_lines if line.charge == charge and line.amount} == {
            "EUR",
            "GBP",
        }
    assert {"CONSTRAINT", "CURTAILMENT"} <= {line.charge for line in demo_lines}


def test_the_demo_week_has_nothing_pending_and_keeps_to_its_days(demo_lines):
    assert {line.status for line in demo_lines} == {"ok", "estimated"}
    assert sum(line.status == "estimated" for line in demo_lines) < len(demo_lines) / 20
    assert {line.start.astimezone(IRELAND).date() for line in demo_lines} == {
        date(2026, 6, day) for day in range(7, 14)
    }
    assert (Path(__file__).parents[2] / "Makefile").read_text().count(SUNDAY) == 2


def test_every_unit_has_its_own_name_and_every_rate_says_that_it_is_invented(tmp_path):
    write_market(tmp_path, units=90, days=1, seed=1, first_day=date(2018, 10, 1))
    assert (
        len({row["name"] for row in csv.DictReader((tmp_path / "units.csv").read_text().splitlines())}) == 90
    )
    entries = built_in().read((tmp_path / "rules.toml").read_text(), "rules.toml")
    assert len(entries) == 7
    assert {entry.citation for dated in entries.values() for entry in dated} == {
        "Invented for a simulated market"
    }


@pytest.mark.parametrize(
    "first_day", [date(2018, 10, 1), date(2025, 9, 30), date(2026, 3, 28), date(2099, 12, 29)]
)
def test_nothing_is_pending_across_a_tariff_year_a_short_day_or_at_either_end_of_time(tmp_path, first_day):
    write_market(tmp_path, units=8, days=2, seed=2, first_day=first_day)
    assert not [line for line in semsettle.settle(tmp_path) if line.status == "pending"]
