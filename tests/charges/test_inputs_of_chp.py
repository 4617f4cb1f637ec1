"""What each CHP test says when an input is absent, has a hole, is old, is a placeholder, or changes."""

from datetime import date

import pytest

from semsettle.charges.chp.family import CHP
from semsettle.market.batches import opening
from semsettle.market.errors import InputError
from semsettle.reports.chp import chp
from semsettle.reports.gaps import gaps
from tests.support.facts import lines, settlement, sources
from tests.support.incremental import batches_of, deliver


def table(header, rows):
    return "\n".join([f"unit,{header}", *(f"C,{row}" for row in rows)])


def register(*rows):
    return table("participant,kind,valid_from,trading_since,capacity_mw", rows)


def supply(*rows):
    return table("start,purchases_mwh,imports_mwh,top_up_mwh,demand_mwh,sales_mwh,exports_mwh", rows)


def generation(*rows):
    return table("start,tradable_mwh,sales_mwh,top_up_mwh,spill_mwh", rows)


def reconciled(*rows):
    return table("start,settled,reconciled_mwh", rows)


def ok(*quantities):
    return [(mwh, "ok", "not compliant" if mwh[0] == "-" else "compliant") for mwh in quantities]


def estimated(note, *quantities):
    return [(mwh, "estimated", f"{verdict}: {note}") for mwh, _, verdict in ok(*quantities)]


def pending(note, count=2):
    return [("", "pending", note)] * count


SUPPLIER = "P,chp_supplier,2000-01-01,2005-01-01,"
GENERATOR = "P,chp_generator,2000-01-01,2005-01-01,1"
BOUGHT = supply("2005-03-01,210,0,0,200,0,0")  # 210 − (200 − 10) = 20; the limit is 200
MADE = generation("2005-03-01,100,300,50,10")  # the margin is 8 % of 8,760 = 700.8
SALES, TOP_UP = "500.800", "660.800"
KIND, REDATED = "the unit's kind changes in the year", "the register has more than one trading_since"
EARLY, RESIZED = "CHP data dated before trading_since", "capacity_mw changes in the year"

# The lines of 2005, in order of charge: CHP_BALANCE, CHP_GEN_SALES, CHP_GEN_TOP_UP, CHP_TOP_UP_LIMIT.
ONE_YEAR = {
    "supply has holes": ([register(SUPPLIER), BOUGHT], ok("20.000", "200.000")),
    "supply is absent": ([register(SUPPLIER)], pending("no CHP data in the year")),
    "supply is old": (
        [register("P,chp_supplier,2000-01-01,2001-01-01,"), supply("2004-03-01,1,0,0,1,0,0")],
        pending("no CHP data in the year"),
    ),
    "supply is all zeros": ([register(SUPPLIER), supply("2005-03-01,0,0,0,0,0,0")], ok("0.000", "0.000")),
    "supply is revised": (
        [register(SUPPLIER), BOUGHT, supply("2005-03-01,180,0,0,200,0,0")],
        ok("-10.000", "200.000"),
    ),
    "supply is before trading": ([register("P,chp_supplier,2000-01-01,2006-01-01,"), BOUGHT], pending(EARLY)),
    "generation has holes": ([register(GENERATOR), MADE], ok(SALES, TOP_UP)),
    "generation is absent": ([register(GENERATOR)], pending("no CHP data in the year")),
    "generation is all zeros": (
        [register(GENERATOR), generation("2005-03-01,0,0,0,0")],
        ok("700.800", "700.800"),
    ),
    "generation is before trading": (
        [register("P,chp_generator,2000-01-01,2006-01-01,1"), MADE],
        pending(EARLY),
    ),
    "a reconciliation is alone": (
        [register(SUPPLIER), reconciled("2005-03-01,2005-04-01,20")],
        pending("no CHP data in the year"),
    ),
    "a reconciliation is in time": (
        [register(SUPPLIER), BOUGHT, reconciled("2005-03-01,2005-04-01,20")],
        ok("1.000", "220.000"),
    ),
    "a reconciliation is late": (
        [register(SUPPLIER), BOUGHT, reconciled("2005-03-01,2006-01-01,20")],
        ok("20.000", "200.000"),
    ),
    "a reconciliation is before trading": (
        [register("P,chp_supplier,2000-01-01,2006-01-01,"), reconciled("2005-03-01,2006-02-01,20")],
        pending(EARLY),
    ),
    "the register is absent": ([BOUGHT], pending("not registered as a CHP supplier")),
    "the register starts late": (
        [register("P,chp_supplier,2005-06-01,2005-01-01,"), BOUGHT],
        ok("20.000", "200.000"),
    ),
    "the register starts after the year": (
        [register("P,chp_supplier,2006-06-01,2005-01-01,"), BOUGHT],
        pending("not registered as a CHP supplier"),
    ),
    "the kind has lapsed": (
        [register("P,chp_supplier,2000-01-01,2001-01-01,", "P,thermal,2004-01-01,,"), BOUGHT],
        pending("not registered as a CHP supplier"),
    ),
    "the kind changes": (
        [register(GENERATOR, "P,thermal,2005-07-01,,"), MADE],
        estimated(KIND, SALES, TOP_UP),
    ),
    "the kind changes to the other": (
        [register(GENERATOR, "P,chp_supplier,2005-02-01,2005-01-01,"), MADE, BOUGHT],
        [
            *pending("not registered as a CHP supplier", 1),
            *estimated(KIND, SALES, TOP_UP),
            *pending("not registered as a CHP supplier", 1),
        ],
    ),
    "the participant changes": (
        [register(SUPPLIER, "Q,chp_supplier,2005-07-01,2005-01-01,"), BOUGHT],
        ok("20.000", "200.000"),
    ),
    "trading_since is absent": (
        [register("P,chp_supplier,2000-01-01,,"), BOUGHT],
        pending("no trading_since in the register"),
    ),
    "trading_since is absent, and the data is before the row": (
        [register("P,chp_supplier,2006-01-01,,"), BOUGHT],
        pending("no trading_since in the register"),
    ),
    "trading_since has a hole": (
        [register(SUPPLIER, "P,chp_supplier,2005-07-01,,"), BOUGHT],
        ok("20.000", "200.000"),
    ),
    "trading_since changes": (
        [register(SUPPLIER, "P,chp_supplier,2005-07-01,2006-02-01,"), BOUGHT],
        estimated(REDATED, "20.000", "200.000"),
    ),
    "capacity is absent": ([register(GENERATOR[:-1]), MADE], pending("no capacity_mw in the register")),
    "capacity has a hole": (
        [register(GENERATOR, "P,chp_generator,2005-07-01,2005-01-01,"), MADE],
        estimated(RESIZED, SALES, TOP_UP),
    ),
    "capacity is a placeholder": (
        [register(GENERATOR[:-1] + "0"), MADE],
        estimated("capacity_mw is 0", "-200.000", "-40.000"),
    ),
    "capacity changes": (
        [register(GENERATOR, "P,chp_generator,2005-07-01,2005-01-01,2"), MADE],
        estimated(RESIZED, SALES, TOP_UP),
    ),
    "capacity changes after the year": (
        [register(GENERATOR, "P,chp_generator,2006-01-01,2005-01-01,2"), MADE],
        ok(SALES, TOP_UP),
    ),
}

LATER = supply("2006-03-01,300,0,0,200,0,0")
SHORT = supply("2005-03-01,160,0,0,200,0,0")  # 160 − 190
INTERRUPTED = register(SUPPLIER, "P,thermal,2005-07-01,,", "P,chp_supplier,2005-08-01,2005-01-01,")

SECOND_YEAR = {
    "the first is absent": ([register(SUPPLIER)], pending("no CHP data in the first year", 1)),
    "the first complied": ([register(SUPPLIER), BOUGHT], ok("110.000")),
    "the first fell short": ([register(SUPPLIER), SHORT], ok("70.000")),
    "the first complied, on an estimate": ([INTERRUPTED, BOUGHT], estimated(KIND, "110.000")),
    "the first fell short, on an estimate": ([INTERRUPTED, SHORT], estimated(KIND, "70.000")),
}


def said(rows):
    return [(row.quantity, row.status, row.note) for row in rows]


@pytest.mark.parametrize(("files", "expected"), ONE_YEAR.values(), ids=ONE_YEAR)
def test_each_input_of_a_year(files, expected):
    assert said(lines(*files, charge="CHP", first="2005-01-01", last="2005-12-31")) == expected


@pytest.mark.parametrize(("files", "expected"), SECOND_YEAR.values(), ids=SECOND_YEAR)
def test_the_first_year_as_an_input_of_the_second(files, expected):
    rows = lines(*files, LATER, charge="CHP", first="2006-01-01", last="2006-12-31")
    assert said(rows) == [*expected, *ok("200.000")]


@pytest.mark.parametrize("file", [supply("2005-03-01,210,,0,200,0,0"), generation("2005-03-01,1,1,,1")])
def test_an_empty_volume_is_refused_and_never_zero(file):
    with pytest.raises(InputError):
        sources(file)


def test_a_margin_that_changes_inside_a_year_waits_for_the_next():
    rules = "[[chp.supplier_margin]]\nfrom = 2005-02-01\nvalue = 0.5"
    rows = lines(register(SUPPLIER), BOUGHT, first="2005-01-01", last="2005-12-31", rules=rules)
    assert said(rows) == ok("20.000", "200.000")


def test_any_later_day_ends_a_year():
    rows = lines(register(SUPPLIER), SHORT, LATER, charge="CHP_BALANCE")
    assert said(rows) == [*ok("-30.000"), ("70.000", "estimated", "compliant so far: the year is running")]
    _, verdicts = chp(settlement(register(SUPPLIER), SHORT, LATER).books())
    assert [(row[4], row[6]) for row in verdicts.rows] == [
        ("not compliant", ""),
        ("compliant so far", "0.000"),
    ]


@pytest.mark.parametrize("day", [date(2005, 12, 31), date(2006, 1, 2), date(2009, 6, 1)])
def test_a_later_opening_reaches_the_earlier_years_line(day):
    rows = deliver(CHP, [batches_of(sources(register(SUPPLIER), SHORT)), opening(day).batches])
    assert said(row for row in rows if row.start.startswith("2005")) == ok("-30.000", "200.000")


def test_data_before_trading_is_its_participants_and_is_in_the_reports():
    files = (register("P,chp_supplier,2005-06-01,2005-06-01,"), BOUGHT)
    assert {(row.account, row.start) for row in lines(*files)} == {("P", "2005-03-01T00:00:00Z")}
    books = settlement(*files).books()
    assert [(row[0], row[4], row[-1]) for row in chp(books)[0].rows] == [("P", "pending", EARLY)]
    assert EARLY in [row[3] for row in gaps(books)[0].rows]


def test_the_report_says_how_many_periods_a_year_has_and_why_it_is_estimated():
    items, _ = chp(settlement(INTERRUPTED, BOUGHT, first="2005-12-31").books())
    [note] = [row[-1] for row in items.rows if row[6] == "CHP_BALANCE"]
    assert note == f"compliant, over 1 of the year's 17,520 periods; estimated: {KIND}"
