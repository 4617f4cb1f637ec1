"""A store that the first release made from `before-revision-2/input`, under rules since corrected."""

import csv
from datetime import date

import pytest

from semsettle.app.audit.verifying import RULE_CHANGED, verify
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.runs.statements import statement_lines
from semsettle.market.lines import sorted_rows
from semsettle.market.periods import Span
from tests.formats.test_released_formats import HERE, restore
from tests.support.market import issue, money

SAMPLE = HERE / "before-revision-2"
DAYS = {"part-a": date(2012, 1, 10), "part-b": date(2024, 1, 10)}

CORRECTIONS = {
    "part-a": {
        # An interconnector is not liable: 50 MW × 70, and 4,000 × e.
        ("PT_2", "SND", "2012-01-10T09:00:00Z"): "3500.00",
        ("PT_2", "TRIP_DIRECT", "2012-01-10T15:00:00Z"): "10873.13",
        # With no firm access the schedule starts at the instructed 160 MW, not at 180: 20 × 0.5 × 40.
        ("PT_3", "INSTRUCTED_IMBALANCE", "2012-01-10T12:00:00Z"): "400.00",
    },
    "part-b": {
        # A pump's DQ is not 0: (30.5 − 0.5) × 100 × 0.2.
        ("PT_4", "CUNIMB", "2024-01-10T12:00:00Z"): "600.00",
        # 23:00 is in the next trading day: 10 × 100 × (0.9 − 0.8).
        ("PT_5", "CIMB", "2024-01-10T23:00:00Z"): "100.00",
    },
}


@pytest.fixture
def store(tmp_path):
    restore(SAMPLE, tmp_path)
    with Embedded(tmp_path) as opened:
        yield opened


def statement(store, name):
    table = statement_lines(store, store.runs.issued(name))
    return [list(table.columns), *map(list, table.rows)]


def as_issued(name):
    return list(csv.reader((SAMPLE / f"{name}.csv").read_text().splitlines()))


def test_verify_says_that_the_rules_changed_and_not_that_the_store_was_altered(store):
    assert [finding[:2] for finding in verify(store).findings] == [(RULE_CHANGED, name) for name in DAYS]


@pytest.mark.parametrize("name", DAYS)
def test_a_new_run_posts_exactly_the_corrections_and_the_old_statement_stands(store, name):
    assert statement(store, name) == as_issued(name)
    issue(store, "again", Span(DAYS[name], DAYS[name]))
    changes = {
        line: change for line, (*_, change) in money(store, "again").items() if change not in ("", "0.00")
    }
    assert changes == CORRECTIONS[name]
    assert statement(store, name) == as_issued(name)


def test_the_position_is_settled_again_without_any_new_fact(store):
    """60 MW lost from 12:00 and not from 12:00:30 is 10 MWh, where it was 9.5."""

    def lost():
        results = store.position.of_unit("FARM", Span(DAYS["part-b"], DAYS["part-b"]), ["dispatch_down"])
        return [row[4] for row in sorted_rows(results)]

    assert lost() == ["9.500"]
    store.refresh()
    assert lost() == ["10.000"]
