from dataclasses import replace
from datetime import date

import pytest

from semsettle.market.rulebook import built_in
from semsettle.market.tables import status_of
from semsettle.reports.catalogue import REPORTS
from semsettle.reports.osc import due_date
from tests.support.facts import settlement

FILES = (
    """
    unit,participant,kind,valid_from,jurisdiction,por_mw,sor_mw
    GU_1,PT_1,thermal,2009-01-01,ROI,20,20
    GU_2,PT_2,thermal,2009-01-01,NI,,
    """,
    """
    unit,issued,effective,parameter,value,reason
    GU_1,2009-01-01,2009-02-01,availability,400,
    GU_1,2010-07-01,2010-08-10T12:00Z,por,10,
    GU_1,2010-07-01,2010-08-10T13:00Z,por,20,
    GU_1,2010-07-01,2010-08-10T12:00Z,sor,0,
    GU_1,2010-07-01,2010-08-10T13:00Z,sor,20,
    GU_1,2010-07-31T23:30Z,2010-07-31T23:30Z,availability,350,
    GU_2,2009-01-01,2009-02-01,availability,400,
    GU_2,2010-08-10T12:00Z,2010-08-10T12:00Z,availability,300,forced
    GU_2,2010-10-10T12:00Z,2010-10-10T12:00Z,availability,200,forced
    """,
    """
    unit,time,output_mw
    GU_1,2010-10-05T12:00:00Z,200
    GU_1,2010-10-05T12:00:01Z,0
    """,
)


def books(*more, rules=None):
    return settlement(*FILES, *more, first="2010-08-01", last="2010-10-31", rules=rules).books()


def by_item(books):
    return {row[1]: row[3:] for row in REPORTS["osc"].tables(books)[0].rows}


def test_the_first_table_has_the_papers_rows_by_irish_month_and_in_euro():
    table = REPORTS["osc"].tables(books())[0]
    assert table.columns == ("table", "item", "measure", "Aug 10", "Sep 10", "Oct 10", "Total")
    rows = by_item(books())
    assert rows["Direct Trips"] == ("0", "0", "1", "1")
    assert rows["Trip Charges"] == ("0.00", "0.00", "10873.13", "10873.13")
    # 50 MW × €20, and £1,700 back at 0.85
    assert rows["SNDs"] == ("3000.00", "0.00", "0.00", "3000.00")
    assert rows["GPI Reserve"] == ("3.60", "0.00", "0.00", "3.60")
    assert rows["All charges"] == ("3003.60", "0.00", "10873.13", "13876.73")
    assert rows["Estimated lines, included"] == ("1", "0", "0", "1")
    assert rows["Pending lines, not included"] == ("0", "0", "1", "1")
    assert rows["Settlement due"] == ("2010-10-05", "2010-11-05", "2010-12-03", "")
    assert [row[0] for row in table.rows].count("3.3") == 11


def test_pounds_go_back_at_the_rate_of_their_own_day():
    rates = "date,eur_gbp\n2010-08-10,0.8\n2010-10-10,0.9"
    rules = '[[osc.exchange_method]]\nfrom = 2010-02-01\nvalue = "daily"'
    assert by_item(books(rates, rules=rules))["SNDs"] == ("3000.00", "0.00", "4000.00", "7000.00")


def test_each_operator_passes_on_its_receipts_in_its_own_currency_from_the_day_of_the_switch():
    rules = "[[osc.offset_imperfections]]\nfrom = 2010-08-10\nvalue = true"
    rows = REPORTS["osc"].tables(books(rules=rules))[1].rows
    assert ("EirGrid", "Aug 10", "2010-10-05", "EUR", "1003.60", "3.60") in rows
    assert ("EirGrid", "Total", "", "EUR", "11876.73", "10876.73") in rows
    assert ("SONI", "Total", "", "GBP", "1700.00", "1700.00") in rows
    assert {row[5] for row in REPORTS["osc"].tables(books())[1].rows} == {"0.00"}


def test_the_report_says_how_many_of_each_months_days_it_holds():
    rows = by_item(settlement(*FILES, first="2010-08-25", last="2010-09-02").books())
    assert rows["Days settled"] == ("7", "2", "9")
    assert rows["Days in the month"] == ("31", "30", "61")
    only_days_with_facts = replace(settlement(*FILES).books(), span=books().span)
    assert by_item(only_days_with_facts)["Days settled"] == ("2", "0", "2", "4")


def test_a_participant_sees_only_its_own_charges():
    assert by_item(replace(books(), accounts={"PT_2"}))["All charges"] == (
        "2000.00",
        "0.00",
        "0.00",
        "2000.00",
    )


def test_with_no_days_the_report_has_no_months():
    assert by_item(settlement(FILES[0]).books())["All charges"] == ("0.00",)


@pytest.mark.parametrize(
    ("month_end", "due"),
    [
        (date(2010, 2, 28), date(2010, 4, 6)),  # past St Patrick's Day and Easter Monday
        (date(2011, 3, 31), date(2011, 5, 9)),  # past Easter Monday and the May holiday
        (date(2012, 8, 31), date(2012, 10, 5)),
    ],
)
def test_settlement_is_due_twenty_five_working_days_after_the_month(month_end, due):
    assert due_date(month_end, built_in()) == due


def test_receipts_that_leave_out_a_pending_line_are_marked():
    rows = REPORTS["osc"].tables(books())[1].rows
    assert [row[1] for row in rows if status_of(row[4]) == "incomplete"] == ["Oct 10", "Total"]
