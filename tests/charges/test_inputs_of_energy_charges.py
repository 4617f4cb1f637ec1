"""For each input of the imbalance, access and dispatch-down charges: absent, holed, old, a placeholder, or
changing inside the period. Each answer is right, estimated or pending, and every value is worked by hand."""

import pytest

from tests.support.facts import lines

NOON, QUARTER_PAST = "2024-01-10T12:00Z", "2024-01-10T12:15Z"
PART_A = '[[imbalance.regime]]\nfrom = 2024-01-01\nvalue = "part_a"\n'
REGISTER = "unit,participant,kind,valid_from,jurisdiction,capacity_mw,mec_mw,firm_mw,pumping_mw\n"
ORDERS = "unit,issued,effective,code,mw\n"
DECLARED = "unit,issued,effective,parameter,value\n"
QUARTERS = "unit,start,metered_mwh,minutes\n"
SEMO_ZERO = "ResourceName,StartTime,MeteredMW\nU,2024-01-10T12:00:00,0"


def register(
    kind="thermal", since="2020-01-01", owner="P", place="ROI", capacity=200, access=",", pumping=""
):
    return f"{REGISTER}U,{owner},{kind},{since},{place},{capacity},{access},{pumping}"


def orders(*given):
    """Each is an effective time, which is its issue time too, a code and perhaps its MW."""
    rows = (f"U,{time},{time},{code},{''.join(mw)}" for time, code, *mw in map(str.split, given))
    return ORDERS + "\n".join(rows)


def declared(*given):
    return DECLARED + "\n".join(f"U,{time},{time},availability,{mw}" for time, mw in given)


def five_minutes(*prices):
    """None leaves the row out. The back-up price is 40."""
    rows = (f"2024-01-10T12:{5 * at:02}Z,{price},40" for at, price in enumerate(prices) if price is not None)
    return "start,imbalance_price,backup_price\n" + "\n".join(rows)


def at_noon(column, value):
    return f"unit,start,{column}\nU,{NOON},{value}"


# Instructed to 100 MW, so DQ is 50 MWh and the tolerance 0.5 MWh. It meters 52, and traded 45.
THERMAL = {
    "register": register(),
    "orders": orders("2024-01-10T06:00Z MWOF 100"),
    "read": at_noon("metered_mwh", 52),
    "traded": at_noon("traded_mwh", 45),
    "price": f"start,price\n{NOON},80",
    "frequency": f"start,hz\n{NOON},50",
    "losses": "unit,from,loss_factor\nU,2024-01-01,1",
    "offer": "unit,from,up_to_mw,price\nU,2024-01-01,200,30",
    "availability": declared(("2024-01-10T00:00Z", 180)),
    "nomination": at_noon("nominated_mw", 120),
    "schedule": at_noon("xnom_mw", 90),
}
# 50 MW available and held to 30, so DQ is 15 MWh and 10 are lost.
WIND = {
    "register": register("wind"),
    "availability": declared(("2024-01-10T00:00Z", 50)),
    "orders": orders("2024-01-10T11:00Z LOCL 30"),
}

AS_PLANNED = {"plan": f"unit,start,end,start_mw,end_mw\nU,{NOON},2024-01-10T12:30Z,100,100"}
NORTHERN = {"register": register(place="NI"), "rate": "date,eur_gbp\n2024-01-10,0.5"}
SOLD_AT_QUARTER_PAST = {"sale": register(since=QUARTER_PAST, owner="Q")}
NO_DQ = "no dispatch quantity"
PLACEHOLDER = "SEMO's meter read of 0 may be a placeholder"
CHANGED_HANDS = "the unit changed hands inside the period"
UNKNOWN_CAUSE = "a setpoint of unknown cause is open"
AMBIGUOUS = "a WIND of 0 MW may be a setpoint or a release"
STALE_SETPOINT = "a setpoint has stood for more than 96 hours"
STALE_AVAILABILITY = "the declared availability has stood for more than 96 hours"


def ok(figure):
    return figure, "ok", ""


def estimated(figure, note):
    return figure, "estimated", note


def pending(note):
    return "", "pending", note


# fmt: off
DISPATCH = [
    ("all there", {}, ok("50.000")),
    ("instructions absent", {"orders": None}, pending(NO_DQ)),
    ("instructions begin inside the period", {"orders": orders(f"{QUARTER_PAST} MWOF 100")}, pending(NO_DQ)),
    ("instruction old", {"orders": orders("2023-11-01T06:00Z MWOF 100")}, ok("50.000")),
    ("instruction changes", {"more": orders(f"{QUARTER_PAST} MWOF 40")}, ok("35.000")),
    ("instruction's seconds are dropped", {"more": orders("2024-01-10T12:15:59Z MWOF 40")}, ok("35.000")),
    ("two instructions in a minute", {"more": orders("2024-01-10T12:15:50Z MWOF 40", "2024-01-10T12:15:10Z MWOF 0")}, ok("35.000")),
    ("one MWOF listed thrice", {"more": orders(*(f"{NOON} MWOF {mw}" for mw in (5, 44, 0)))}, ok("22.000")),
    ("SYNC with no level", {"more": orders(f"{NOON} SYNC")}, pending(NO_DQ)),
    ("published", {"published": at_noon("dispatch_mwh", 7)}, ok("7.000")),
    ("kind absent", {"register": None}, estimated("50.000", "the unit's kind is not known, so it may be wind")),
    ("pumping", {"register": register("storage", pumping=70), "more": orders(f"{NOON} PUMP", f"{NOON} MWOF 0")}, ok("-35.000")),
    ("pumping ends inside the period", {"register": register("storage", pumping=70), "more": orders(f"{NOON} PUMP", f"{QUARTER_PAST} DESY")}, ok("-17.500")),
    ("pumping's sub-code absent", {"register": register("storage", pumping=70), "more": orders(f"{NOON} GOOP")}, estimated("-35.000", "a GOOP with no sub-code is taken as pumping")),
    ("pumping load absent", {"more": orders("2024-01-10T08:00Z GOOP", "2024-01-10T09:00Z MWOF 0")}, pending(f"{NO_DQ}; no pumping_mw in the register")),
    ("pumping load absent, until a DESY", {"more": orders("2024-01-09T08:00Z GOOP", "2024-01-10T05:00Z DESY")}, ok("50.000")),
    ("another sub-code", {"more": orders(f"{NOON} GOOP_PGEN")}, ok("50.000")),
]
WIND_DISPATCH = [
    ("all there", {}, ok("15.000")),
    ("availability absent", {"availability": None, "read": at_noon("metered_mwh", 9)}, pending(NO_DQ)),
    ("availability old", {"availability": declared(("2024-01-06T12:00Z", 50))}, estimated("15.000", STALE_AVAILABILITY)),
    ("availability 96 hours old at the period's end", {"availability": declared(("2024-01-06T12:30Z", 50))}, ok("15.000")),
    ("availability old, but an average is published", {"availability": declared(("2023-01-06", 50)), "mean": at_noon("availability_mw", 20)}, ok("10.000")),
    ("availability changes", {"more": declared((QUARTER_PAST, 10))}, ok("10.000")),
    ("setpoints absent", {"orders": None}, ok("25.000")),
    ("setpoint old", {"orders": orders("2023-12-01T11:00Z LOCL 30")}, estimated("15.000", STALE_SETPOINT)),
    ("release old", {"orders": orders("2023-12-01T11:00Z LOCL 30", "2023-12-01T12:00Z LCLO")}, ok("25.000")),
    ("setpoint changes", {"more": orders("2024-01-10T12:15:41Z LOCL 10")}, ok("10.000")),
    ("setpoint in an MWOF", {"more": orders(f"{NOON} LOCL 0", f"{NOON} MWOF 12")}, ok("6.000")),
    ("setpoint of 0, and an MWOF of another time", {"more": orders(f"{NOON} LOCL 0", "2024-01-10T11:59Z MWOF 12")}, None),
    ("setpoint listed thrice", {"more": orders(*(f"{NOON} CURL {mw}" for mw in (22, 8, 0)))}, ok("4.000")),
    ("cause absent", {"orders": orders("2024-01-10T11:00Z WIND 30")}, estimated("15.000", UNKNOWN_CAUSE)),
    ("zero after a real setpoint", {"orders": orders("2024-01-08T11:00Z WIND 1", f"{NOON} WIND 0")}, ok("25.000")),
    ("zero after a calm setpoint", {"orders": orders("2024-01-08T11:00Z WIND 0.9", f"{NOON} WIND 0")}, estimated("25.000", AMBIGUOUS)),
]
CONSTRAINT = [
    ("read absent", {}, ok("10.000")),
    ("read there", {"read": at_noon("metered_mwh", 13)}, ok("12.000")),
    ("read holed", {"read": f"{QUARTERS}U,{NOON},6,15"}, ok("10.000")),
    ("read a placeholder", {"read": SEMO_ZERO}, estimated("25.000", PLACEHOLDER)),
    ("read there, with a setpoint of unknown cause", {"read": at_noon("metered_mwh", 5), "more": orders(f"{NOON} WIND 10")}, ok("10.000")),
    ("read there, with an ambiguous zero", {"read": at_noon("metered_mwh", 13), "more": orders(f"{NOON} WIND 0")}, estimated("12.000", AMBIGUOUS)),
    ("availability absent", {"availability": None}, pending("no availability")),
    ("availability holed", {"availability": declared((QUARTER_PAST, 50))}, pending("no availability")),
    ("availability old", {"availability": declared(("2023-12-01", 50))}, estimated("10.000", STALE_AVAILABILITY)),
    ("availability changes", {"more": declared((QUARTER_PAST, 40))}, ok("7.500")),
    ("setpoint old", {"orders": orders("2023-12-01T11:00Z LOCL 30")}, estimated("10.000", STALE_SETPOINT)),
    ("setpoint old, and a read", {"orders": orders("2023-12-01T11:00Z LOCL 30"), "read": at_noon("metered_mwh", 24)}, estimated("1.000", STALE_SETPOINT)),
    ("setpoint lifted inside the period", {"read": at_noon("metered_mwh", 1), "more": orders(f"{QUARTER_PAST} LCLO")}, ok("5.000")),
]
CURTAILMENT = [
    ("all there", {"more": orders(f"{NOON} CURL 20")}, ok("5.000")),
    ("the constraint under it old", {"orders": orders("2023-12-01T11:00Z LOCL 30", f"{NOON} CURL 20")}, estimated("5.000", STALE_SETPOINT)),
    ("availability absent", {"availability": None, "more": orders(f"{NOON} CURL 20")}, pending("no availability")),
    ("read a placeholder", {"orders": orders(f"{NOON} CURL 20"), "read": SEMO_ZERO}, estimated("25.000", PLACEHOLDER)),
]
DISPATCH_DOWN = [
    ("beyond a constraint", {"read": at_noon("metered_mwh", 5), "more": orders(f"{NOON} WIND 10")}, estimated("10.000", UNKNOWN_CAUSE)),
    ("in an MWOF", {"orders": orders(f"{NOON} WIND 0", f"{NOON} MWOF 10")}, estimated("20.000", UNKNOWN_CAUSE)),
    ("first zero, and a read of 0.05", {"orders": orders(f"{NOON} WIND 0"), "read": at_noon("metered_mwh", 0.05)}, estimated("25.000", AMBIGUOUS)),
    ("first zero, and a read above that", {"orders": orders(f"{NOON} WIND 0"), "read": at_noon("metered_mwh", 0.06)}, None),
    ("first zero, and a DQ that outranks the read", {"orders": orders(f"{NOON} WIND 0"), "read": at_noon("metered_mwh", 9), "published": at_noon("dispatch_mwh", 0)}, estimated("25.000", AMBIGUOUS)),
    ("first zero, and neither", {"orders": orders(f"{NOON} WIND 0")}, None),
    ("availability absent", {"availability": None, "orders": orders(f"{NOON} WIND 10")}, pending("no availability")),
]
CUNIMB = [  # 1.5 MWh beyond the tolerance × 80 × 0.2
    ("all there", {}, ok("-24.00")),
    ("read absent", {"read": None}, pending("no meter read")),
    ("read holed", {"read": f"{QUARTERS}U,{QUARTER_PAST},26,15"}, pending("no meter read for one quarter hour")),
    ("read in quarters", {"read": f"{QUARTERS}U,{NOON},20,15\nU,{QUARTER_PAST},32,15"}, ok("-24.00")),
    ("read a placeholder", {"read": SEMO_ZERO}, estimated("-792.00", PLACEHOLDER)),
    ("DQ absent", {"orders": None}, pending(NO_DQ)),
    # Over-generation within wind's bid, at a price of 0, has a margin of 0 − 80 and so costs nothing.
    ("DQ estimated", {"register": register("wind"), "orders": orders(f"{NOON} WIND 100")}, estimated("0.00", UNKNOWN_CAUSE)),
    ("pumping as told", {"register": register("storage", pumping=70), "more": orders(f"{NOON} PUMP"), "read": at_noon("metered_mwh", -35.2)}, None),
    ("price absent", {"price": None}, pending("no price")),
    ("price from five minutes", {"price": five_minutes(100, 100, 100, 100, 100, 100.03)}, ok("-30.00")),
    ("five minutes blank", {"price": five_minutes(100, 100, "", 100, 100, 100)}, ok("-27.00")),
    ("five minutes holed", {"price": five_minutes(100, 100, None, 100, 100, 100)}, pending("no price")),
    ("five minutes beside a published price", {"more": five_minutes(1, 1, 1, 1, 1, 1)}, ok("-24.00")),
    ("frequency absent", {"frequency": None}, estimated("-24.00", "frequency taken as 50 Hz")),
    ("loss factor absent", {"losses": None}, estimated("-24.00", "loss factor taken as 1")),
    ("loss factor old", {"losses": "unit,from,loss_factor\nU,2001-01-01,0.5"}, ok("-12.00")),
    ("loss factor changes", {"more": f"unit,from,loss_factor\nU,{QUARTER_PAST},0.5"}, ok("-24.00")),
    ("capacity absent", {"register": register(capacity="")}, estimated("-24.00", "capacity taken as the day's highest availability")),
    ("exchange rate there", NORTHERN, ok("-12.00")),
    ("exchange rate absent", {**NORTHERN, "rate": None}, pending("no exchange rate")),
    ("exchange rate old", {**NORTHERN, "rate": "date,eur_gbp\n2024-01-09,0.5"}, pending("no exchange rate")),
    ("owner changes", SOLD_AT_QUARTER_PAST, estimated("-24.00", CHANGED_HANDS)),
]
CIMB = [  # (52 − 45) × 80
    ("all there", {}, ok("560.00")),
    ("read absent", {"read": None}, pending("no meter read")),
    ("read absent, and nothing traded", {"read": None, "traded": at_noon("traded_mwh", 0)}, pending("no meter read")),
    ("read a placeholder", {"read": SEMO_ZERO}, estimated("-3600.00", PLACEHOLDER)),
    ("read a placeholder, with no DQ", {"read": SEMO_ZERO, "orders": None}, estimated("-3600.00", PLACEHOLDER)),
    ("read 0, as dispatched", {"read": SEMO_ZERO, "orders": orders(f"{NOON} MWOF 0")}, ok("-3600.00")),
    ("DQ absent", {"orders": None}, ok("560.00")),
    ("traded absent", {"traded": None}, pending("no traded quantity")),
    ("traded holed", {"traded": "unit,start,traded_mwh\nU,2024-01-10T11:30Z,45\nU,2024-01-10T12:30Z,45"}, pending("no traded quantity")),
    ("traded absent, taken as 0", {"traded": '[[imbalance.no_trades]]\nfrom = 2024-01-01\nvalue = "zero"'}, estimated("4160.00", "traded quantity taken as 0")),
    ("price absent", {"price": None}, pending("no price")),
    ("price from five minutes, rounded first", {"price": five_minutes(100, 100, 100, 100, 100, 100.03)}, ok("700.07")),
    ("loss factor absent", {"losses": None}, estimated("560.00", "loss factor taken as 1")),
    ("exchange rate absent", {**NORTHERN, "rate": None}, pending("no exchange rate")),
    ("owner changes", SOLD_AT_QUARTER_PAST, estimated("560.00", CHANGED_HANDS)),
]
UNIMP = [  # 0.5 × 30 + 1.5 × 24
    ("all there", {}, ok("51.00")),
    ("read absent", {"read": None}, pending("no meter read")),
    ("read a placeholder", {"read": SEMO_ZERO}, estimated("-4792.00", PLACEHOLDER)),
    ("DQ absent", {"orders": None}, pending(NO_DQ)),
    ("price absent", {"price": None}, pending("no price")),
    ("offer absent", {"offer": None}, pending("no offer")),
    ("offer old", {"offer": "unit,from,up_to_mw,price\nU,2001-01-01,200,30"}, ok("51.00")),
    ("offer ends below DQ", {"offer": "unit,from,up_to_mw,price\nU,2024-01-01,20,30"}, ok("51.00")),
    ("offer changes", {"more": f"unit,from,up_to_mw,price\nU,{QUARTER_PAST},200,99"}, ok("51.00")),
    ("frequency absent", {"frequency": None}, estimated("51.00", "frequency taken as 50 Hz")),
    ("loss factor absent", {"losses": None}, estimated("51.00", "loss factor taken as 1")),
    ("exchange rate absent", {**NORTHERN, "rate": None}, pending("no exchange rate")),
    ("owner changes", SOLD_AT_QUARTER_PAST, estimated("51.00", CHANGED_HANDS)),
]
NON_FIRM = {"register": register(access="200,0")}
AA = [
    ("all there", {}, ok("180.000")),
    ("nomination absent", {"nomination": None}, None),
    ("availability absent", {"availability": None}, pending("no availability")),
    ("availability holed", {"availability": declared((QUARTER_PAST, 180))}, pending("no availability")),
    ("availability old", {"availability": declared(("2023-01-01", 180))}, ok("180.000")),
    ("wind's availability old", {"register": register("wind"), "availability": declared(("2023-01-01", 180))}, estimated("180.000", STALE_AVAILABILITY)),
    ("availability changes", {"more": declared((QUARTER_PAST, 100))}, ok("140.000")),
]
ANOMN = [
    ("firmness absent", {"orders": None}, ok("120.000")),
    ("above the MEC", {"register": register(access="110,110")}, ok("110.000")),
    ("not firm", NON_FIRM, ok("100.000")),
    ("not firm, and MEC absent", {"register": register(access=",0")}, ok("100.000")),
    ("not firm, and DQ absent", {**NON_FIRM, "orders": None}, pending(NO_DQ)),
    ("firmness changes", {**NON_FIRM, "more": register(since=QUARTER_PAST, access="200,200")}, ok("100.000")),
]
EAV = [
    ("firmness absent", {}, ok("180.000")),
    ("partly firm, and MEC absent", {"register": register(access=",150")}, ok("150.000")),
    ("not firm, and availability absent", {**NON_FIRM, "availability": None}, pending("no availability")),
    ("not firm, and DQ estimated", {"register": register("wind", access="200,0"), "orders": orders(f"{NOON} WIND 100")}, estimated("100.000", UNKNOWN_CAUSE)),
]
XNOM = [
    ("published", {"availability": None}, ok("90.000")),
    ("absent", {"schedule": None}, estimated("120.000", "XNOM taken as min(ANOMN, EAV)")),
    ("absent, and availability too", {"schedule": None, "availability": None}, pending("no availability")),
]
INSTRUCTED_IMBALANCE = [  # (100 − 90) × 0.5 × 30
    ("all there", {}, ok("150.00")),
    ("DQ absent", {"orders": None}, pending(NO_DQ)),
    ("XNOM absent", {"schedule": None}, estimated("-300.00", "XNOM taken as min(ANOMN, EAV)")),
    ("offer absent", {"offer": None}, pending("no offer")),
    ("offer absent, and no move", {"offer": None, "schedule": at_noon("xnom_mw", 100)}, None),
    ("offer changes", {"more": f"unit,from,up_to_mw,price\nU,{QUARTER_PAST},200,99"}, ok("150.00")),
    ("exchange rate absent", {**NORTHERN, "rate": None}, pending("no exchange rate")),
    ("owner changes", SOLD_AT_QUARTER_PAST, estimated("150.00", CHANGED_HANDS)),
]
TABLE = [
    ("DQ", THERMAL, None, DISPATCH), ("DQ", WIND, None, WIND_DISPATCH), ("CONSTRAINT", WIND, None, CONSTRAINT),
    ("CURTAILMENT", WIND, None, CURTAILMENT), ("DISPATCH_DOWN", WIND, None, DISPATCH_DOWN),
    ("CUNIMB", {**THERMAL, **AS_PLANNED}, None, CUNIMB), ("CIMB", THERMAL, None, CIMB), ("UNIMP", THERMAL, PART_A, UNIMP),
    ("AA", THERMAL, PART_A, AA), ("ANOMN", THERMAL, PART_A, ANOMN), ("EAV", THERMAL, PART_A, EAV),
    ("XNOM", THERMAL, PART_A, XNOM), ("INSTRUCTED_IMBALANCE", THERMAL, PART_A, INSTRUCTED_IMBALANCE),
]
# fmt: on


def outcome(files, charge, start="2024-01-10T12:00:00Z", **options):
    found = lines(*filter(None, files), charge=charge, first="2024-01-10", **options)
    shown = [
        (row.amount if row.currency else row.quantity, row.status, row.note)
        for row in found
        if row.start == start
    ]
    return shown[0] if shown else None


@pytest.mark.parametrize(
    ("charge", "files", "rules", "expected"),
    [
        pytest.param(charge, {**base, **changes}, rules, expected, id=f"{charge}: {condition}")
        for charge, base, rules, rows in TABLE
        for condition, changes, expected in rows
    ],
)
def test_each_condition_of_each_input_is_right_estimated_or_pending(charge, files, rules, expected):
    assert outcome(files.values(), charge, rules=rules) == expected


def test_before_today_s_market_an_instruction_counts_to_the_second():
    rules = "[[dispatch.whole_minutes]]\nfrom = 2018-10-01\nvalue = false"
    files = (*THERMAL.values(), orders("2024-01-10T12:15:36Z MWOF 40"))
    assert outcome(files, "DQ", rules=rules) == ok("35.600")  # (100 × 936 s + 40 × 864 s) / 3600


def test_a_later_file_revises_an_instruction_even_downwards():
    files = (*THERMAL.values(), orders(f"{NOON} MWOF 80"), orders(f"{NOON} MWOF 20"))
    assert outcome(files, "DQ") == ok("10.000")


def test_a_desy_ends_pumping_in_one_step_whatever_the_ramp_rate():
    storage = "unit,participant,kind,valid_from,pumping_mw,ramp_up_mw_min\nU,P,storage,2020-01-01,70,1"
    files = (storage, orders("2024-01-07T23:00Z PUMP", f"{QUARTER_PAST} DESY"))
    assert outcome(files, "DQ") == ok("-17.500")


@pytest.mark.parametrize(
    ("time", "rates", "expected"),
    [
        ("22:30", "2024-01-10,0.5\n2024-01-11,0.9", ok("40.00")),
        ("23:00", "2024-01-10,0.5\n2024-01-11,0.9", ok("72.00")),
        ("23:30", "2024-01-11,0.9", ok("72.00")),
        (
            "23:00",
            "2024-01-10,0.5",
            estimated("40.00", "the exchange rate of the day before the trading day stood in"),
        ),
    ],
)
def test_from_23_00_an_amount_takes_the_next_trading_days_exchange_rate(time, rates, expected):
    start = f"2024-01-10T{time}:00Z"
    files = (NORTHERN["register"], THERMAL["losses"], f"date,eur_gbp\n{rates}", f"start,price\n{start},80")
    assert outcome((*files, f"unit,start,metered_mwh,traded_mwh\nU,{start},1,0"), "CIMB", start) == expected
