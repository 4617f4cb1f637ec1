"""Every value is worked by hand, from `farm` and `plant`."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semsettle.charges.balancing.family import BALANCING
from semsettle.charges.imbalance.family import IMBALANCE
from semsettle.market.periods import HOUR, Span
from semsettle.quantities.notifications import notifications, notified_level
from tests.charges.one_period import DAY, NOON, at_noon, farm, files, plant
from tests.support.facts import settlement, workings
from tests.support.times import instant

CURTAILED = {"orders": [("12:00", "CURL", 10)]}
DOWN = {"plan": [("12:00", "12:30", 300, 300)], "traded": 150, "orders": [("11:00", "MWOF", 100)], "read": 50}


def balancing(texts, **options):
    return at_noon(texts, BALANCING, **options)


@pytest.mark.parametrize(
    ("texts", "money"),
    [
        pytest.param(farm(), {"CDISCOUNT": "-15.000 1200.00"}, id="firm: 15 × 80"),
        pytest.param(farm({"firm_mw": 0}), {}, id="not firm"),
        pytest.param(farm({"firm_mw": 30}), {"CDISCOUNT": "-10.000 800.00"}, id="firm up to 30 MW"),
        pytest.param(farm(**CURTAILED), {"CCURL": "-15.000 -300.00"}, id="curtailed: 15 × (100 − 80)"),
        pytest.param(farm(traded=12), {"CDISCOUNT": "-7.000 560.00"}, id="8 MWh were never sold"),
        pytest.param(
            farm({"firm_mw": 30}, traded=12, read=8),
            {"CDISCOUNT": "-7.000 560.00"},
            id="of 5 not firm, 8 unsold and 3 undelivered, only the 8 come off",
        ),
        pytest.param(farm(price=-10), {}, id="a bid above PIMB"),
        pytest.param(farm(dq=7, read=7), {"CDISCOUNT": "-15.000 1200.00"}, id="a published DQ is not D"),
        pytest.param(
            farm(orders=[("12:00", "LOCL", 30), ("12:00", "CURL", 10)]),
            {"CDISCOUNT": "-5.000 400.00", "CCURL": "-10.000 -200.00"},
            id="constrained to 30 MW, and curtailed from there",
        ),
        pytest.param(
            farm(**CURTAILED, traded=20, trades=[("12:00", "DA", 30, 100), ("12:00", "IDA1", -10, 60)]),
            {"CCURL": "-15.000 -150.00"},
            id="PCURL = (30 × 100 + 10 × 60) / 40",
        ),
        pytest.param(farm(**CURTAILED, traded=5, trades=None), {}, id="nothing paid back needs no trades"),
        pytest.param(
            farm({"jurisdiction": "NI"}, rate=0.9), {"CDISCOUNT": "-15.000 1080.00"}, id="in pounds"
        ),
    ],
)
def test_a_farm_that_is_turned_down(texts, money):
    assert balancing(texts) == {"QAB": "-15.000", **money}


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        pytest.param(plant(), {"QAO": "100.000", "CPREMIUM": "100.000 4500.00"}, id="50 × 20 + 50 × 70"),
        pytest.param(
            plant(read=178),
            {"QAO": "100.000", "CPREMIUM": "78.000 2960.00"},
            id="the dearest was undelivered",
        ),
        pytest.param(
            plant(traded=130), {"QAO": "100.000", "CPREMIUM": "70.000 3900.00"}, id="the cheapest was sold"
        ),
        pytest.param(
            plant(read=178, offer=[(300, 150, ""), (400, 100, "")]),
            {"QAO": "100.000", "CPREMIUM": "78.000 2960.00"},
            id="the dearest may be the lowest",
        ),
        pytest.param(
            plant(loss=0.9, traded=90), {"QAO": "90.000", "CPREMIUM": "90.000 4050.00"}, id="with losses"
        ),
        pytest.param(plant(**DOWN), {"QAB": "-100.000", "CDISCOUNT": "-50.000 1500.00"}, id="50 × (80 − 50)"),
        pytest.param(
            plant({"firm_mw": 160}, **DOWN),
            {"QAB": "-100.000", "CDISCOUNT": "-30.000 900.00"},
            id="firm to 160",
        ),
        pytest.param(
            plant(**DOWN, declared=[("00:00", 140)], average=400),
            {"QAB": "-20.000", "CDISCOUNT": "-20.000 600.00"},
            id="a declaration outranks the average",
        ),
        pytest.param(
            plant(**DOWN, declared=[("12:15", 140)], average=120),
            {"QAB": "-15.000", "CDISCOUNT": "-15.000 450.00"},
            id="the average serves until the first declaration",
        ),
        pytest.param(
            plant({"ramp_up_mw_min": 10}, orders=[("11:00", "MWOF", 100), ("12:00", "MWOF", 400)], read=125),
            {"QAO": "33.333", "CPREMIUM": "33.333 1083.33", "QAB": "-8.333", "CDISCOUNT": "-8.333 250.00"},
            id="a ramp through the plan and an edge: 25 × 20 + 8⅓ × 70, and 8⅓ × 30",
        ),
        pytest.param(
            plant(dq=200.1, read=200.1), {"QAO": "100.000", "CPREMIUM": "100.000 4500.00"}, id="near"
        ),
        pytest.param(plant(orders=[("11:00", "MWOF", 200)], read=None, price=None), {}, id="on its plan"),
        pytest.param(plant(orders=[("11:00", "MWOF", 0)], plan=None), {}, id="off, with no plan"),
    ],
)
def test_a_plant_that_is_moved(texts, expected):
    assert balancing(texts) == expected


UNLIKE = "the published DQ is not the profile's, so the period's means stood in"
NO_PROFILE = "there is no instruction profile, so the period's means stood in"
CHARGING = "the Code's rules for pumping and charging are not covered"


@pytest.mark.parametrize(
    ("texts", "charge", "numbers", "note"),
    [
        (farm({"firm_mw": ""}), "CDISCOUNT", "-15.000 1200.00", "access taken as fully firm"),
        (farm(loss=None), "QAB", "-15.000", "loss factor taken as 1"),
        (
            farm(read=None, semo_read=0),
            "CDISCOUNT",
            "-15.000 1200.00",
            "SEMO's meter read of 0 may be a placeholder",
        ),
        (
            farm(orders=[("12:00", "WIND", 10)]),
            "CDISCOUNT",
            "-15.000 1200.00",
            "a setpoint of unknown cause is open",
        ),
        (plant(dq=150, read=150), "CPREMIUM", "50.000 1000.00", UNLIKE),
        (
            plant(dq=150, read=150, orders=None, plan=[("12:00", "12:30", 0, 400)]),
            "QAO",
            "50.000",
            NO_PROFILE,
        ),
        (plant(**DOWN, declared=None), "CDISCOUNT", "-50.000 1500.00", "availability taken as unbounded"),
        (plant(**DOWN, declared=[("12:10", 0)]), "QAB", "-100.000", "availability taken as unbounded"),
        (
            plant({"kind": "storage", "pumping_mw": 40}, orders=[("11:00", "GOOP", "")], read=0),
            "QAB",
            "-120.000",
            "a GOOP with no sub-code is taken as pumping",
        ),
        (plant()[:-1], "QAO", "100.000", "the unit's kind is not known, so it may be wind"),
        (
            [*plant(), f"unit,participant,kind,valid_from\nU_1,PT_2,thermal,{DAY}T12:10Z"],
            "CPREMIUM",
            "100.000 4500.00",
            "the unit changed hands inside the period",
        ),
        (
            farm(orders=[("12:00", "WIND", 0)], read=0),
            "CDISCOUNT",
            "-20.000 1600.00",
            "a WIND of 0 MW may be a setpoint or a release",
        ),
        (plant({"kind": "storage"}, read=-1), "QAO", "100.000", CHARGING),
        (
            plant({"kind": "demand"}, read=None),
            "CPREMIUM",
            "100.000 4500.00",
            "a demand unit's dispatch quantity stood in for its meter read",
        ),
    ],
)
def test_what_stood_in_makes_a_line_estimated(texts, charge, numbers, note):
    assert balancing(texts)[charge] == f"{numbers} estimated: {note}"


def test_no_firm_mw_leaves_the_other_lines_ok():
    assert balancing(farm({"firm_mw": ""}, **CURTAILED)) == {"QAB": "-15.000", "CCURL": "-15.000 -300.00"}


ALL_FOUR = ["CDISCOUNT", "CPREMIUM", "QAB", "QAO"]


@pytest.mark.parametrize(
    ("texts", "charges", "cause"),
    [
        (farm(read=None), ["CDISCOUNT"], "no meter read"),
        (farm(trades=None), ["CDISCOUNT"], "no traded quantity"),
        (farm(**CURTAILED, price=None), ["CCURL", "CDISCOUNT"], "no price"),
        (farm(**CURTAILED, trades=None, traded=20), ["CCURL"], "no trades to give a curtailment price"),
        (farm(**CURTAILED, trades=[("12:00", "DA", 0, 9)], traded=20), ["CCURL"], "no trades to give"),
        (farm(average=None), ["CDISCOUNT", "QAB"], "no availability"),
        (farm(**CURTAILED, average=None), ["CCURL", "CDISCOUNT", "QAB"], "no availability"),
        (farm({"jurisdiction": "NI"}), ["CDISCOUNT"], "no exchange rate"),
        (plant(read=None), ["CPREMIUM"], "no meter read"),
        (plant(**DOWN, price=None), ["CDISCOUNT"], "no price"),
        (plant(plan=None), ALL_FOUR, "no notification"),
        (plant(offer=None), ALL_FOUR, "no offer"),
        (plant(orders=None), ALL_FOUR, "no dispatch quantity"),
        (
            plant(orders=[("11:00", "MWOF", 0)], plan=[("12:00", "12:29", 0, 0)]),
            ALL_FOUR,
            "part of the period",
        ),
        (plant(plan=[("11:00", "13:00", 200, 200), ("11:30", "11:40", 0, 0)]), ALL_FOUR, "no notification"),
    ],
)
def test_a_missing_input_leaves_pending_the_charges_that_need_it(texts, charges, cause):
    pending = {charge: line for charge, line in balancing(texts).items() if "pending" in line}
    assert list(pending) == charges
    assert all(cause in line for line in pending.values())


@pytest.mark.parametrize("kind", ["supplier", "assetless", "interconnector", "chp_generator", "chp_supplier"])
def test_some_kinds_have_no_lines(kind):
    assert not balancing(plant({"kind": kind}))


def test_there_are_no_lines_before_todays_market():
    assert not balancing(farm(), rules=f'[[imbalance.regime]]\nfrom = {DAY}\nvalue = "part_a"')


def test_an_overlay_changes_the_price_of_winds_bid_and_how_far_a_profile_is_believed():
    rules = f"[[balancing.wind_and_solar_price]]\nfrom = {DAY}\nvalue = -20\n"
    rules += f"[[balancing.profile_within_mwh]]\nfrom = {DAY}\nvalue = 50"
    assert balancing(farm(), rules=rules)["CDISCOUNT"] == "-15.000 1500.00"
    assert balancing(plant(dq=150, read=150), rules=rules)["QAO"] == "100.000"


def test_the_workings_cite_what_a_premium_rests_on():
    why = workings(settlement(*plant()), "U_1", "CPREMIUM", NOON)
    assert {fact.kind for fact in why.evidence()} == {
        *("register", "notification", "instruction", "declaration", "offer"),
        *("meter_read", "traded_quantity", "price", "loss_factor"),
    }
    assert why.steps[-1].endswith("= 0 × (60 − 80) + 50 × (100 − 80) + 50 × (150 − 80) = 4500 EUR")


def test_the_plan_of_a_day_is_each_notification_for_as_long_as_it_counts():
    overnight = "unit,start,end,start_mw,end_mw\nU_1,2026-06-07T22:00Z,2026-06-08T02:00Z,0,400"
    facts = settlement(*files(plan=[("01:00", "01:30", 7, 9)]), overnight).processor.facts("U_1")
    plan = notifications(facts, Span(date(2026, 6, 8), date(2026, 6, 8)))
    midnight, one, half_past = map(instant, ("2026-06-07T23:00Z", f"{DAY}T01:00Z", f"{DAY}T01:30Z"))
    assert plan.changes(midnight, midnight + 24 * HOUR) == [one, half_past]
    assert [notified_level(plan.at(midnight), time) for time in (midnight, one)] == [100, 300]
    assert [notified_level(plan.at(one), time) for time in (one, half_past)] == [7, 9]
    assert plan.at(half_past) is None


def tenths(lowest, highest):
    return st.decimals(lowest, highest, places=1)


def amount(found, charge):
    return Decimal(found[charge].split()[1]) if charge in found else 0


few = settings(max_examples=12)
prices, megawatts = tenths(-100, 300), tenths(0, 400)


@given(st.lists(prices, min_size=7, max_size=7), st.lists(megawatts, min_size=7, max_size=7))
@few
def test_a_premium_or_discount_is_never_negative(price, mw):
    texts = plant(
        {"firm_mw": mw[0], "ramp_up_mw_min": 7, "ramp_down_mw_min": 11},
        offer=[(200, *price[:2]), (300, *price[2:4]), (400, *price[4:6])],
        price=price[6],
        plan=[("12:00", "12:30", *mw[1:3])],
        orders=[("11:00", "MWOF", mw[3]), ("12:07", "MWOF", mw[4])],
        read=mw[5] / 2,
        traded=mw[6] / 2,
    )
    found = balancing(texts)
    assert min(amount(found, "CPREMIUM"), amount(found, "CDISCOUNT")) >= 0


@given(st.lists(tenths(0, 50), min_size=3, max_size=3).map(sorted), tenths("0.1", 500))
@few
def test_a_firm_farm_that_meters_its_constraint_keeps_exactly_its_revenue(levels, price):
    setpoint, sold, available = levels
    changed = {"average": available, "traded": sold / 2, "read": setpoint / 2, "price": price}
    found = at_noon(farm(orders=[("12:00", "LOCL", setpoint)], **changed), IMBALANCE, BALANCING)
    assert sum(amount(found, charge) for charge in ("CIMB", "CUNIMB", "CDISCOUNT", "CCURL")) == 0


@given(st.sampled_from(["TRIP", "FAIL"]), st.integers(0, 29), st.sampled_from([None, [("00:00", 400)]]))
@few
def test_no_discount_accrues_after_a_trip(code, minute, declared):
    # Until then it is held 60 MW under its plan: 1 MWh a minute, at 80 − 50.
    orders = [("11:00", "MWOF", 140), (f"12:{minute:02}", code, "")]
    assert amount(balancing(plant(orders=orders, declared=declared, read=0)), "CDISCOUNT") == minute * 30
