"""Naming the version of a fact that gives the operator's amount, on the market of tests/support/market.py."""

import pytest

from semsettle.app.bills import other_versions
from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.views import View
from semsettle.gateway.bills.reading import read_bill
from tests.support.market import FILES, NEXT_NOON, NOON, deliver, issue, withdrawal

HEADER = "unit,start,metered_mwh,recorded"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """In the run, CIMB at the first noon is 1,020 for GU_1 and 800 for GU_2, whose second is pending."""
    with Embedded(tmp_path_factory.mktemp("store")) as store:
        deliver(store, *FILES)
        deliver(
            store, f"{HEADER}\nGU_1,{NOON},10.1,2024-01-19\nGU_1,{NOON},10.2,", withdrawal("GU_2", NEXT_NOON)
        )
        issue(store, "run")
        deliver(
            store,
            f"unit,start,metered_mwh\nGU_1,{NOON},10.4\nGU_2,{NEXT_NOON},10.3",
            f"start,price\n{NOON},200",
        )
        deliver(store, "unit,from,loss_factor\nGU_1,2023-01-01,0.5")
        yield store


def diagnosis(store, amount, unit="GU_1", start=NOON, by=By.LINE, account=None):
    bill = read_bill([("bill.csv", f"unit,charge,start,amount\n{unit},CIMB,{start},{amount}".encode())])
    view = View(store, "run", account and [account], discreet=bool(account))
    found = Reconciliation(view, bill, Matching(by))
    return next(line.diagnosis for line in found.unmatched if line.theirs)


@pytest.mark.parametrize("by", By)
def test_a_version_that_lost_is_named_with_its_day_file_and_row(store, by):
    assert diagnosis(store, 1010, by=by) == (
        "as if they used the meter read recorded on 19 January 2024 (file1.csv, row 2), "
        f"which did not count in the run: start={NOON} metered_mwh=10.1"
    )


@pytest.mark.parametrize(
    ("billed", "told"),
    [
        ((1040,), f"(file1.csv, row 2), which came after the run: start={NOON} metered_mwh=10.4"),
        ((2040,), f"(file2.csv, row 2), which came after the run: start={NOON} price=200"),
        ((510,), "loss_factor=0.5"),
        ((2080,), "(file1.csv, file2.csv, delivery 3), which came after the run"),
        ((412, "GU_2", NEXT_NOON), "metered_mwh=10.3"),
    ],
    ids=["a read", "a price", "a standing fact", "a whole delivery", "what a pending line lacked"],
)
def test_what_came_after_the_run_is_tried_too(store, billed, told):
    assert diagnosis(store, *billed).endswith(told)


def test_nothing_is_said_of_an_amount_that_no_version_gives(store):
    assert diagnosis(store, "1010.01") == ""


def test_a_participant_learns_no_file_and_nothing_of_anothers_unit(store):
    assert "(the admin's file, row 2)" in diagnosis(store, 1010, account="PT_1")
    assert "(the admin's file)" in diagnosis(store, 2080, account="PT_1")
    assert "price=200" in diagnosis(store, 1600, "GU_2")
    assert {diagnosis(store, amount, "GU_2", account="PT_1") for amount in (1600, 800, "0.01")} == {""}


def test_a_difference_beyond_the_bound_says_that_it_was_not_tried(store, monkeypatch):
    monkeypatch.setattr(other_versions, "MOST_DIFFERENCES", 1)
    assert diagnosis(store, 1010).startswith("not tried")
