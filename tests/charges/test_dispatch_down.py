from datetime import UTC, date, datetime, timedelta

from hypothesis import given, settings

from semsettle.charges.dispatch_down.family import DISPATCH_DOWN
from tests.support.facts import lines, settlement, sources, workings
from tests.support.incremental import assert_every_line_is_explained, assert_order_does_not_matter, randoms

AVAILABLE = "unit,issued,effective,parameter,value\nW,2013-01-09,2013-01-09,availability,50"
CHARGES = ("CONSTRAINT", "CURTAILMENT", "DISPATCH_DOWN")


def instructions(*given):
    """Each is a time on 10 January 2013, a code and its MW."""
    rows = (f"W,2013-01-10T00:00Z,2013-01-10T{time}Z,{code},{mw}" for time, code, mw in map(str.split, given))
    return "\n".join(["unit,issued,effective,code,mw", *rows])


def metered(mwh):
    return f"unit,start,metered_mwh\nW,2013-01-10T12:00Z,{mwh}"


def volumes(*files, first="2013-01-10", **options):
    found = lines(*files, charge=CHARGES, first=first, **options)
    return [(row.charge, row.start[11:16], row.quantity, row.status) for row in found]


def test_overlapping_setpoints_give_the_notes_third_example():
    both = instructions("12:00 LOCL 30", "12:00 CURL 23", "12:30 LCLO 0", "12:30 CRLO 0")
    assert volumes(AVAILABLE, both, metered(1)) == [
        ("CONSTRAINT", "12:00", "10.000", "ok"),
        ("CURTAILMENT", "12:00", "3.500", "ok"),
    ]


def test_a_curtailment_above_the_constraint_takes_nothing():
    both = instructions("12:00 LOCL 30", "12:00 CURL 40", "12:30 LCLO 0", "12:30 CRLO 0")
    assert volumes(AVAILABLE, both) == [("CONSTRAINT", "12:00", "10.000", "ok")]


def test_a_setpoint_counts_to_the_second_and_across_periods():
    brief = instructions("12:29:24 CURL 0", "12:36 CRLO 0")
    assert volumes(AVAILABLE, brief, metered(1)) == [
        ("CURTAILMENT", "12:00", "0.500", "ok"),
        ("CURTAILMENT", "12:30", "5.000", "ok"),
    ]


def test_one_kind_open_for_the_whole_period_is_available_less_metered():
    held = instructions("12:00 LOCL 30", "12:10 LOCL 20", "12:30 LCLO 0")
    assert volumes(AVAILABLE, held, metered(12)) == [("CONSTRAINT", "12:00", "13.000", "ok")]
    assert volumes(AVAILABLE, held, metered(26)) == []


def test_the_rulebook_can_set_the_meter_aside():
    held = instructions("12:00 LOCL 30", "12:30 LCLO 0")
    rules = "[[dispatch_down.use_meter]]\nfrom = 2013-01-01\nvalue = false"
    assert volumes(AVAILABLE, held, metered(12), rules=rules) == [("CONSTRAINT", "12:00", "10.000", "ok")]


def test_a_minute_of_the_other_kind_sets_the_meter_aside():
    held = instructions("12:00 LOCL 30", "12:10 CURL 45", "12:11 CRLO 0", "12:30 LCLO 0")
    assert volumes(AVAILABLE, held, metered(12)) == [("CONSTRAINT", "12:00", "10.000", "ok")]


def test_an_unknown_cause_takes_only_what_the_others_left_and_never_the_meters_figure():
    alone = instructions("12:00 WIND 10", "12:30 WIND 0")
    assert volumes(AVAILABLE, alone, metered(1)) == [("DISPATCH_DOWN", "12:00", "20.000", "estimated")]
    assert volumes(AVAILABLE, alone, instructions("12:00 CURL 30", "12:30 CRLO 0")) == [
        ("CURTAILMENT", "12:00", "10.000", "ok"),
        ("DISPATCH_DOWN", "12:00", "10.000", "estimated"),
    ]


def test_a_setpoint_with_no_availability_is_pending():
    assert volumes(instructions("12:00 LOCL 30", "12:30 LCLO 0")) == [("CONSTRAINT", "12:00", "", "pending")]


def test_a_setpoint_stands_through_all_fifty_periods_of_a_later_day():
    found = volumes(AVAILABLE, instructions("12:00 LOCL 30"), first="2013-10-27")
    assert [quantity for _, _, quantity, _ in found] == ["10.000"] * 50


def test_the_workings_cite_the_meter_only_where_it_decides():
    settled = settlement(AVAILABLE, instructions("12:00 LOCL 30", "12:40 LCLO 0"), metered(12))
    by_meter, by_setpoint = (workings(settled, "W", "CONSTRAINT", f"2013-01-10T12:{m}0Z") for m in "03")
    assert {fact.kind for fact in by_meter.evidence()} == {"declaration", "instruction", "meter_read"}
    assert {fact.kind for fact in by_setpoint.evidence()} == {"declaration", "instruction"}
    assert by_meter.steps[-1].endswith("max(50 × 0.5 − 12, 0) = 13 MWh")


def windy_week(random):
    def when(step=1):
        minutes = random.randrange(0, 5 * 1440, step)
        return (datetime(2013, 10, 25, tzinfo=UTC) + timedelta(minutes=minutes)).isoformat()

    def table(header, count, row):
        return "\n".join([header, *(row() for _ in range(count))])

    def order():
        code = random.choice(("LOCL", "CURL", "WIND", "LOCL", "CURL", "LCLO", "CRLO"))
        return f"W,{when()},{when()},{code},{random.choice((0, 10, 25))}"

    return [
        f"unit,participant,kind,valid_from\nW,P1,wind,{when()}\nW,P2,wind,{when()}",
        table("unit,issued,effective,code,mw", 8, order),
        table(
            "unit,issued,effective,parameter,value",
            4,
            lambda: f"W,{when()},{when()},availability,{random.randrange(30, 60)}",
        ),
        table("unit,start,availability_mw", 4, lambda: f"W,{when(30)},{random.randrange(60)}"),
        table("unit,start,metered_mwh", 30, lambda: f"W,{when(30)},{random.randrange(20)}"),
        instructions("12:00 CURL 5"),
    ]


def test_order_and_duplication_do_not_change_the_volumes():
    seen = set()

    @settings(max_examples=10)
    @given(randoms)
    def check(random):
        week = [date(2013, 10, day) for day in range(24, 32)]
        rows = assert_order_does_not_matter(DISPATCH_DOWN, sources(*windy_week(random)), random, week)
        seen.update(row.charge for row in rows if row.quantity)

    check()
    assert seen == set(CHARGES)


@settings(max_examples=4)
@given(randoms)
def test_every_volume_is_explained(random):
    assert_every_line_is_explained(DISPATCH_DOWN, settlement(*windy_week(random)))
