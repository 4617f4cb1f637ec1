from semsettle.market.lines import LineGroup
from semsettle.market.totals import added, totals_of
from semsettle.reports.summary import by_account, by_charge, by_note, statement_totals, summary


def group(charge, account, currency, status, note, *numbers):
    quantities, amounts = zip(*numbers, strict=True)
    return LineGroup(charge, account, currency, status, note, range(len(numbers)), quantities, amounts)


TOTALS = added(
    totals_of(
        [
            group("UNIMP", "PT_1", "EUR", "ok", "", ("1.000", "0.10"), ("2.000", "0.20")),
            group("UNIMP", "PT_1", "EUR", "ok", "", ("0.500", "199.70")),
            group("UNIMP", "PT_1", "EUR", "estimated", "loss factor taken as 1", ("-4.000", "-100.00")),
            group("UNIMP", "PT_1", "EUR", "pending", "no price", ("", "")),
            group("UNIMP", "PT_2", "GBP", "pending", "no exchange rate", ("9.000", ""), ("1.000", "")),
            group("DQ", "PT_1", "", "ok", "", ("150.000", "")),
        ]
    )
)


def test_charges_are_totalled_by_currency_and_pending_lines_add_nothing():
    assert by_charge(TOTALS).rows == [
        ("DQ", "1", "0", "0", "150.000", "", "", "assumed"),
        ("UNIMP", "5", "1", "1", "-0.500", "100.00", "EUR", "assumed"),
        ("UNIMP", "2", "0", "2", "", "", "GBP", "assumed"),
    ]


def test_an_account_with_only_pending_lines_has_no_amount_rather_than_zero():
    assert by_account(TOTALS).rows == [
        ("PT_1", "5", "1", "1", "100.00", "EUR"),
        ("PT_2", "2", "0", "2", "", "GBP"),
    ]


def test_causes_come_pending_first_and_then_the_commonest_first():
    assert by_note(TOTALS).rows == [
        ("pending", "2", "no exchange rate"),
        ("pending", "1", "no price"),
        ("estimated", "1", "loss factor taken as 1"),
    ]


def test_a_statement_shows_the_change_and_the_share_of_the_gross_that_is_estimated():
    rows = statement_totals(TOTALS, {("PT_1", "EUR", "UNIMP"): 2500}).rows
    figures = ("5", "1", "1", "100.00", "75.00", "25.00", "33.33", "100.00")
    assert rows[:2] == [("PT_1", "EUR", "UNIMP", *figures), ("PT_1", "EUR", "TOTAL", *figures)]


def test_estimates_that_cancel_out_still_count_towards_the_share():
    estimated = group("UNIMP", "PT_1", "EUR", "estimated", "why", ("1.000", "10.00"), ("-1.000", "-10.00"))
    totals = totals_of([estimated, group("UNIMP", "PT_1", "EUR", "ok", "", ("6.000", "60.00"))])
    assert statement_totals(totals, {}).rows[0][-2] == "25.00"


def test_a_charge_that_has_vanished_still_shows_its_reversal():
    rows = statement_totals([], {("PT_1", "EUR", "CIMB"): -700}).rows
    assert rows[0] == ("PT_1", "EUR", "CIMB", "0", "0", "0", "0.00", "7.00", "-7.00", "", "")


def test_no_lines_give_empty_tables():
    assert [table.rows for table in summary([])] == [[], [], []]
