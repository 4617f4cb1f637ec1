from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations
from random import Random

import pytest
from hypothesis import given, settings

from semsettle.charges.balancing.family import BALANCING
from semsettle.charges.imbalance.family import IMBALANCE
from semsettle.engine.reach import that_day
from semsettle.market import kinds
from semsettle.market.batches import Batch, Source
from semsettle.market.index import MemoryIndex
from semsettle.market.kinds import MARKET
from semsettle.market.periods import day_start
from semsettle.quantities.profile import PROFILE_READS
from tests.support.facts import settlement, sources
from tests.support.incremental import (
    assert_every_line_is_explained,
    assert_order_does_not_matter,
    batches_of,
    clean_pass,
    deliver,
    randoms,
)

# Part B begins in the middle of these days.
DAYS = [date(2018, 9, 29) + timedelta(days) for days in range(5)]
PERIODS = [f"{day}T{time}" for day in DAYS for time in ("00:00", "23:30")]
UNITS = ("GU_1", "WF_1")

both_families = pytest.mark.parametrize("family", [IMBALANCE, BALANCING], ids=lambda family: family.name)


def generated_files(random):
    """Some of every form that the family reads, crowded around midnights."""

    def pick(*choices):
        return lambda: random.choice(choices)

    def table(header, count, *cells):
        return "\n".join((header, *(",".join(str(cell()) for cell in cells) for _ in range(count))))

    unit, period, day = pick(*UNITS), pick(*PERIODS), pick(*DAYS)
    time = pick(*PERIODS, *(f"{day}T{time}" for day in DAYS for time in ("00:10:20", "00:10:45", "23:55")))
    stretch = pick(*(f"{start},{end}" for start, end in combinations(PERIODS, 2)))
    since, issued = pick(DAYS[0], DAYS[0], *PERIODS), pick("2018-09-01", "2018-09-02")
    mw, price, rate = pick(0, 20, 55, 130, 300), pick(-15, 0, 42.5, 90), pick("", 0.02, 0.1, 7)
    register = "unit,participant,kind,valid_from,jurisdiction,capacity_mw,ramp_up_mw_min,ramp_down_mw_min"
    owner = (
        pick("PT_1", "PT_2"),
        pick("thermal", "thermal", "storage", "demand"),
        since,
        pick("", "ROI", "NI"),
        pick("", 300),
    )
    profile = pick("MWOF", "MWOF", "MWOF", "SYNC", "DESY", "TRIP", random.choice(("PUMP", "GOOP")))
    setpoint = pick("LOCL", "LCLO", "CURL", "CRLO", "WIND", "WIND", "WIND", "MWOF")
    return [
        table(
            f"{register},min_gen_mw,pumping_mw,firm_mw",
            2,
            pick("GU_1"),
            *owner,
            rate,
            rate,
            pick("", 80, 80),
            pick("", 70),
            pick("", 100),
        ),
        table("unit,issued,effective,code,mw", 7, pick("GU_1"), issued, time, profile, mw),
        table(
            "unit,issued,effective,code,mw",
            7,
            pick("WF_1"),
            issued,
            pick(*(time() for _ in range(5))),
            setpoint,
            pick(0, 0, 0.5, 20, 55),
        ),
        table("unit,issued,effective,parameter,value", 5, unit, issued, time, pick("availability"), mw),
        table("unit,start,availability_mw", 3, unit, period, mw),
        table("unit,start,dispatch_mwh", 3, unit, period, mw),
        table("unit,start,traded_mwh", 8, unit, period, mw),
        table("unit,start,auction,trade_mwh,trade_price", 10, unit, period, pick("DA", "IDA1"), mw, price),
        table("unit,start,end,start_mw,end_mw", 4, pick("GU_1"), stretch, mw, mw),
        table("unit,start,metered_mwh", 30, unit, period, mw),
        table(
            "unit,start,metered_mwh,minutes",
            2,
            unit,
            pick(f"{DAYS[1]}T00:00", f"{DAYS[1]}T00:15"),
            mw,
            pick(15),
        ),
        table("unit,from,up_to_mw,price", 8, unit, since, mw, price),
        table("unit,from,loss_factor", 4, unit, since, pick(0.95, 1.02)),
        table("start,price", 25, period, price),
        "start,imbalance_price,backup_price\n"
        + "\n".join(
            f"{day()}T00:{minute:02},{random.choice(('', 7.77, 30))},5"
            for _ in range(9)
            for minute in range(0, 30, 5)
        ),
        table("start,hz", 10, period, pick(49.9, 50, 50.04)),
        table("date,eur_gbp", 8, day, pick(0.85, 0.9)),
    ]


def generated_sources(random):
    """The files, and the facts that have no form of their own: listings and an overlay."""
    read = sources(*generated_files(random))
    received = read[-1].batches[0].received + 1

    def unwritten(kind, unit, row, **columns):
        return Batch(kind, unit, "other", received, [row], {name: [it] for name, it in columns.items()})

    listings = {"participant": ("PT_3", "PT_4"), "jurisdiction": ("ROI", "NI"), "kind": ("wind", "thermal")}
    listings["member"] = ("TRADER", "BROKER")
    batches = [
        unwritten(
            kinds.LISTING,
            random.choice(UNITS),
            row,
            date=day_start(random.choice(DAYS)),
            attribute=attribute,
            value=random.choice(values),
        )
        for row, (attribute, values) in enumerate([*listings.items()] * 3)
    ]
    overlay = f"[[imbalance.pug]]\nfrom = {DAYS[1]}\nvalue = 0.5\n"
    overlay += f"[[dispatch.stale_after_hours]]\nfrom = {DAYS[1]}\nvalue = 30"
    batches.append(unwritten(kinds.OVERLAY, MARKET, 1, from_=day_start(DAYS[1]), digest="d", text=overlay))
    return [*read, Source("other", "other", batches)]


@both_families
@given(random=randoms)
@settings(max_examples=8)
def test_any_order_duplication_and_batching_gives_the_lines_of_one_clean_pass(family, random):
    assert assert_order_does_not_matter(family, generated_sources(random), random, DAYS)


def test_the_generated_facts_cover_every_series_that_the_families_read():
    index = MemoryIndex(batch for seed in range(10) for batch in batches_of(generated_sources(Random(seed))))
    generated = {key for unit in (MARKET, *UNITS) for key in index.series(unit)}
    assert generated >= {series.key for series in (*IMBALANCE.reads, *BALANCING.reads)}


TRADES = "unit,start,auction,trade_mwh,trade_price\nGU_1"
PLANS = "unit,start,end,start_mw,end_mw\nGU_1"


@pytest.mark.parametrize(
    ("family", "late"),
    [
        (IMBALANCE, f"{TRADES},2024-01-09T23:00Z,DA,1,1"),
        (IMBALANCE, f"{TRADES},2024-01-11T12:00Z,DA,1,1"),
        (BALANCING, f"{TRADES},2024-01-09T23:00Z,DA,1,1"),
        (BALANCING, f"{TRADES},2024-01-11T12:00Z,DA,1,1"),
        (IMBALANCE, f"{PLANS},2024-01-08T12:00Z,2024-01-08T13:00Z,5,5"),
        (BALANCING, f"{PLANS},2024-01-08T12:00Z,2024-01-08T13:00Z,5,5"),
    ],
)
def test_a_trade_or_a_notification_that_comes_last_moves_the_lines_of_another_day(family, late):
    """Among many deliveries, a later one with a long reach would usually hide a short one."""
    earlier = sources(
        f"{PLANS},2024-01-07T00:00Z,2024-01-11T00:00Z,10,10",
        "unit,from,up_to_mw,price\nGU_1,2024-01-01,99,90",
        "unit,start,dispatch_mwh,metered_mwh\nGU_1,2024-01-10T12:00Z,20,15\nGU_1,2024-01-10T23:00Z,20,15",
        "start,price\n2024-01-10T12:00Z,50\n2024-01-10T23:00Z,50",
    )
    first = batches_of(earlier)
    last = list(sources(late)[0].batches)
    assert deliver(family, [first, last]) == clean_pass(family, [*first, *last]) != clean_pass(family, first)


def test_the_property_catches_a_reach_that_is_too_short():
    shortsighted = replace(IMBALANCE, reads={**IMBALANCE.reads, **dict.fromkeys(PROFILE_READS, that_day)})
    files = (
        f"unit,issued,effective,code,mw\nGU_1,2018-09-01,{PERIODS[0]},MWOF,20",
        f"unit,start,metered_mwh\nGU_1,{PERIODS[2]},10",
    )
    with pytest.raises(AssertionError):
        for random in map(Random, range(30)):
            assert_order_does_not_matter(shortsighted, sources(*files), random)


@given(randoms)
@settings(max_examples=5)
def test_every_generated_line_is_explained(random):
    assert_every_line_is_explained(IMBALANCE, settlement(*generated_files(random)))
