from dataclasses import replace

from semsettle.reports.chp import chp
from tests.support.facts import settlement

UNITS = """
    unit,participant,kind,valid_from,trading_since,capacity_mw
    SUP,P1,chp_supplier,2001-01-01,2003-01-01,
    GEN,P2,chp_generator,2001-01-01,2003-01-01,1
"""
SUPPLY = """
    unit,start,purchases_mwh,imports_mwh,top_up_mwh,demand_mwh,sales_mwh,exports_mwh
    SUP,2003-03-01,50,30,25,60,30,10
    SUP,2004-03-01,100,0,0,90,0,0
"""


def report(*files, first, last=None, accounts=None):
    books = replace(settlement(*files, first=first, last=last).books(), accounts=accounts)
    return [list(table.rows) for table in chp(books)]


def test_the_certificate_has_the_years_sources_uses_verdict_and_due_date():
    rows, _ = report(UNITS, SUPPLY, first="2003-12-31", accounts={"P1"})
    assert {row[:6] for row in rows} == {
        ("P1", "SUP", "2003-01-01", "2003-12-31", "not compliant", "2004-03-31")
    }
    items = {row[6]: row[7] for row in rows}
    wanted = ("sources", "uses", "non-CHP top-up", "margin", "CHP_BALANCE", "CHP_TOP_UP_LIMIT")
    assert [items[name] for name in wanted] == ["80.000", "100.000", "5.000", "3.000", "-22.000", "75.000"]
    assert "still needed" not in items


def test_a_running_year_that_began_before_the_span_says_what_is_still_needed():
    _, verdicts = report(UNITS, SUPPLY, first="2004-06-01")
    assert verdicts == [
        ("P1", "SUP", "2004-01-01", "2004-12-31", "not compliant so far", "2005-04-01", "12.000"),
        ("P2", "GEN", "2004-01-01", "2004-12-31", "pending", "", ""),
    ]


def test_a_generator_needs_the_larger_of_its_two_shortfalls():
    generation = "unit,start,tradable_mwh,sales_mwh,top_up_mwh,spill_mwh\nGEN,2003-03-01,100,900,750,0"
    _, (verdict,) = report(UNITS, generation, first="2003-03-01", accounts={"P2"})
    assert verdict[-1] == "99.200"  # 900 − 100 − 8 % of 8,760


def test_data_from_a_unit_that_is_not_registered_is_not_passed_over():
    (row,), _ = report(SUPPLY, first="2003-01-01", last="2003-06-01")
    assert (row[1], row[4], row[-1]) == ("SUP", "pending", "not registered as a CHP supplier")
