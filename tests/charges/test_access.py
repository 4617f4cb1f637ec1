from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings

from semsettle.charges.access.family import ACCESS
from tests.support.facts import lines, settlement, sources, workings
from tests.support.incremental import assert_every_line_is_explained, assert_order_does_not_matter, randoms

NOON = "2002-01-10T12:00Z"
CHARGES = ("AA", "ANOMN", "EAV", "XNOM", "INSTRUCTED_IMBALANCE")
OFFER = "unit,from,up_to_mw,price,dec_price\nG,2002-01-01,100,20,15\nG,2002-01-01,200,30,"


def unit(firm=100, nominated=250, instructed=180, available=220, xnom=None, offer=OFFER, jurisdiction=""):
    """A unit with an MEC of 300 MW. What is None is not given."""
    files = [
        "unit,participant,kind,valid_from,jurisdiction,mec_mw,firm_mw\n"
        f"G,P,thermal,2001-01-01,{jurisdiction},300,{firm}",
        f"unit,start,nominated_mw\nG,{NOON},{nominated}",
        instructed is not None
        and f"unit,issued,effective,code,mw\nG,2002-01-01,2002-01-01,MWOF,{instructed}",
        available
        and f"unit,issued,effective,parameter,value\nG,2002-01-01,2002-01-01,availability,{available}",
        xnom is not None and f"unit,start,xnom_mw\nG,{NOON},{xnom}",
        offer,
    ]
    return [file for file in files if file]


def settled(*files, **options):
    return {row.charge: row for row in lines(*files, charge=CHARGES, first="2002-01-10", **options)}


def rule(name, value):
    return f"[[{name}]]\nfrom = 2002-01-01\nvalue = {value}"


@pytest.mark.parametrize(
    ("firm", "nomination", "availability"),
    [(0, "180.000", "180.000"), (200, "200.000", "200.000"), (240, "240.000", "220.000")]
    + [(firm, "250.000", "220.000") for firm in (300, "")],
)
def test_a_unit_may_bring_more_to_the_schedule_as_its_access_becomes_firm(firm, nomination, availability):
    rows = settled(*unit(firm))
    assert [rows[name].quantity for name in CHARGES[:3]] == ["220.000", nomination, availability]


def test_a_new_register_row_changes_access_from_its_own_period():
    firm = "unit,participant,kind,valid_from,mec_mw,firm_mw\nG,P,thermal,2002-01-10T12:30Z,300,300"
    later = "unit,start,nominated_mw\nG,2002-01-10T12:30Z,250"
    assert [row.quantity for row in lines(*unit(), firm, later, charge="ANOMN")] == ["180.000", "250.000"]


def test_actual_availability_is_the_time_weighted_mean():
    fall = "unit,issued,effective,parameter,value\nG,2002-01-09,2002-01-10T12:10Z,availability,100"
    assert settled(*unit(), fall)["AA"].quantity == "140.000"


def test_a_nomination_is_capped_at_the_export_capacity_unless_the_rulebook_says_not():
    files = unit(firm=300, nominated=350)
    assert settled(*files)["ANOMN"].quantity == "300.000"
    assert settled(*files, rules=rule("access.cap_at_mec", "false"))["ANOMN"].quantity == "350.000"


@pytest.mark.parametrize(
    ("xnom", "instructed", "quantity", "amount"),
    [
        (60, 180, "60.000", "1600.00"),  # (40 × 20 + 80 × 30) / 2
        (180, 60, "-60.000", "-1500.00"),  # (80 × 30 + 40 × 15) / 2
        (190, 260, "35.000", "1050.00"),
        (-20, 0, "10.000", "200.00"),
    ],
)
def test_the_instructed_imbalance_is_the_area_under_the_offer_curve(xnom, instructed, quantity, amount):
    row = settled(*unit(xnom=xnom, instructed=instructed))["INSTRUCTED_IMBALANCE"]
    assert (row.quantity, row.amount, row.status) == (quantity, amount, "ok")


def test_the_rulebook_can_repay_at_the_price_going_up():
    rows = settled(*unit(xnom=180, instructed=60), rules=rule("access.price_going_down", '"price"'))
    assert rows["INSTRUCTED_IMBALANCE"].amount == "-1600.00"


def test_a_northern_unit_is_paid_in_pounds_at_the_days_rate():
    files = unit(xnom=60, jurisdiction="NI")
    row = settled(*files, "date,eur_gbp\n2002-01-10,0.625")["INSTRUCTED_IMBALANCE"]
    assert (row.amount, row.currency) == ("1000.00", "GBP")
    assert settled(*files)["INSTRUCTED_IMBALANCE"].status == "pending"


def test_an_unpublished_schedule_is_estimated_and_so_is_what_rests_on_it():
    rows = settled(*unit(firm=300))
    assert (rows["XNOM"].quantity, rows["XNOM"].status) == ("220.000", "estimated")
    assert (rows["INSTRUCTED_IMBALANCE"].amount, rows["INSTRUCTED_IMBALANCE"].status) == (
        "-600.00",
        "estimated",
    )


@pytest.mark.parametrize(
    ("files", "rules", "pending"),
    [
        (unit(instructed=None), None, {"ANOMN", "EAV", "XNOM", "INSTRUCTED_IMBALANCE"}),
        (unit(instructed=None, firm=300), None, {"INSTRUCTED_IMBALANCE"}),
        (unit(available=None), None, {"AA", "EAV", "XNOM", "INSTRUCTED_IMBALANCE"}),
        (unit(available=None, xnom=60), None, {"AA", "EAV"}),
        (unit(offer=None, xnom=60), None, {"INSTRUCTED_IMBALANCE"}),
        (unit(offer=None, xnom=180), None, set()),
        (unit(), rule("access.estimate_xnom", "false"), {"XNOM", "INSTRUCTED_IMBALANCE"}),
    ],
)
def test_only_the_lines_that_need_a_missing_input_are_pending(files, rules, pending):
    assert {name for name, row in settled(*files, rules=rules).items() if row.status == "pending"} == pending


def test_there_are_no_lines_under_part_b():
    assert settled(*unit(), rules=rule("imbalance.regime", '"part_b"')) == {}


def test_an_estimated_imbalance_cites_everything_behind_the_estimate():
    why = workings(settlement(*unit(firm=200)), "G", "INSTRUCTED_IMBALANCE", NOON)
    assert {fact.kind for fact in why.evidence()} == {
        *("register", "nomination", "instruction", "declaration", "offer")
    }
    assert {"access.cap_at_mec", "access.estimate_xnom", "access.price_going_down"} <= set(why.parameters)
    assert why.steps[-1].endswith("= (0 × 15 + (-20) × 30) × 0.5 = -300 EUR")


def nominated_week(random):
    def when(step=1):
        minutes = random.randrange(-1440, 5 * 1440, step)
        return (datetime(2002, 3, 29, tzinfo=UTC) + timedelta(minutes=minutes)).isoformat()

    def table(header, rows):
        return "\n".join([header, *rows])

    def mw():
        return random.randrange(320)

    starts = [when(30) for _ in range(25)]
    return [
        table(
            "unit,participant,kind,valid_from,jurisdiction,mec_mw,firm_mw,ramp_up_mw_min,ramp_down_mw_min",
            (
                f"G,P,thermal,{when()},{random.choice(('ROI', 'NI'))},300,{firm},0.1,2"
                for firm in (0, 150, 300)
            ),
        ),
        table("unit,start,nominated_mw", (f"G,{start},{mw()}" for start in starts)),
        table("unit,start,xnom_mw", (f"G,{start},{mw()}" for start in starts[:8])),
        table("unit,start,dispatch_mwh", (f"G,{start},{mw() / 2}" for start in starts[6:10])),
        table("unit,issued,effective,code,mw", (f"G,{when()},{when()},MWOF,{mw()}" for _ in range(5))),
        table(
            "unit,issued,effective,parameter,value",
            (f"G,{when()},{when()},availability,{mw()}" for _ in "1234"),
        ),
        table(
            "unit,from,up_to_mw,price,dec_price",
            (f"G,{time},{top},{mw()},{mw()}" for time in (when(), when(), when()) for top in (100, 250)),
        ),
        table("date,eur_gbp", (f"2002-03-{day},0.{day + 40}" for day in (29, 30, 31))),
    ]


def test_order_and_duplication_do_not_change_the_access_lines():
    seen = set()

    @settings(max_examples=12)
    @given(randoms)
    def check(random):
        rows = assert_order_does_not_matter(ACCESS, sources(*nominated_week(random)), random)
        seen.update(row.charge for row in rows if row.status != "pending")

    check()
    assert seen == set(CHARGES)


@settings(max_examples=8)
@given(randoms)
def test_every_access_line_is_explained(random):
    assert_every_line_is_explained(ACCESS, settlement(*nominated_week(random)))
