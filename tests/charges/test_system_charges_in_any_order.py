"""Generated facts crowd around the midnights of a clock change, where a short reach would show."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from random import Random

import pytest
from hypothesis import given, settings

from semsettle.charges.system_charges.performance.family import PERFORMANCE
from semsettle.charges.system_charges.short_notice.family import SHORT_NOTICE
from semsettle.charges.system_charges.trips.family import TRIPS
from semsettle.engine.reach import that_day, until_next
from semsettle.market import kinds
from semsettle.market.batches import Batch, Shelf, Source
from semsettle.market.index import MemoryIndex
from semsettle.market.periods import day_start
from semsettle.processor.loop import Processor
from tests.charges.system_charge_files import declared, instructed, overlay, register, sampled
from tests.support.facts import settlement, sources
from tests.support.incremental import (
    assert_every_line_is_explained,
    assert_order_does_not_matter,
    batches_of,
    randoms,
)

DAYS = [date(2011, 10, 27) + timedelta(n) for n in range(7)]
MIDNIGHTS = [day_start(day) for day in DAYS[1:-1]]
MONTHS = ["2011-10", "2011-11", "2011-12", *(f"2012-{month:02}" for month in range(1, 10))]
BOTH_KINDS = '["thermal", "demand"]'


def text(instant):
    return datetime.fromtimestamp(instant, UTC).isoformat()


def near_midnight(random, *minutes):
    return random.choice(MIDNIGHTS) + 60 * random.choice(minutes)


def unit_and_rates(random):
    later = {"valid_from": text(near_midnight(random, -20, 0, 700)), "min_gen_mw": 60, "jurisdiction": "NI"}
    later |= random.choice(({}, {}, {"participant": "PT_2"}, {"participant": "PT_2"}, {"kind": "demand"}))
    required = {"min_gen_mw": 100, "por_mw": 20, "droop_percent": 4, "max_starts": 4, "secondary_fuel": "yes"}
    rates = {"ramp_up_mw_min": 0.2, "loading_mw_min": 9, "deloading_mw_min": 9}
    heat = {"loading_warm_mw_min": 7, "warm_after_hours": 8, "loading_cold_mw_min": 6, "cold_after_hours": 40}
    return [
        register(later, jurisdiction=random.choice(("ROI", "NI")), **required, **rates, **heat),
        "date,eur_gbp\n"
        + "\n".join(f"{day},0.8{random.randrange(9)}" for day in random.sample(DAYS, random.choice((2, 4)))),
        "date,eur_gbp,forward_month\n"
        + "\n".join(f"2011-04-18,0.8{n % 7},{it}" for n, it in enumerate(MONTHS)),
    ]


def trip_files(random):
    samples = {}
    for _ in range(6):
        time, output = near_midnight(random, -3, 0, 0, 0, 2) - random.randrange(8), 400
        for _ in range(5):
            samples[time] = output
            time, output = time + random.choice((1, 2, 5)), output - random.choice((10, 40, 95))
    codes = ("MWOF", "MWOF", "TRIP", "TRIP", "DESY")
    orders = [
        (text(near_midnight(random, -600, -4, -1, 0, 3)), random.choice(codes), random.choice((150, 390)))
        for _ in range(9)
    ]
    return [sampled(*((text(time), output) for time, output in samples.items())), instructed(*orders)]


def short_notice_files(random):
    """Scattered declarations, and a run of small reductions that lasts for more than a day."""
    first = near_midnight(random, -90, -30)
    run = [(text(first + 3000 * n), 400 - 8 * n, 0) for n in range(random.choice((4, 36)))]
    scattered = [
        (
            text(near_midnight(random, -50, -10, 0, 15, 130)),
            random.choice((400, 392, 385, 300)),
            random.choice((0, 30, 500)),
            random.choice(("forced", "", "tso")),
        )
        for _ in range(5)
    ]
    return [declared("availability", *run, *scattered, standing=410)]


def performance_files(random):
    def some(parameter, *values):
        rows = [
            (text(near_midnight(random, -200, -10, 20)), random.choice(values), random.choice((0, 0, 500)))
            for _ in range(3)
        ]
        return declared(parameter, *rows)

    orders, samples = [], []
    for midnight in MIDNIGHTS:
        effective, code = (
            midnight + 60 * random.choice((-40, -10, 10)),
            random.choice(("SYNC", "SYNC", "DESY")),
        )
        orders.append(
            (text(effective), code, "", text(effective - 60 * random.choice((60, 60, 10, 2000, -15))))
        )
        outputs = (0, 20, 70, 140) if code == "SYNC" else (140, 40, 20, 0)
        first = effective + 60 * random.choice((-50, -20, 0))
        samples += ((text(first + 1500 * n), output) for n, output in enumerate(outputs))
    orders += ((text(near_midnight(random, -700, 5, 20)), code) for code in ("FAIL", "TRIP"))
    return [
        *(declared("availability", standing=400), some("availability", 0, 300, 350)),
        *(some("min_gen", 50, 120, 130), some("por", 5, 10, 20), some("droop", 4, 5)),
        *(some("max_starts", 2, 4), some("secondary_fuel", 300, 400)),
        f"unit,start,availability_mw\nGU_1,{text(near_midnight(random, -30, 0))},100",
        *(instructed(*orders), sampled(*samples)),
    ]


def event_files(random):
    """Starts and stops whose searches, minimum generation and owners lie on other days."""

    def some_time():
        return near_midnight(random, -700, -30, -10, -2, 0, 2, 10, 30)

    orders = []
    for effective in (some_time() for _ in range(5)):
        code, notice = (
            random.choice(("SYNC", "SYNC", "DESY", "DESY", "FAIL")),
            random.choice((0, 20, 2000, -900)),
        )
        orders.append((text(effective), code, "", text(effective - 60 * notice)))
    samples = {some_time(): random.choice((0, 0, 30, 70, 140)) for _ in range(20)}
    return [
        declared("availability", standing=400),
        declared("min_gen", *((text(some_time()), random.choice((50, 120)), 600) for _ in range(2))),
        instructed(*orders),
        sampled(*((text(time), output) for time, output in samples.items())),
    ]


FILES = {TRIPS: trip_files, SHORT_NOTICE: short_notice_files, PERFORMANCE: performance_files}
each_family = pytest.mark.parametrize("family", FILES, ids=lambda family: family.name)


def rules_for(random, liable=('["thermal"]', BOTH_KINDS)):
    method = random.choice(("daily", "weekly", "monthly", "forward"))
    choices = {
        "osc.exchange_method": (f'"{method}"',),
        "osc.liable_kinds": liable,
        "gpi.secondary_fuel.doubles": ("true", "false"),
        "gpi.sample_gap_minutes": (5, 25, 25, 25, 720),
        "gpi.deloading.min_gen_at": ('"desy"', '"sync"'),
    }
    return "".join(overlay(name, random.choice(values)) for name, values in choices.items())


def generated(family, random, files=None):
    read = sources(*unit_and_rates(random), *(files or FILES[family])(random))
    columns = {"from_": [day_start(date(2010, 2, 1))], "digest": ["d"], "text": [rules_for(random)]}
    rules = Batch(kinds.OVERLAY, kinds.MARKET, "rules", read[0].batches[0].received, [1], columns)
    return [*read, Source("rules", "rules", [rules])]


def lines_in_any_order(family, like, seeds):
    return [
        line
        for random in map(Random, range(seeds))
        for line in assert_order_does_not_matter(family, generated(like, random), random, DAYS)
    ]


@each_family
@given(randoms)
@settings(max_examples=25)
def test_any_order_duplication_and_batching_gives_the_lines_of_one_clean_pass(family, random):
    assert_order_does_not_matter(family, generated(family, random), random, DAYS)


@given(randoms)
@settings(max_examples=25)
def test_order_does_not_matter_to_searches_that_span_days(random):
    assert_order_does_not_matter(PERFORMANCE, generated(PERFORMANCE, random, event_files), random, DAYS)


@each_family
def test_the_generated_facts_yield_settled_lines_of_every_sort(family):
    charges = {line.charge for line in lines_in_any_order(family, family, 12) if line.amount}
    undeclared = {"GPI_SOR", "GPI_TOR1", "GPI_TOR2", "GPI_LEADING", "GPI_LAGGING", "GPI_MIN_ON_TIME"}
    assert charges >= {charge.name for charge in family.charges} - undeclared - {"TRIP_SLOW"}


@pytest.mark.parametrize(
    ("family", "series", "reach"),
    [
        (TRIPS, kinds.OUTPUT_SAMPLE, that_day),
        (SHORT_NOTICE, kinds.AVAILABILITY, until_next),
        (SHORT_NOTICE, kinds.DAILY_RATE, that_day),
        (PERFORMANCE, kinds.OUTPUT_SAMPLE, that_day),
    ],
)
def test_the_property_catches_a_reach_that_is_too_short(family, series, reach):
    with pytest.raises(AssertionError):
        lines_in_any_order(replace(family, reads={**family.reads, series: reach}), family, 200)


@each_family
@given(randoms)
@settings(max_examples=8)
def test_every_generated_line_is_explained(family, random):
    files = (*unit_and_rates(random), *FILES[family](random))
    assert_every_line_is_explained(family, settlement(*files, rules=rules_for(random, [BOTH_KINDS])))


def test_a_sample_does_not_reach_back_to_a_start_that_earlier_samples_have_answered():
    files = (
        register(min_gen_mw=100),
        instructed(("2011-10-27T12:00Z", "SYNC")),
        sampled(("2011-10-28T11:59Z", 0), ("2011-10-28T12:00Z", 100), ("2011-11-01T12:00Z", 100)),
    )
    processor = Processor([PERFORMANCE], MemoryIndex(batches_of(sources(*files), DAYS)))

    def reached(day):
        (work,) = processor.reached_by([Shelf("GU_1", kinds.OUTPUT_SAMPLE, day)])
        return sorted(work.days["performance"])

    assert reached(DAYS[1]) == DAYS[:2]
    assert reached(DAYS[5]) == [DAYS[5]]
