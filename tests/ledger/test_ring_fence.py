"""One reduction of 100 MW with no notice: €4,000 on 30 September 2011, and €7,000 from the next day."""

from datetime import date
from unittest.mock import patch

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.queries.views import View
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import balances
from semsettle.app.runs.voiding import void
from semsettle.charges.system_charges.levy import OFFSET
from semsettle.ledger.billing import events_after
from semsettle.market.periods import Span
from semsettle.market.rulebook import Rulebook
from semsettle.reports.osc import osc
from tests.charges.system_charge_files import declared, overlay, register
from tests.support.market import ingest, issue, money

HELD, MOVED = date(2011, 9, 30), date(2011, 10, 1)
BOTH = Span(HELD, MOVED)
AS_TOML = Rulebook.as_toml


@pytest.fixture
def store(embedded):
    rows = (f"{HELD}T12:00Z", 300, 0), (f"{MOVED}T12:00Z", 200, 0)
    ingest(embedded, register(), declared("availability", *rows, standing=400))
    return embedded


def where(store, run=None):
    """The balances of the ring-fenced account and of Imperfections."""
    found = {row[0]: row[4] for row in balances(store, run and store.runs.issued(run)).rows}
    return found.get("ring-fenced:EirGrid", "0.00"), found.get("imperfections", "0.00")


def reported(store, run):
    """Receipts, and what went on to Imperfections."""
    return osc(View(store, run).books(BOTH))[1].rows[2][4:]


def issue_with_no_switch(store, name):
    """As the first release did, whose rulebook had none."""

    def without(rulebook):
        entries = {name: dated for name, dated in rulebook.entries.items() if name != OFFSET.name}
        return AS_TOML(Rulebook(rulebook.definitions, entries))

    with patch.object(Rulebook, "as_toml", without):
        issue(store, name, BOTH)


def test_a_days_charges_move_on_only_once_the_switch_is_on(store):
    issue(store, "first", BOTH)
    assert where(store) == ("4000.00", "7000.00")
    assert reported(store, "first") == ("11000.00", "7000.00")


def test_a_run_with_the_switch_on_earlier_releases_what_was_held_and_bills_nobody(store):
    issue(store, "first", BOTH)
    issue(store, "released", BOTH, overlay(OFFSET.name, "true"))
    assert where(store, "released") == ("-4000.00", "4000.00")
    assert [it["type"] for it in events_after(store.database) if it["run"] == "released"] == ["run_end"]
    assert verify(store).findings == []


def test_a_run_from_before_the_switch_stays_whole_and_the_next_posts_the_correction_once(store):
    issue_with_no_switch(store, "old")
    statement = money(store, "old")
    assert where(store) == ("0.00", "11000.00")
    assert reported(store, "old") == ("11000.00", "11000.00")
    issue(store, "new", BOTH)
    issue(store, "again", BOTH)
    assert where(store, "new") == ("4000.00", "-4000.00")
    assert list(balances(store, store.runs.issued("again")).rows) == []
    assert money(store, "old") == statement
    assert verify(store).findings == []


@pytest.mark.parametrize(("revised", "left"), [(400, "0.00"), (375, "1000.00")])
@pytest.mark.parametrize("first", [issue_with_no_switch, lambda store, name: issue(store, name, BOTH)])
def test_a_reversal_comes_out_of_the_account_that_the_money_is_in(store, first, revised, left):
    first(store, "first")
    ingest(store, declared("availability", (f"{HELD}T12:00Z", revised, -1)))
    issue(store, "second", Span(HELD, HELD))
    assert where(store) == (left, "7000.00")
    assert verify(store).findings == []


def test_a_run_corrects_the_one_that_was_issued_while_it_waited(store):
    issue(store, "first", BOTH)
    waiting = start(store, "waiting", BOTH)
    issue(store, "released", BOTH, overlay(OFFSET.name, "true"))
    store.complete(waiting)
    assert where(store) == ("4000.00", "7000.00")


def test_the_report_of_a_run_counts_only_the_runs_days(store):
    issue(store, "first", Span(HELD, HELD))
    rows = {row[1]: row[3:] for row in osc(View(store, "first").books(BOTH))[0].rows}
    assert rows["Days settled"] == ("1", "0", "1")


def test_voiding_a_run_that_only_crossed_the_fence_takes_the_money_back(store):
    issue(store, "first", BOTH)
    move = f"[[{OFFSET.name}]]\nfrom = {HELD}\nvalue = true\n"
    issue(store, "moved", BOTH, move)
    assert where(store) == ("0.00", "11000.00")
    void(store, "moved", "ann")
    assert where(store) == ("4000.00", "7000.00")
    issue(store, "again", BOTH)
    assert (where(store), verify(store).findings) == (("4000.00", "7000.00"), [])


def test_the_switch_stands_again_after_an_until(store):
    issue(store, "first", BOTH, f"[[{OFFSET.name}]]\nfrom = 2011-09-01\nuntil = 2011-09-29\nvalue = true\n")
    assert where(store) == ("4000.00", "7000.00")
