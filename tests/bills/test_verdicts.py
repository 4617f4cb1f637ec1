"""Verdicts, scopes and summaries, on the market of tests/support/market.py unless it is summer."""

from datetime import date
from decimal import Decimal

import pytest

from semsettle.app.bills import matching
from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.queries.views import View
from semsettle.app.runs.statements import statement_lines
from semsettle.market.errors import SemsettleError
from semsettle.market.lines import Row
from semsettle.reports.export import csv_chunks
from tests.bills.summer import PLANTED, RIGHT, bill, differences, reconciled, written
from tests.support.market import FILES, NEXT_NOON, NOON, ingest, issue, withdrawal

HEADER = "unit,charge,start,amount"
FIRST = RIGHT[0].utc


def ours(amount, start=NOON, account="PT_1", status="ok", note=""):
    return Row(account, "GU_1", "CIMB", start, "1.000", amount, "EUR", status, note)


def verdicts(text, rows, *columns, **choices):
    found = matching.matched(bill(text), rows, Matching(**choices))
    return [(it.verdict, *(getattr(it, column) for column in columns)) for it in found]


@pytest.mark.parametrize(("account", "currency"), [("PT_B", "EUR"), ("PT_1", "GBP"), ("PT_B", "GBP")])
def test_another_account_or_currency_never_matches(account, currency):
    text = f"{HEADER},account,currency\nGU_1,CIMB,{NOON},200.00,{account},{currency}"
    assert sorted(verdicts(text, [ours("200.00")], "account", "currency", "difference", "note")) == [
        ("missing", "PT_1", "EUR", "-200.00", f"the bill has this line for {account} in {currency}"),
        ("unexpected", account, currency, "200.00", "we have this line for PT_1 in EUR"),
    ]


def test_a_sign_is_a_currency():
    assert verdicts(f"{HEADER}\nGU_1,CIMB,{NOON},€200.00", [ours("200.00")]) == [("matched",)]
    assert len(verdicts(f"{HEADER}\nGU_1,CIMB,{NOON},£200.00", [ours("200.00")])) == 2


def test_rows_of_one_line_add_up():
    text = "\n".join((HEADER, *(f"GU_1,CIMB,{NOON},{amount}" for amount in (200, -200, "210.10"))))
    assert verdicts(text, [ours("210.10")], "theirs") == [("matched", "210.10")]


def test_a_day_with_a_pending_line_is_unchecked_and_shows_no_partial_sum():
    rows = [ours("200.00"), ours("", "2024-01-10T13:00:00Z", status="pending", note="no price")]
    found = verdicts(f"{HEADER}\nGU_1,CIMB,2024-01-10,200", rows, "ours", "difference", "note", by=By.DAY)
    assert found == [("unchecked", "", "", "no price")]


def test_a_daily_total_without_an_account_covers_a_day_on_which_the_unit_was_sold():
    rows = [ours("200.00"), ours("50.00", "2024-01-10T13:00:00Z", "PT_B")]
    assert verdicts(f"{HEADER}\nGU_1,CIMB,2024-01-10,250", rows, "ours", by=By.DAY) == [("matched", "250.00")]


def test_the_units_can_be_matched_a_few_at_a_time(summer, monkeypatch):
    monkeypatch.setattr(matching, "_LINES_AT_ONCE", 48)
    assert differences(reconciled(summer, written())) == PLANTED


def test_a_pending_line_that_the_bill_leaves_out_is_no_all_clear(embedded):
    ingest(embedded, *FILES)
    ingest(embedded, withdrawal("GU_1", NEXT_NOON))
    issue(embedded, "july")
    found = reconciled(embedded, f"{HEADER}\nGU_1,CIMB,{NOON},1000", units=("GU_1",), charges=("CIMB",))
    assert [(it.verdict, it.start) for it in found.comparisons] == [
        ("unchecked", NEXT_NOON),
        ("matched", NOON),
    ]
    assert not found.is_all_clear
    assert found.headline().startswith("Not clear: 1 matched, 0 differences, 1 unchecked. The scope left out")


@pytest.mark.parametrize("accounts", [None, ["PT_B"]])
def test_a_run_matches_its_own_statement_after_a_sale(embedded, accounts):
    ingest(embedded, *FILES)
    issue(embedded, "before")
    ingest(embedded, "unit,participant,kind,valid_from,capacity_mw\nGU_1,PT_B,interconnector,2024-01-01,100")
    issue(embedded, "july")
    statement = b"".join(csv_chunks(statement_lines(embedded, embedded.runs.issued("july"))))
    assert b"reversed" in statement
    found = reconciled(embedded, statement, accounts=accounts)
    assert (found.is_all_clear, found.bill.warnings) == (True, [])
    assert [it.ours for it in found.comparisons if it.account == "PT_B"] == ["1000.00", "500.00"]


def test_what_cannot_be_compared_is_unchecked(summer):
    more = f"\nGU_2,CFC,{FIRST},500\nGU_1,CDIFFCDA,{FIRST},0\nGU_1,CIMB,2024-07-17T10:00Z,7\n,VAT,,3"
    found = reconciled(summer, written(lines=RIGHT) + more)
    assert [
        (it.account, it.charge, it.theirs, it.difference, it.currency, it.note) for it in found.unmatched
    ] == [
        ("PT_2", "CFC", "500.00", "", "GBP", "we do not cover this charge"),
        ("PT_1", "CIMB", "7.00", "", "EUR", "outside the run's days"),
        ("", "VAT", "3.00", "", "", "we do not cover this charge"),
        ("PT_1", "CDIFFCDA", "0.00", "", "EUR", "we do not cover this charge"),
    ]
    assert (len(found.differences), len(found.unchecked), found.is_all_clear) == (0, 4, False)


def test_what_a_scope_leaves_out_is_counted_and_an_empty_scope_clears_nothing(summer):
    found = reconciled(summer, written(), units=("GU_3",), last=date(2024, 7, 15))
    assert found.headline() == (
        "All clear: 48 matched, 0 differences, 0 unchecked. "
        "The scope left out 240 of the bill's lines and 240 of ours."
    )
    assert not reconciled(summer, written(), first=date(2025, 1, 1)).is_all_clear
    with pytest.raises(SemsettleError, match="no unit 'gu1'; did you mean GU_1"):
        reconciled(summer, written(), units=("gu1",))


def test_summaries_keep_each_currency_apart(summer):
    more = f"\nGU_1,CUNIMB,{FIRST},-5\nGU_2,CUNIMB,{FIRST},-7\nGU_9,CUNIMB,{FIRST},-9\nGU_1,CFC,{FIRST},4"
    found = reconciled(summer, written(lines=RIGHT) + more)
    assert [row for row in found.comparisons.by_verdict().rows if row[0] == "unexpected"] == [
        ("unexpected", currency, "1", "", amount, amount)
        for currency, amount in (("", "-9.00"), ("EUR", "-5.00"), ("GBP", "-7.00"))
    ]
    pounds = f"{sum(it.amount for it in RIGHT if it.unit == 'GU_2'):.2f}"
    rows = found.comparisons.by_charge_and_unit().rows
    assert ("CIMB", "GU_2", "GBP", "96", "0", "0", pounds, pounds, "0.00") in rows
    assert ("CFC", "GU_1", "EUR", "0", "0", "1", "", "", "") in rows


def test_a_participant_learns_nothing_of_anothers_unit(summer):
    def told(unit):
        text = f"{HEADER}\n{unit},CIMB,{RIGHT[96].utc},{RIGHT[96].amount}"
        found = reconciled(summer, text, accounts=["PT_1"], discreet=True)
        return (
            [it._replace(unit="") for it in found.comparisons.of("unexpected")],
            found.left_out,
            found.hints,
        )

    assert told("GU_2") == told("GU_9")
    assert [(it.account, it.currency, Decimal(it.theirs)) for it in told("GU_2")[0]] == [
        ("", "", RIGHT[96].amount)
    ]


def test_a_holder_of_two_accounts_can_check_one_of_them(summer):
    view = View(summer, "july", ["PT_1"], discreet=True, own=["PT_1", "PT_2"])
    found = Reconciliation(view, bill(written(lines=RIGHT)))
    assert (found.is_all_clear, found.left_out) == (True, (96, 96))
