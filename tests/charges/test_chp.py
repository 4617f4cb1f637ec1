from datetime import date, timedelta

import pytest
from hypothesis import given, settings

from semsettle.charges.chp.family import CHP
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import sorted_rows
from semsettle.processor.loop import Processor
from tests.support.facts import lines, settlement, sources, workings
from tests.support.incremental import (
    assert_every_line_is_explained,
    assert_order_does_not_matter,
    batches_of,
    deliver,
    randoms,
)

REGISTER = "unit,participant,kind,valid_from,trading_since,capacity_mw"
SUPPLY = "unit,start,purchases_mwh,imports_mwh,top_up_mwh,demand_mwh,sales_mwh,exports_mwh"
GENERATION = "unit,start,tradable_mwh,sales_mwh,top_up_mwh,spill_mwh"
RECONCILED = "unit,start,settled,reconciled_mwh"


def table(header, *rows):
    return "\n".join([header, *(f"C,{row}" for row in rows)])


def registered(kind="supplier", since="2003-01-01", valid_from="2001-01-01", capacity=""):
    return table(REGISTER, f"P,chp_{kind},{valid_from},{since},{capacity}")


def quantities(*files, charge="CHP", first="2003-01-01", last="2003-12-31", **options):
    return [
        row.quantity or row.note for row in lines(*files, charge=charge, first=first, last=last, **options)
    ]


def rule(name, value, start="2003-01-01"):
    return f"[[chp.{name}]]\nfrom = {start}\nvalue = {value}"


SPILLS_FIRST = table(SUPPLY, "2003-03-01,100,0,0,0,0,0", "2003-09-01,0,0,100,100,0,0")
SHORT_FIRST = table(
    SUPPLY, "2003-03-01,80,0,20,100,0,0", "2004-03-01,120,0,0,100,0,0", "2005-03-01,100,0,0,100,0,0"
)


@pytest.mark.parametrize(
    ("supply", "balance", "note", "limit"),
    [
        (table(SUPPLY, "2003-03-01,100,0,5,100,0,0"), "0.000", "compliant", "95.000"),
        (table(SUPPLY, "2003-03-01,100,0,90,100,0,0"), "-85.000", "not compliant", "10.000"),
        (SPILLS_FIRST, "5.000", "compliant", "0.000"),
    ],
)
def test_the_papers_three_suppliers(supply, balance, note, limit):
    rows = lines(registered(), supply, first="2003-01-01", last="2003-12-31")
    assert [(row.quantity, row.status, row.note) for row in rows] == [
        (balance, "ok", note),
        (limit, "ok", "compliant"),
    ]


def test_the_old_equation_fails_the_supplier_that_spills_first():
    assert quantities(registered(), SPILLS_FIRST, rules=rule("top_up_counted", '"all"'))[0] == "-95.000"


def test_the_margin_is_of_demand_alone_and_imports_are_sources():
    # 50 + 30 − (25 − 20) − (100 − 3)
    assert quantities(registered(), table(SUPPLY, "2003-03-01,50,30,25,60,30,10")) == ["-22.000", "75.000"]


def test_a_first_year_shortfall_is_made_good_in_the_second_year_only_with_no_margin():
    options = {"charge": "CHP_BALANCE", "last": "2005-12-31"}
    assert quantities(registered(), SHORT_FIRST, **options) == ["-15.000", "5.000", "5.000"]
    kept = rule("margin_after_shortfall", "true")
    assert quantities(registered(), SHORT_FIRST, rules=kept, **options)[1] == "10.000"


def test_the_shortfall_carried_is_the_one_under_the_first_years_own_rules():
    wider = rule("supplier_margin", 0.5, start="2004-01-01")
    options = {"charge": "CHP_BALANCE", "last": "2005-12-31", "rules": wider}
    assert quantities(registered(), SHORT_FIRST, **options) == ["-15.000", "5.000", "50.000"]
    kept = f"{wider}\n{rule('margin_after_shortfall', 'true')}"
    why = workings(settlement(registered(), SHORT_FIRST, rules=kept), "C", "CHP_BALANCE", "2004-01-01T00:00Z")
    assert {it.text for it in why.parameters.values() if it.parameter == "chp.supplier_margin"} == {
        "0.05",
        "0.5",
    }
    assert [fact.kind for fact in why.evidence()] == ["register", "chp_supply", "chp_supply"]


@pytest.mark.parametrize(
    ("settled", "balances", "limits"),
    [
        ("2004-04-30T22:59Z", ["86.000", "105.000"], ["120.000", "100.000"]),
        ("2004-04-30T23:00Z", ["105.000", "86.000"], ["100.000", "120.000"]),
    ],
)
def test_a_reconciliation_settled_after_the_years_last_month_moves_to_the_next_year(
    settled, balances, limits
):
    supply = table(SUPPLY, "2003-06-01,200,0,0,100,0,0", "2004-06-01,200,0,0,100,0,0")
    files = (registered(since="2003-04-10"), supply, table(RECONCILED, f"2003-06-01,{settled},20"))
    assert quantities(*files, last="2005-04-09") == balances + limits


def test_a_reconciliation_does_not_excuse_a_periods_top_up():
    files = (table(SUPPLY, "2003-06-01,100,0,20,100,0,0"), table(RECONCILED, "2003-06-01,2003-07-01,20"))
    assert quantities(registered(), *files)[0] == "-34.000"


def test_a_generators_margin_counts_the_hours_of_a_leap_year():
    generation = table(GENERATION, "2003-06-01,1000,3000,1500,100", "2004-06-01,1000,3000,1500,100")
    files = (registered("generator", capacity=2), generation)
    assert quantities(*files, last="2004-12-31") == ["-598.400", "-594.560", "1.600", "5.440"]
    assert quantities(*files, rules=rule("generator_margin_of", '"tradable"')) == ["-1920.000", "-1320.000"]


def test_a_year_is_estimated_until_its_last_day_opens():
    row, _ = lines(registered(), SPILLS_FIRST, first="2003-01-01", last="2003-12-30")
    assert (row.status, row.note) == ("estimated", "compliant so far: the year is running")


@pytest.mark.parametrize(
    ("rules", "anniversary"), [(None, "03-01"), (rule("leap_day_anniversary", '"28 February"'), "02-28")]
)
def test_years_from_a_leap_day_return_to_it(rules, anniversary):
    rows = lines(registered(since="2004-02-29"), first="2004-01-01", last="2008-12-31", rules=rules)
    assert [row.start[:10] for row in rows if row.charge == "CHP_BALANCE"] == [
        "2004-02-29",
        *(f"{year}-{anniversary}" for year in (2005, 2006, 2007)),
        "2008-02-29",
    ]


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ([registered()], "no CHP data in the year"),
        ([registered(since=""), SPILLS_FIRST], "no trading_since in the register"),
        (
            [registered("generator"), table(GENERATION, "2003-06-01,1,1,1,1")],
            "no capacity_mw in the register",
        ),
        ([table(SUPPLY, "2003-03-01,1,0,0,1,0,0")], "not registered as a CHP supplier"),
    ],
)
def test_what_is_missing_leaves_the_year_pending_and_never_zero(files, note):
    assert quantities(*files) == [note, note]


def test_a_second_years_balance_waits_for_the_first_years_data():
    assert quantities(registered(since="2002-01-01"), SPILLS_FIRST) == [
        "no CHP data in the first year",
        "0.000",
    ]


def test_a_year_that_began_before_the_register_row_still_goes_to_its_participant():
    rows = lines(registered(valid_from="2003-02-15"), SPILLS_FIRST)
    assert {(row.account, row.start) for row in rows} == {("P", "2003-01-01T00:00:00Z")}


def test_correcting_the_first_day_of_trading_clears_the_old_lines():
    wrong, right, supply = sources(registered(), registered(since="2003-02-01"), SPILLS_FIRST)
    rows = deliver(CHP, [batches_of([wrong, supply]), right.batches])
    assert {row.start for row in rows} == {"2003-02-01T00:00:00Z"}


def test_a_period_counts_at_once_even_if_its_own_day_has_not_opened():
    *year, new = sources(registered(), SPILLS_FIRST, table(SUPPLY, "2003-11-01,7,0,0,0,0,0"))
    assert deliver(CHP, [batches_of(year), new.batches])[0].quantity == "12.000"


class Remembering(MemoryIndex):
    def __init__(self, batches):
        super().__init__(batches)
        self.kept, self.read = {}, []

    def load(self, unit, series, span):
        found = super().load(unit, series, span)
        self.read += (day for day in found if series.startswith("chp"))
        return found

    def recall(self, unit, keys):
        return {key: self.kept[key] for key in keys if key in self.kept}

    def remember(self, unit, summaries):
        self.kept.update(summaries)


def test_one_new_period_rereads_one_day_of_the_year():
    days = [date(2003, 1, 1) + timedelta(days) for days in range(365)]
    *year, new = sources(
        registered(),
        table(SUPPLY, *(f"{day},20,0,0,20,0,0" for day in days)),
        table(RECONCILED, "2003-02-01,2003-03-01,20"),
        table(SUPPLY, "2003-07-01T12:00Z,7,0,0,0,0,0"),
    )
    index = Remembering(batches_of(year))
    processor = Processor([CHP], index)
    sorted_rows(processor.settle(*processor.everything()))
    assert len(index.read) > 365

    index.read.clear()
    index.add(*new.batches)
    processor = Processor([CHP], index)
    (work,) = processor.reached_by(shelf for shelf, _ in new.batches[0].shelved())
    assert sorted_rows(processor.settle(work))[0].quantity == "353.000"  # 7 − 20 + 5 % of 7,320
    assert index.read == [date(2003, 7, 1)]
    assert work.size == 2


def trading_years(random):
    def day(within=1100):
        return date(2003, 3, 1) + timedelta(random.randrange(within))

    def numbers(count):
        return ",".join(str(random.randrange(100)) for _ in range(count))

    def row():
        kind = random.choice(("chp_supplier", "chp_supplier", "chp_supplier", "chp_generator", "thermal"))
        since = random.choice((day(60), day(60), "2004-02-29", ""))
        return f"P{numbers(1)},{kind},{random.choice(('2001-01-01', day(500)))},{since},{numbers(1)}"

    return [
        *(table(REGISTER, row()) for _ in range(3)),
        table(SUPPLY, *(f"{day()},{numbers(6)}" for _ in range(10))),
        table(GENERATION, *(f"{day()},{numbers(4)}" for _ in range(4))),
        table(RECONCILED, *(f"{day()},{day()},{numbers(1)}" for _ in range(4))),
    ]


def test_order_and_duplication_do_not_change_the_years():
    seen = set()

    @settings(max_examples=80)
    @given(randoms)
    def check(random):
        rows = assert_order_does_not_matter(CHP, sources(*trading_years(random)), random, [date(2005, 2, 28)])
        seen.update(row.charge for row in rows if row.status != "pending")

    check()
    assert seen == {charge.name for charge in CHP.charges}


@settings(max_examples=15)
@given(randoms)
def test_every_year_is_explained(random):
    assert_every_line_is_explained(CHP, settlement(*trading_years(random)))
