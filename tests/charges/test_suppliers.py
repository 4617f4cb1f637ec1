"""Tariffs and capacity. Every figure is worked by hand."""

from datetime import date

import pytest
from hypothesis import given, settings

from semsettle.app.audit.causes import Causes
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import FAMILIES
from semsettle.gateway.inventory import inventory
from semsettle.market import kinds, versions
from semsettle.market.errors import InputError
from semsettle.market.periods import Span
from tests.support.facts import lines, settlement, sources
from tests.support.incremental import (
    assert_every_line_is_explained,
    assert_order_does_not_matter,
    batches_of,
    deliver,
    randoms,
)
from tests.support.market import ingest, issue, money

REGISTER = "unit,participant,kind,valid_from,jurisdiction,non_interval_share"
AWARDS = "unit,award,first_day,last_day,award_mw,award_price"
NOON = "2026-06-08T12:00:00Z"
RATES = {
    "tariffs.imperfections": 20,
    "tariffs.residual_error": 2,
    "tariffs.currency_cost": 0.5,
    "tariffs.market_operator": 0.75,
    "capacity.supplier_charge": 24.53,
    "capacity.socialisation": -0.5,
}


def rates(since="2025-10-01"):
    return "".join(f"[[{name}]]\nfrom = {since}\nvalue = {value}\n" for name, value in RATES.items())


def unit(kind="supplier", jurisdiction="ROI", share="0.25", name="S", since="2001-01-01", owner="PT_1"):
    return f"{REGISTER}\n{name},{owner},{kind},{since},{jurisdiction},{share}"


def reads(*starts, mwh=-100, name="S"):
    return "\n".join(("unit,start,metered_mwh", *(f"{name},{start},{mwh}" for start in starts)))


def at(start, *files, **options):
    rows = [row for row in lines(*files, **options) if row.start == start and row.charge != "CIMB"]
    return {row.charge: (row.quantity, row.amount, row.status) for row in rows}


def test_each_charge_is_its_loss_adjusted_quantity_times_its_rate():
    losses = "unit,from,loss_factor\nS,2001-01-01,1.02"
    assert at(NOON, unit(), reads(NOON), losses, rules=rates()) == {
        "CIMP": ("-102.000", "-2040.00", "ok"),
        "CREV": ("-25.500", "-51.00", "ok"),
        "CCA": ("-102.000", "-51.00", "ok"),
        "CVMO": ("-102.000", "-76.50", "ok"),
        "CCC": ("-102.000", "-2502.06", "ok"),
        "CSOCDIFFP": ("-102.000", "1251.03", "ok"),
    }


def test_export_is_paid_the_tariffs_but_for_the_market_operators():
    found = at(NOON, unit(), reads(NOON, mwh=10), rules=rates())
    assert found["CIMP"] == ("10.000", "200.00", "ok")
    assert "CVMO" not in found


def test_socialisation_is_of_the_unrounded_charge():
    """0.2 × 24.53 is 4.906, and half of that 2.453. Half of 4.91 would round to 2.46."""
    found = at(NOON, unit(), reads(NOON, mwh=-0.2), rules=rates())
    assert (found["CCC"][1], found["CSOCDIFFP"][1]) == ("-4.91", "2.45")


@pytest.mark.parametrize(
    ("day", "amounts"),
    [
        ("2024-09-30", {}),
        ("2024-10-01", {"CIMP": "-1462.00", "CCA": "-1.50", "CVMO": "-64.10"}),
        ("2026-09-30", {"CIMP": "-1993.00", "CCA": "-1.50?", "CVMO": "-64.10?"}),
        ("2026-10-01", {"CIMP": "-1881.00", "CCA": "-1.50?", "CVMO": "-78.70", "CCC": "-2453.00"}),
        ("2027-10-01", {"CIMP": "-1881.00?", "CCA": "-1.50?", "CVMO": "-78.70?", "CCC": "-2453.00?"}),
    ],
)
def test_a_built_in_rate_is_pending_before_its_first_year_and_estimated_after_its_own(day, amounts):
    found = at(start := f"{day}T12:00:00Z", unit(), reads(start))
    assert len(found) == 6
    marks = {"ok": "", "estimated": "?"}
    assert {
        name: it + marks[status] for name, (_, it, status) in found.items() if status != "pending"
    } == amounts


@pytest.mark.parametrize("since", ["1990-01-01", "2021-10-01"])
def test_an_overlays_rate_is_estimated_once_its_tariff_year_ends(since):
    starts = ("2022-09-30T22:30:00Z", "2022-09-30T23:00:00Z")
    rows = [row for row in lines(unit(), reads(*starts), rules=rates(since), charge="CREV") if row.amount]
    first = "ok" if since > "2021" else "estimated"
    assert [(row.amount, row.status) for row in rows] == [("-50.00", first), ("-50.00", "estimated")]
    assert rows[1].note == f"tariffs.residual_error of {'2021/22' if since > '2021' else '1989/90'} stood in"


def test_a_rate_is_its_own_up_to_its_until_and_then_goes_on_estimated():
    rules = "[[tariffs.residual_error]]\nfrom = 2020-10-01\nuntil = 2022-03-31\nvalue = 2"
    starts = ("2022-03-31T22:30:00Z", "2022-03-31T23:00:00Z")
    rows = [row for row in lines(unit(), reads(*starts), rules=rules, charge="CREV") if row.amount]
    assert [(row.amount, row.status) for row in rows] == [("-50.00", "ok"), ("-50.00", "estimated")]


def test_before_an_overlays_first_entry_the_note_names_the_parameter():
    [row] = (
        it for it in lines(unit(), reads(NOON), rules=rates("2026-10-01"), charge="CREV") if it.start == NOON
    )
    assert (row.quantity, row.amount, row.note) == ("-25.000", "", "no tariffs.residual_error")


def test_an_identifier_makes_a_supplier_whose_residual_error_waits_for_its_share():
    found = at(NOON, reads(NOON, name="SU_1"), rules=rates())
    assert (found["CIMP"], found["CREV"]) == (("-100.000", "-2000.00", "ok"), ("", "", "pending"))


@pytest.mark.parametrize(
    "fact",
    [
        reads(NOON),
        f"unit,start,traded_mwh\nS,{NOON},0",
        f"unit,start,auction,trade_mwh,trade_price\nS,{NOON},DA,-5,90",
    ],
)
def test_a_day_with_any_read_or_trade_is_pending_in_its_other_periods_and_the_next_day_is_not(fact):
    rows = lines(unit(), fact, rules=rates(), first="2026-06-08", last="2026-06-09")
    unread = [row.charge for row in rows if row.note == "no meter read" and row.start != NOON]
    assert [unread.count(name) for name in ("CIMP", "CREV", "CCA", "CVMO", "CCC", "CSOCDIFFP")] == [
        *(47, 47, 47, 47, 31, 31)
    ]


@pytest.mark.parametrize(
    ("day", "first", "last"), [("2026-03-28", "07:00", "22:30"), ("2026-03-29", "06:00", "21:30")]
)
def test_capacity_is_charged_from_seven_until_eleven_by_the_irish_clock(day, first, last):
    starts = [row.start[11:16] for row in lines(unit(), reads(f"{day}T12:00Z"), charge="CCC")]
    assert (starts[0], starts[-1], len(starts)) == (first, last, 32)


@pytest.mark.parametrize(
    ("quotes", "start", "line"),
    [
        ("2026-06-08,0.8\n2026-06-09,0.9", "21:30", ("-1600.00", "ok")),
        ("2026-06-08,0.8\n2026-06-09,0.9", "22:00", ("-1800.00", "ok")),
        ("2026-06-08,0.8", "22:00", ("-1600.00", "estimated")),
        ("2026-06-09,0.9", "21:30", ("", "pending")),
    ],
)
def test_pounds_are_at_the_trading_days_rate(quotes, start, line):
    start = f"2026-06-08T{start}:00Z"
    assert (
        at(start, unit(jurisdiction="NI"), reads(start), f"date,eur_gbp\n{quotes}", rules=rates())["CIMP"][1:]
        == line
    )


def test_other_kinds_and_the_papers_market_have_none_of_these_lines():
    ours = {charge.name for name in ("tariffs", "capacity") for charge in FAMILIES[name].charges}
    award = f"{AWARDS}\nS,T-4,2018-01-01,2019-01-01,100,43800"
    assert not ours & {row.charge for row in lines(unit("chp_supplier"), reads(NOON))}
    assert not ours & {row.charge for row in lines(unit(), reads("2018-09-30T12:00Z"), award)}


def test_a_unit_that_was_wrongly_registered_as_a_supplier_loses_its_lines():
    wrong, read, mended = (batches_of([source]) for source in sources(unit(), reads(NOON), unit("thermal")))
    assert deliver(FAMILIES["tariffs"], [wrong, read])
    assert deliver(FAMILIES["tariffs"], [wrong, read, mended]) == []


def paid(day, *files):
    return [(it.quantity, it.amount, it.currency, it.status) for it in lines(*files, first=day, charge="CCP")]


@pytest.mark.parametrize(
    ("day", "quantity", "amount"),
    [
        ("2026-06-07", "2400.000", "12000.00"),
        ("2026-06-08", "1920.000", "7200.00"),
        ("2026-06-14", "1920.000", "7200.00"),
        ("2026-06-15", "2400.000", "12000.00"),
        ("2026-03-29", "2300.000", "11500.00"),
        ("2026-10-25", "2500.000", "12500.00"),
        ("2027-10-01", "2400.000", "11967.21"),
    ],
)
def test_awards_are_paid_by_the_hour_of_their_tariff_year_and_never_converted(day, quantity, amount):
    """43,800 a year is 5 an hour, and in the 8,784 hours of 2027/28 it is 4.986…"""
    awards = f"{AWARDS}\nS,T-4,2025-10-01,2028-09-30,100,43800\nS,sold,2026-06-08,2026-06-14,-20,87600"
    assert paid(day, unit("thermal", "NI"), awards) == [(quantity, amount, "GBP", "ok")]


def test_a_day_in_which_the_unit_changes_hands_is_estimated():
    award, sold = f"{AWARDS}\nS,T-4,2026-06-08,2026-06-08,1,8760", unit("thermal", since=NOON, owner="PT_2")
    assert paid("2026-06-08", unit("thermal"), sold, award) == [("24.000", "24.00", "EUR", "estimated")]


def test_every_version_of_an_award_meets_on_one_shelf_whatever_its_days():
    read = sources(*(f"{AWARDS}\nS,T-4,{first},2026-09-30,1,8760" for first in ("2025-10-01", "2026-06-09")))
    shelves, batches = zip(*(item for source in read for item in source.batches[0].shelved()), strict=True)
    assert len(set(shelves)) == 1
    assert [len(history) for history in versions.histories(kinds.CAPACITY_AWARD, batches).values()] == [2]
    assert not read[0].days_to_open()
    assert inventory(read).rows[1][-2:] == ("2026-06-09", "2026-06-09")


def test_an_award_that_is_moved_and_then_withdrawn_by_its_name_alone_is_resettled(embedded):
    days, first, second = (
        Span(date(2026, 6, 8), date(2026, 6, 9)),
        "2026-06-07T23:00:00Z",
        "2026-06-08T23:00:00Z",
    )
    withdrawal = f"{AWARDS},withdrawn\nS,T-4,,,,,yes"
    ingest(embedded, unit("thermal"), f"{AWARDS}\nS,T-4,2025-10-01,2026-09-30,1,8760")
    issue(embedded, "a", days)
    ingest(embedded, f"{AWARDS}\nS,T-4,2026-06-09,2026-09-30,2,8760")
    issue(embedded, "b", days)
    ingest(embedded, withdrawal)
    issue(embedded, "c", days)
    assert [[money(embedded, run)["PT_1", "CCP", day][2] for day in (first, second)] for run in "ab"] == [
        *(["24.00", "24.00"], ["-24.00", "24.00"])
    ]
    assert money(embedded, "c")["PT_1", "CCP", second][2] == "-48.00"
    [cause] = Causes(*(View(embedded, name) for name in "ab")).of("S", "CCP", first)
    assert "award=T-4: award_mw=1 first_day=2025-10-01 → award_mw=2 first_day=2026-06-09 (version 2" in cause
    assert inventory(sources(withdrawal)).rows[0][-2:] == ("", "")


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (
            "S,T-4,2026-06-09,2026-06-08,1,1",
            "column last_day: 2026-06-08 is before the first day, 2026-06-09",
        ),
        ("S,T-4,,2026-06-08,1,1", "column first_day: is empty"),
        ("S,,2026-06-08,2026-06-08,1,1", "column award: is empty"),
        ("S,T-4,2026-06-08,2026-06-08,1,-1", "column award_price: -1 is not plausible"),
    ],
)
def test_a_bad_award_is_refused_by_row_and_column(row, fault):
    with pytest.raises(InputError, match=f"row 2, {fault}"):
        sources(f"{AWARDS}\n{row}")


DAYS = ("2026-09-29", "2026-09-30", "2026-10-01", "2026-10-02")


def market(random):
    """A few days across the turn of a tariff year, with revisions of everything."""
    pick, number = random.choice, lambda low, high: f"{random.uniform(low, high):.3f}"
    name, day = lambda: pick(("SU_1", "B")), lambda: pick(DAYS)

    def start():
        return f"{day()}T{pick(('05:30', '06:00', '12:00', '21:30', '22:00', '23:00'))}Z"

    def rows(header, count, *cells):
        return "\n".join((header, *(",".join(cell() for cell in cells) for _ in range(count))))

    def registration():
        kind, since = pick(("supplier", "supplier", "thermal")), pick(("2001-01-01", "2001-01-01", start()))
        return f"PT_{pick('12')},{kind},{since},{pick(('ROI', 'NI'))},{pick(('', '0.3', '0.3'))}"

    def award_days():
        return ",".join(sorted((pick(("2025-10-01", day())), day())))

    return [
        rows(REGISTER, 4, name, registration),
        rows("unit,start,metered_mwh", 10, name, start, lambda: number(-200, 20)),
        rows("unit,start,traded_mwh", 1, name, start, lambda: number(-200, 20)),
        rows("unit,start,auction,trade_mwh,trade_price", 1, name, start, lambda: "DA,-4,90"),
        rows("unit,from,loss_factor", 2, name, start, lambda: number(0.9, 1.1)),
        rows("date,eur_gbp", 4, day, lambda: number(0.8, 0.9)),
        rows(
            AWARDS, 6, name, lambda: pick("xy"), award_days, lambda: number(-50, 300), lambda: number(0, 1e5)
        ),
        rates(),
    ]


@pytest.mark.parametrize("family", ["tariffs", "capacity"])
@settings(max_examples=8)
@given(random=randoms)
def test_any_order_duplication_and_batching_gives_the_lines_of_one_clean_pass(family, random):
    assert_order_does_not_matter(
        FAMILIES[family], sources(*market(random)), random, map(date.fromisoformat, DAYS)
    )


@pytest.mark.parametrize("family", ["tariffs", "capacity"])
def test_every_line_is_explained(family):
    awards = f"{AWARDS}\nS,T-4,2025-10-01,2028-09-30,100,43800\nS,sold,2026-06-08,2026-06-14,-20,87600"
    files = (unit(jurisdiction="NI"), reads(NOON), "date,eur_gbp\n2026-06-08,0.8", awards)
    assert_every_line_is_explained(FAMILIES[family], settlement(*files, rules=rates()))
