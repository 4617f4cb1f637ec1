"""QEX, the kinds of unit and CUNIMB's offer terms. Every value is worked by hand, at a PIMB of 80."""

from dataclasses import replace

import pytest

from semsettle.app.settling import Settlement
from semsettle.charges.imbalance.family import IMBALANCE
from semsettle.market import checks
from semsettle.market.errors import InputError
from tests.charges.one_period import DAY, NOON, at_noon, farm, files, plant
from tests.support.facts import lines, rows_both_ways, sources

SUPPLIER = {"kind": "supplier"}
TAKEN_AS_0 = "-10.000 -800.00 estimated: traded quantity taken as 0"
STOOD_IN = "estimated: a demand unit's dispatch quantity stood in for its meter read"
LEFT_OUT = "estimated: accepted offers and bids are not known, so their terms are left out"


def imbalance(texts, **options):
    return at_noon(texts, IMBALANCE, **options)


def trades(*rows):
    return "\n".join(("unit,start,auction,trade_mwh,trade_price", *(f"U_1,{row}" for row in rows)))


@pytest.mark.parametrize(
    ("more", "line"),
    [
        ([trades(f"{NOON},DA,-9,1", f"{NOON},IDA1,2,1", f"{NOON},x17,-1,1")], "-2.000 -160.00"),
        ([trades(f"{NOON},DA,-9,1"), f"unit,start,traded_mwh\nU_1,{NOON},-7"], "-3.000 -240.00"),
        ([trades(f"{NOON},IDA1,-9,1"), trades(f"{NOON},ida1,-6,1")], "-4.000 -320.00"),
        ([trades("2026-06-07T23:00+01:00,DA,0,1")], TAKEN_AS_0),
        ([trades("2026-06-08T22:30+01:00,DA,5,1")], TAKEN_AS_0),
        ([trades("2026-06-07T22:30+01:00,DA,5,1")], "pending: no traded quantity"),
        ([trades("2026-06-08T23:00+01:00,DA,5,1")], "pending: no traded quantity"),
        ([f"unit,start,traded_mwh\nU_1,{DAY}T10:00Z,5"], "pending: no traded quantity"),
    ],
)
def test_qex_is_the_periods_figure_or_its_trades_or_0_on_a_day_with_trades(more, line):
    assert imbalance([*files(register=SUPPLIER, read=-10, loss=None), *more]) == {"CIMB": line}


@pytest.mark.parametrize(
    ("own", "statuses"),
    [
        ([], ["estimated", "estimated"]),
        ([trades(f"{NOON},x17,0,1")], ["ok", "ok"]),
        ([f"unit,start,traded_mwh\nU_1,{NOON},20"], ["estimated", "ok"]),
    ],
)
def test_what_comes_from_auction_results_alone_is_estimated(own, statuses):
    curtailed = farm(trades=None, orders=[("12:00", "CURL", 10), ("12:30", "CRLO", 0)])
    auction, *others = sources(trades(f"{NOON},DA,20,100"), *curtailed, *own)
    published = [replace(batch, columns={**batch.columns, "from_semo": [True]}) for batch in auction.batches]
    rows = rows_both_ways(Settlement([replace(auction, batches=published), *others]))
    found = [(row.amount, row.status) for row in rows if row.charge in ("CCURL", "CIMB")]
    assert found == list(zip(["-300.00", "-1200.00"], statuses, strict=True))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (files("SU_1", read=-10, traded=-9, loss=None), {"CIMB": "-1.000 -80.00"}),
        (files("SU_1", read=-10, traded=-9, loss=1.1), {"CIMB": "-2.000 -160.00"}),
        (files("SU_1", traded=-9), {"CIMB": "pending: no meter read"}),
        (files("AU_1", traded=4, loss=None), {"CIMB": "-4.000 -320.00"}),
        (files("AU_1", traded=4, semo_read=0), {"CIMB": "-4.000 -320.00"}),
        (files("AU_1", traded=0, read=3, price=None), {}),
        (files("AU_1", read=3), {}),
        (
            files("DSU_1", dq=5, traded=0),
            {
                "DQ": "5.000",
                "CIMB": f"5.000 400.00 {STOOD_IN}",
            },
        ),
        (files("DSU_1", traded=2), {"CIMB": "pending: no meter read"}),
        (
            files("I_1", {"kind": "interconnector", "capacity_mw": 9}, dq=5, read=7, traded=7),
            {"DQ": "5.000", "CUNIMB": "1.500 -24.00"},
        ),
    ],
)
def test_each_kind_of_unit_has_its_own_qm_and_charges(texts, expected):
    assert imbalance(texts) == expected


def test_a_name_gives_a_kind_only_in_todays_market_and_where_nothing_else_does():
    assert "CUNIMB" in imbalance(files("SU_1", {"kind": "thermal"}, read=1))
    reads = "unit,start,metered_mwh\nSU_1,2018-09-30T12:00Z,1\nSU_1,2018-10-01T12:00Z,1"
    found = [(row.charge, row.start[:10]) for row in lines(reads) if row.charge in ("DQ", "UNIMP", "CUNIMB")]
    assert found == [("DQ", "2018-09-30"), ("UNIMP", "2018-09-30")]


def test_a_storage_unit_that_is_charging_is_estimated():
    plan = {"plan": [("12:00", "12:30", -40, -40)], "orders": [("11:00", "MWOF", -40)], "traded": -20}
    note = "estimated: the Code's rules for pumping and charging are not covered"
    assert imbalance(plant({"kind": "storage"}, **plan, read=-22)) == {
        "DQ": "-20.000",
        "CIMB": f"-2.000 -160.00 {note}",
        "CUNIMB": f"-1.500 -24.00 {note}",
    }


@pytest.mark.parametrize(
    ("texts", "absolute", "signed", "none"),
    [
        pytest.param(
            plant(read=178), "-20.000 -600.00", "-20.000 -600.00", "-20.000 -320.00", id="20 × 70 more"
        ),
        pytest.param(
            farm(read=10.5), "5.000 0.00", "5.000 -160.00", "5.000 -80.00", id="wind within its bid"
        ),
        pytest.param(
            farm(read=25.5), "20.000 -80.00", "20.000 -560.00", "20.000 -320.00", id="5 MWh beyond it"
        ),
        pytest.param(
            plant(read=178, price=-200),
            "-20.000 -600.00",
            "-20.000 -2200.00",
            "-20.000 -800.00",
            id="−50 or 350",
        ),
        pytest.param(
            plant(read=178, plan=None),
            f"-20.000 -320.00 {LEFT_OUT}",
            f"-20.000 -320.00 {LEFT_OUT}",
            "-20.000 -320.00",
            id="no notification",
        ),
        pytest.param(
            farm(orders=[("12:00", "WIND", 0)], dq=20, read=25.5),
            *["5.000 -80.00 estimated: a WIND of 0 MW may be a setpoint or a release"] * 2,
            "5.000 -80.00",
            id="no bid, if that was a release",
        ),
        pytest.param(
            plant(read=178, declared=None),
            *["-20.000 -600.00 estimated: availability taken as unbounded"] * 2,
            "-20.000 -320.00",
            id="estimated offers",
        ),
    ],
)
def test_cunimb_counts_undelivered_offers_and_bids_as_the_switch_says(texts, absolute, signed, none):
    assert imbalance(texts)["CUNIMB"] == absolute
    for choice, line in (("signed", signed), ("none", none)):
        rules = f'[[imbalance.offer_terms]]\nfrom = {DAY}\nvalue = "{choice}"'
        assert imbalance(texts, rules=rules)["CUNIMB"] == line


@pytest.mark.parametrize("end", ["12:00", "11:59"])
def test_a_notification_must_end_after_it_starts(end):
    with pytest.raises(InputError, match=rf"row 2.*end.*{end}:00Z is not after the start"):
        sources(*files(plan=[("12:00", end, 1, 1)]))


def test_an_auction_in_small_letters_that_comes_straight_to_a_topic_is_refused_and_not_counted_twice():
    [batch] = sources(trades(f"{NOON},DA,1,1"))[0].batches
    [fault] = checks.faults(replace(batch, columns={**batch.columns, "auction": ["da"]}))
    assert fault.cause == "'da' must be written DA"
