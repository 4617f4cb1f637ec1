"""Unless a test says otherwise: DQ 150 MWh (300 MW), so L = 3 MW = 1.5 MWh; SMP 50; DOP 80; no losses."""

import pytest

from semsettle.charges.imbalance.family import IMBALANCE
from tests.support.facts import lines, settlement, workings
from tests.support.incremental import assert_every_line_is_explained

PART_A, BEFORE_THE_MOD, PART_B = "2012-01-10", "2011-05-18", "2019-01-10"
NO_OFFER_TERMS = '[[imbalance.offer_terms]]\nfrom = 2019-01-01\nvalue = "none"'


def period(day=PART_A, *, register=(), curve=((200, 45), (400, 80)), **changed):
    """The files for one unit at noon. A value of None leaves its file out."""
    given = {"metered": 155, "dq": 150, "price": 50, "hz": 50, "loss": 1, "traded": None, "rate": None}
    given |= changed
    noon = f"{day}T12:00Z"
    forms = {
        "metered": f"unit,start,metered_mwh\nGU_1,{noon}",
        "dq": f"unit,start,dispatch_mwh\nGU_1,{noon}",
        "traded": f"unit,start,traded_mwh\nGU_1,{noon}",
        "price": f"start,price\n{noon}",
        "hz": f"start,hz\n{noon}",
        "loss": "unit,from,loss_factor\nGU_1,2009-01-01",
        "rate": f"date,eur_gbp\n{day}",
    }
    files = [f"{forms[name]},{value}" for name, value in given.items() if value is not None]
    row = {"unit": "GU_1", "participant": "PT_1", "kind": "thermal", "valid_from": "2009-01-01"}
    row |= {"capacity_mw": 400, **dict(register)}
    files.append(",".join(row) + "\n" + ",".join(map(str, row.values())))
    if curve:
        steps = (f"GU_1,2009-01-01,{up_to},{price}" for up_to, price in curve)
        files.append("\n".join(("unit,from,up_to_mw,price", *steps)))
    return files


def only(charge, *files, **options):
    (line,) = lines(*files, charge=charge, **options)
    return line


def numbers(charge, *files, **options):
    line = only(charge, *files, **options)
    assert (line.status, line.note) == ("ok", "")
    return line.quantity, line.amount


def test_a_line_names_its_account_start_and_currency():
    assert lines(*period()) == [
        ("PT_1", "GU_1", "DQ", "2012-01-10T12:00:00Z", "150.000", "", "", "ok", ""),
        ("PT_1", "GU_1", "UNIMP", "2012-01-10T12:00:00Z", "5.000", "344.00", "EUR", "ok", ""),
    ]


@pytest.mark.parametrize(
    ("metered", "price", "quantity", "amount"),
    [
        pytest.param(151, 50, "1.000", "80.00", id="over, inside: 1 × 80"),
        pytest.param(151, 100, "1.000", "80.00", id="over, inside: SMP plays no part"),
        pytest.param(151.5, 50, "1.500", "120.00", id="over, on the edge: 1.5 × 80"),
        pytest.param(160, 50, "10.000", "664.00", id="over, beyond: 1.5 × 80 + 8.5 × 64"),
        pytest.param(149, 50, "-1.000", "-80.00", id="under, inside: at DOP"),
        pytest.param(149, 100, "-1.000", "-100.00", id="under, inside: at SMP"),
        pytest.param(140, 50, "-10.000", "-936.00", id="under, beyond: 1.5 × 80 + 8.5 × 96"),
        pytest.param(140, 100, "-10.000", "-1170.00", id="under, beyond: 1.5 × 100 + 8.5 × 120"),
    ],
)
def test_unimp_follows_the_four_branches_of_paragraph_4_151(metered, price, quantity, amount):
    assert numbers("UNIMP", *period(metered=metered, price=price)) == (quantity, amount)


@pytest.mark.parametrize(
    ("metered", "amount"),
    [
        pytest.param(160, "-117.00", id="over: 1.5 × -10 + 8.5 × -12"),
        pytest.param(140, "83.00", id="under: -1.5 × -10 - 8.5 × -8"),
    ],
)
def test_the_discount_and_premium_still_cost_the_unit_at_negative_prices(metered, amount):
    assert only("UNIMP", *period(metered=metered, price=-30, curve=[(400, -10)])).amount == amount


@pytest.mark.parametrize(
    ("metered", "price", "amount"),
    [
        pytest.param(151, 50, "50.00", id="inside: at SMP"),
        pytest.param(151, 100, "80.00", id="inside: at DOP"),
        pytest.param(160, 50, "415.00", id="beyond: 1.5 × 50 + 8.5 × 40"),
        pytest.param(160, -10, "-117.00", id="beyond: 1.5 × -10 + 8.5 × -12"),
        pytest.param(140, 50, "-936.00", id="under-generation did not change"),
    ],
)
def test_before_the_modification_over_generation_got_the_lower_of_smp_and_dop(metered, price, amount):
    assert only("UNIMP", *period(BEFORE_THE_MOD, metered=metered, price=price)).amount == amount


def test_the_modification_applies_from_its_own_settlement_day():
    assert only("UNIMP", *period("2011-05-19", metered=151)).amount == "80.00"


@pytest.mark.parametrize(
    ("hz", "metered", "amount"),
    [
        pytest.param(49.95, 160, "744.00", id="low, over: 6.5 × 80 + 3.5 × 64"),
        pytest.param(49.95, 140, "-936.00", id="low, under: not widened"),
        pytest.param(50.05, 160, "664.00", id="high, over: not widened"),
        pytest.param(50.05, 140, "-856.00", id="high, under: 6.5 × 80 + 3.5 × 96"),
    ],
)
def test_the_tolerance_widens_on_the_side_that_helped_the_frequency(hz, metered, amount):
    # F = 0.05 × 400 / 2 = 10 MW, so that side is 13 MW, or 6.5 MWh.
    assert only("UNIMP", *period(hz=hz, metered=metered)).amount == amount


def test_the_tolerance_is_at_least_one_megawatt():
    # 0.5 × 45 + 1.5 × 36
    assert numbers("UNIMP", *period(dq=10, metered=12)) == ("2.000", "76.50")


def test_a_pumping_units_tolerance_is_a_share_of_the_size_of_its_dq():
    # 1.5 × 45 + 0.5 × 36
    assert numbers("UNIMP", *period(dq=-150, metered=-148)) == ("2.000", "85.50")


def test_the_loss_factor_scales_the_energy_and_the_tolerance():
    assert numbers("UNIMP", *period(metered=160, loss=0.95)) == ("9.500", "630.80")


@pytest.mark.parametrize(
    ("dq", "loss", "amount"),
    [
        pytest.param(100, 1, "22.50", id="exactly at a step's end"),
        pytest.param(100.5, 1, "40.00", id="just past it"),
        pytest.param(101, 0.9, "36.00", id="past it before losses only"),
        pytest.param(250, 1, "40.00", id="past the last step"),
    ],
)
def test_dop_is_the_price_of_the_first_step_that_reaches_dq(dq, loss, amount):
    assert only("UNIMP", *period(dq=dq, metered=dq + 0.5, loss=loss)).amount == amount


@pytest.mark.parametrize("rate", [7, 11, 13])
def test_a_dq_that_reaches_a_steps_end_through_recurring_ramps_takes_that_step(rate):
    # The way down gives back what the way up lost, so the mean is exactly 20 MW.
    instructions = """
        unit,issued,effective,code,mw
        GU_1,2012-01-10T11:00Z,2012-01-10T11:00Z,MWOF,10
        GU_1,2012-01-10T11:00Z,2012-01-10T12:05Z,MWOF,30
        GU_1,2012-01-10T11:00Z,2012-01-10T12:20Z,MWOF,10
    """
    ramps = {"ramp_up_mw_min": rate, "ramp_down_mw_min": rate}
    files = period(dq=None, metered=10.5, curve=((20, 45), (400, 80)), register=ramps)
    (line,) = (it for it in lines(*files, instructions, charge="UNIMP") if it.status == "ok")
    assert line.amount == "22.50"


def test_a_period_takes_the_offer_and_loss_factor_in_force_at_its_start():
    later = (
        "unit,from,up_to_mw,price\nGU_1,2012-01-10T12:00Z,400,60\nGU_1,2012-01-10T12:00:01Z,400,999",
        "unit,from,loss_factor\nGU_1,2012-01-10T11:45Z,0.5\nGU_1,2012-01-10T12:10Z,2",
    )
    assert numbers("UNIMP", *period(metered=151), *later) == ("0.500", "30.00")


@pytest.mark.parametrize(("metered", "amount"), [(160, "800.00"), (140, "-1140.00")])
def test_the_registers_dog_and_pug_outrank_the_rulebooks_even_at_zero(metered, amount):
    assert only("UNIMP", *period(metered=metered, register={"dog": 0, "pug": 0.5})).amount == amount


def test_an_overlay_changes_the_discount():
    rules = "[[imbalance.dog]]\nfrom = 2012-01-10\nvalue = 0.5"
    assert only("UNIMP", *period(metered=160), rules=rules).amount == "460.00"


def test_half_a_cent_rounds_away_from_zero():
    assert only("UNIMP", *period(metered=150.001, curve=[(400, 45)])).amount == "0.05"
    assert only("UNIMP", *period(metered=149.999, price=45, curve=[(400, 45)])).amount == "-0.05"


@pytest.mark.parametrize("price", [50, -50])
@pytest.mark.parametrize(
    ("metered", "quantity", "amount"), [(160, "8.500", "-42.50"), (140, "-8.500", "-127.50")]
)
def test_cunimb_charges_for_energy_beyond_the_tolerance_at_either_sign_of_price(
    price, metered, quantity, amount
):
    files = period(PART_B, metered=metered, price=price, curve=(), register={"dog": 0.1, "pug": 0.3})
    assert numbers("CUNIMB", *files, rules=NO_OFFER_TERMS) == (quantity, amount)


def test_part_b_has_no_line_inside_the_tolerance_and_keeps_one_at_a_price_of_zero():
    assert not lines(*period(PART_B, metered=151.5), charge="CUNIMB")
    assert numbers("CUNIMB", *period(PART_B, price=0), rules=NO_OFFER_TERMS) == ("3.500", "0.00")


@pytest.mark.parametrize(("price", "amount"), [(50, "95.00"), (-50, "-95.00")])
def test_cimb_prices_loss_adjusted_output_less_what_was_traded(price, amount):
    # 155 × 0.98 - 150
    assert numbers("CIMB", *period(PART_B, traded=150, loss=0.98, price=price)) == ("1.900", amount)


def test_cimb_needs_neither_dq_nor_frequency():
    assert numbers("CIMB", *period(PART_B, traded=150, dq=None, hz=None)) == ("5.000", "250.00")


@pytest.mark.parametrize(
    ("day", "charges"), [("2018-09-30", ["DQ", "UNIMP"]), ("2018-10-01", ["CIMB", "CUNIMB", "DQ"])]
)
def test_each_regime_has_its_own_charges(day, charges):
    files = period(day, traded=150, register={"kind": "interconnector"})
    assert [line.charge for line in lines(*files)] == charges


def test_northern_ireland_is_paid_in_pounds_converted_before_rounding():
    # 0.0452 euro rounds to 0.05, and 0.05 × 0.9 would round to 0.05 again.
    files = period(metered=150.001, curve=[(400, 45.2)], rate=0.9, register={"jurisdiction": "NI"})
    line = only("UNIMP", *files)
    assert (line.amount, line.currency, line.status) == ("0.04", "GBP", "ok")


def test_another_days_exchange_rate_or_a_forward_rate_does_not_stand_in():
    rates = "date,eur_gbp,forward_month\n2012-01-09,0.8,\n2012-01-10,0.8,2012-02"
    line = only("UNIMP", *period(register={"jurisdiction": "NI"}), rates)
    assert (line.amount, line.status, line.note) == ("", "pending", "no exchange rate")


def test_a_line_of_zero_needs_no_exchange_rate():
    assert not lines(*period(metered=150, register={"jurisdiction": "NI"}), charge="UNIMP")


@pytest.mark.parametrize(
    ("changed", "note"),
    [
        ({"loss": None}, "loss factor taken as 1"),
        ({"hz": None}, "frequency taken as 50 Hz"),
        ({"hz": 49.95, "register": {"capacity_mw": ""}}, "capacity taken as 0"),
    ],
)
def test_a_default_makes_the_line_estimated_and_is_named(changed, note):
    line = only("UNIMP", *period(metered=160, **changed))
    assert (line.amount, line.status, line.note) == ("664.00", "estimated", note)


def test_a_missing_capacity_is_that_days_highest_availability():
    declarations = """
        unit,issued,effective,parameter,value
        GU_1,2012-01-01,2012-01-09,availability,900
        GU_1,2012-01-01,2012-01-10,availability,100
        GU_1,2012-01-01,2012-01-10T20:00Z,availability,200
        GU_1,2012-01-01,2012-01-11,availability,900
    """
    # F = 0.05 × 200 / 2 = 5 MW, so 4 × 80 + 6 × 64.
    line = only("UNIMP", *period(metered=160, hz=49.95, register={"capacity_mw": ""}), declarations)
    assert (line.amount, line.status) == ("704.00", "estimated")
    assert "highest availability" in line.note


@pytest.mark.parametrize(("dq", "status"), [(150, "estimated"), (0, None)])
def test_a_semo_read_of_zero_is_doubted_only_against_a_dq(dq, status):
    report = "ResourceName,StartTime,MeteredMW\nGU_1,2012-01-10T12:00:00,0"
    found = lines(*period(metered=None, dq=dq), report, charge="UNIMP")
    assert [line.status for line in found] == ([status] if status else [])


def test_the_users_own_read_of_zero_is_believed():
    # 1.5 × 80 + 148.5 × 96
    assert numbers("UNIMP", *period(metered=0)) == ("-150.000", "-14376.00")


def test_what_is_computed_from_an_estimated_dq_is_estimated():
    wind = (
        "unit,start,availability_mw\nGU_1,2012-01-10T12:00Z,400",
        "unit,issued,effective,code,mw\nGU_1,2012-01-10T11:00Z,2012-01-10T11:00Z,WIND,300",
    )
    line = only("UNIMP", *period(dq=None, register={"kind": "wind"}), *wind)
    assert (line.amount, line.status) == ("344.00", "estimated")


@pytest.mark.parametrize(
    ("charge", "day", "changed", "note"),
    [
        ("UNIMP", PART_A, {"metered": None}, "no meter read"),
        ("UNIMP", PART_A, {"dq": None}, "no dispatch quantity"),
        ("UNIMP", PART_A, {"price": None}, "no price"),
        ("UNIMP", PART_A, {"price": None, "metered": 150}, "no price"),
        ("UNIMP", PART_A, {"curve": ()}, "no offer"),
        ("UNIMP", PART_A, {"metered": None, "price": None, "curve": ()}, "no meter read; no price; no offer"),
        ("CUNIMB", PART_B, {"price": None, "curve": ()}, "no price"),
        ("CIMB", PART_B, {"traded": 150, "metered": None}, "no meter read"),
        ("CIMB", PART_B, {"traded": 150, "price": None}, "no price"),
    ],
)
def test_a_missing_input_leaves_the_line_pending_and_is_named(charge, day, changed, note):
    line = only(charge, *period(day, **changed))
    assert (line.amount, line.status, line.note) == ("", "pending", note)


def test_the_previous_periods_price_does_not_stand_in():
    assert only("UNIMP", *period(price=None), "start,price\n2012-01-10T11:30Z,50").status == "pending"


def test_a_period_with_no_read_and_a_dq_of_zero_has_no_line():
    assert not lines(*period(metered=None, dq=0))


QUARTERS = ("GU_1,2012-01-10T12:00Z,70,15", "GU_1,2012-01-10T12:15Z,85,15")


def test_two_quarter_hour_reads_make_a_period():
    reads = "\n".join(("unit,start,metered_mwh,minutes", *QUARTERS))
    assert numbers("UNIMP", *period(metered=None), reads) == ("5.000", "344.00")


@pytest.mark.parametrize("quarter", QUARTERS)
def test_one_quarter_hour_read_leaves_the_period_pending(quarter):
    line = only("UNIMP", *period(metered=None, dq=0), f"unit,start,metered_mwh,minutes\n{quarter}")
    assert (line.start, line.status) == ("2012-01-10T12:00:00Z", "pending")
    assert "quarter hour" in line.note


def test_a_unit_that_changes_hands_is_settled_to_its_owner_at_the_periods_start():
    sales = """
        unit,participant,kind,valid_from,capacity_mw
        GU_1,PT_2,thermal,2012-01-10T12:00Z,400
        GU_1,PT_3,thermal,2012-01-10T12:10Z,400
    """
    assert only("UNIMP", *period(), sales).account == "PT_2"


@pytest.mark.parametrize(
    "files",
    [
        period(metered=151),
        period(metered=140, hz=50.05, loss=None),
        period(BEFORE_THE_MOD, rate=0.9, register={"jurisdiction": "NI"}),
        period(PART_B, traded=150, register={"dog": 0.1}),
        period(PART_B, traded=150, price=None, dq=None),
    ],
)
def test_every_line_is_explained(files):
    assert_every_line_is_explained(IMBALANCE, settlement(*files))


def test_the_workings_give_the_branch_its_numbers_and_what_they_rest_on():
    why = workings(settlement(*period(metered=160)), "GU_1", "UNIMP", "2012-01-10T12:00Z")
    assert why.branch == "Over-generation, beyond the tolerance"
    assert why.steps[-1] == (
        "UNIMP = TOLOGLF × DOP + (deviation − TOLOGLF) × discounted = 1.5 × 80 + (10 − 1.5) × 64 = 664 EUR"
    )
    assert {fact.kind for fact in why.evidence()} == {
        *("register", "meter_read", "dispatch_quantity", "price", "loss_factor", "frequency", "offer")
    }
    assert why.parameters["imbalance.dog"].basis == "assumed"
