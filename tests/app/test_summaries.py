"""The summary of a rerun or a what-if, on the market of tests/support/market.py."""

import dataclasses

import pytest

from semsettle.app.audit.comparing import Difference, WhatIf
from semsettle.app.deliveries.undoing import undo
from semsettle.app.queries.views import View
from semsettle.app.settling import Overlay
from semsettle.market.errors import InputError
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, deliver, issue, read, withdrawal

DEARER = "[[imbalance.dog]]\nfrom = 2024-01-01\nvalue = 0.5\ncitation = 'Ours'"
REGISTER = "unit,participant,kind,valid_from,jurisdiction,capacity_mw"
READS = "meter read from file1.csv (delivery 2)"


@pytest.fixture
def store(embedded):
    deliver(embedded, *FILES)
    issue(embedded, "first")
    return embedded


def summary(store, before="first", after="second", *accounts):
    views = (View(store, run, accounts or None, discreet=bool(accounts)) for run in (before, after))
    return Difference(*views).summary()


def causes(found):
    return {(cause, charge): change for cause, _, _, charge, _, _, _, change in found.detail().rows}


def test_a_revised_file_is_one_cause_in_each_currency_and_every_table_adds_up(store):
    deliver(store, read("GU_1", NOON, 12) + f"\nGU_1,{NEXT_NOON},10.4\nGU_2,{NOON},10.1")
    issue(store, "second")
    by_cause, by_charge, by_unit, in_all = (table.rows for table in summary(store).tables())
    assert by_cause == [("EUR", READS, "3", "0", "190.00"), ("GBP", READS, "1", "0", "8.00")]
    assert by_charge == [
        ("PT_1", "EUR", "CIMB", "2", "220.00"),
        ("PT_1", "EUR", "CUNIMB", "1", "-30.00"),
        ("PT_2", "GBP", "CIMB", "1", "8.00"),
    ]
    assert by_unit == [("PT_1", "EUR", "GU_1", "3", "190.00"), ("PT_2", "GBP", "GU_2", "1", "8.00")]
    assert in_all == [("EUR", "3", "190.00"), ("GBP", "1", "8.00")]
    assert summary(store, "first", "second", "PT_2").tables()[0].rows == [
        ("GBP", "meter read from the admin's files", "1", "0", "8.00")
    ]


def test_changes_that_reach_one_day_are_each_the_cause_of_only_the_lines_that_they_move(store):
    deliver(store, read("GU_1", NOON, 12))
    deliver(store, f"unit,start,traded_mwh\nGU_1,{NOON},1")
    issue(store, "second", rules=DEARER + "\n[[imbalance.pug]]\nfrom = 2024-01-01\nvalue = 0.9")
    assert causes(summary(store)) == {
        (f"{READS}; traded quantity from file1.csv (delivery 3)", "CIMB"): "100.00",
        (f"imbalance.dog: 0.20 → 0.5 (Ours); {READS}", "CUNIMB"): "-75.00",
    }


def test_an_undo_is_seen_even_when_another_delivery_takes_its_place(store):
    deliver(store, read("GU_1", NOON, "10.2"))
    issue(store, "second")
    undo(store, 2, "analyst")
    issue(store, "third")
    deliver(store, read("GU_1", NOON, "10.3"))
    issue(store, "fourth")
    assert causes(summary(store, "second", "third")) == {
        ("meter read no longer from file1.csv (delivery 2)", "CIMB"): "-20.00"
    }
    assert causes(summary(store, "second", "fourth")) == {
        ("meter read from file1.csv (delivery 3)", "CIMB"): "10.00"
    }


def test_many_deliveries_of_one_kind_are_one_cause(store):
    for unit in ("GU_1", "GU_2"):
        for start in (NOON, NEXT_NOON):
            deliver(store, read(unit, start, "10.1"))
    issue(store, "second")
    assert [row[1] for row in summary(store).tables()[0].rows] == ["meter read from 4 deliveries"] * 2


def supposed(store, *files, rules=None, accounts=None):
    view = View(store, "first", accounts, discreet=bool(accounts))
    return WhatIf(view, sources(*files), rules and Overlay(rules, "ours.toml"))


def test_a_line_that_goes_pending_is_counted_as_such(store):
    by_cause = supposed(store, withdrawal("GU_1", NOON)).summary().tables()[0]
    assert by_cause.rows == [("EUR", "meter read from file1.csv", "1", "1", "-1000.00")]


def test_other_software_is_not_blamed_for_what_a_fact_moved(store):
    view = View(store, "first")
    view.run = dataclasses.replace(view.run, software="0.0.1")
    tried = WhatIf(view, sources(read("GU_1", NOON, "10.1")), None)
    assert causes(tried.summary()) == {("meter read from file1.csv", "CIMB"): "10.00"}


def test_a_participant_tries_prices_and_its_own_units_and_sees_only_its_own(store):
    own = f"{REGISTER}\nGU_1,PT_1,interconnector,2020-01-01,ROI,200"
    tried = supposed(store, f"start,price\n{NOON},101", own, accounts=["PT_1"])
    assert [(row.unit, row.change) for row in tried.moved] == [("GU_1", "10.00")]


def test_a_claim_to_anothers_unit_is_refused_as_one_to_no_unit_is(store):
    for unit in ("GU_2", "GU_9"):
        with pytest.raises(InputError, match=f"^file1.csv, row 2: {unit} is not one of your units$"):
            supposed(store, f"{REGISTER}\n{unit},PT_1,thermal,2023-01-01,NI,100", accounts=["PT_1"])


def test_the_buyer_of_a_unit_cannot_reach_back_into_the_sellers_time(embedded):
    deliver(embedded, *FILES, f"{REGISTER}\nGU_2,PT_1,interconnector,2024-01-11,NI,100")
    issue(embedded, "first")
    for file in (
        f"{REGISTER}\nGU_2,PT_1,interconnector,2024-01-05,NI,100",
        read("GU_2", NOON, 11),
        withdrawal("GU_2", NEXT_NOON),
    ):
        with pytest.raises(InputError, match="row 2: another account holds GU_2 at some time"):
            supposed(embedded, file, accounts=["PT_1"])
    tried = supposed(embedded, read("GU_2", NEXT_NOON, "10.1"), accounts=["PT_1"])
    assert [row.change for row in tried.moved] == ["4.00"]
