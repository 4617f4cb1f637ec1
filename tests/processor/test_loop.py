from dataclasses import replace
from datetime import date

import pytest

from semsettle.charges.catalogue import FAMILIES
from semsettle.charges.imbalance.family import IMBALANCE
from semsettle.market.batches import opening
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import sorted_rows
from semsettle.market.periods import Span
from semsettle.processor.loop import Processor
from tests.support.facts import sources
from tests.support.incremental import batches_of

UNITS = ("GU_1", "GU_2")
DAYS = range(8, 15)
INSTRUCTIONS = "unit,issued,effective,code,mw"


def each(header, row):
    return "\n".join(
        (header, *(row.format(unit=unit, day=f"2012-01-{day:02}") for unit in UNITS for day in DAYS))
    )


WEEK = (
    "unit,participant,kind,valid_from\nGU_1,PT_1,thermal,2009-01-01\nGU_2,PT_2,thermal,2009-01-01",
    each(INSTRUCTIONS, "{unit},{day},{day}T06:00Z,MWOF,100"),
    each("unit,start,metered_mwh", "{unit},{day}T12:00Z,50"),
    each("unit,from,loss_factor", "{unit},{day},1"),
)


def reached(late, families=(IMBALANCE,)):
    """The family, unit and day of the month of each result that the late batches cause."""
    index = MemoryIndex((*batches_of(sources(*WEEK)), *late))
    processor = Processor(families, index)
    plan = processor.reached_by(shelf for batch in late for shelf, _ in batch.shelved())
    return [
        (result.family, result.unit, result.day.day) for work in plan for result in processor.settle(work)
    ]


def batches(text):
    return sources(text)[0].batches


def unit_days(units, days):
    return [("imbalance", unit, day) for unit in units for day in days]


def test_one_late_meter_read_recomputes_exactly_one_unit_day():
    late = batches("unit,start,metered_mwh\nGU_2,2012-01-10T23:30Z,51")
    assert reached(late, FAMILIES.values()) == [("imbalance", "GU_2", 10), ("balancing", "GU_2", 10)]


def test_a_price_recomputes_every_unit_on_one_day():
    assert reached(batches("start,price\n2012-01-10T00:00Z,50")) == unit_days(UNITS, [10])


def test_an_instruction_reaches_no_earlier_day_and_stops_at_the_next_step():
    late = batches(f"{INSTRUCTIONS}\nGU_1,2012-01-09,2012-01-10T18:00Z,MWOF,200")
    assert reached(late) == unit_days(["GU_1"], [10, 11])


def test_a_standing_fact_reaches_through_the_day_of_the_next():
    assert reached(batches("unit,from,loss_factor\nGU_1,2012-01-12T09:00Z,0.9")) == unit_days(
        ["GU_1"], [12, 13]
    )


def test_a_standing_fact_with_no_successor_reaches_only_days_that_have_opened():
    late = batches("unit,from,up_to_mw,price\nGU_1,2012-01-12,400,50")
    assert reached(late) == unit_days(["GU_1"], [12, 13, 14])


def test_a_new_day_is_settled_for_every_unit_with_no_other_input():
    assert reached(opening(date(2012, 1, 20)).batches) == unit_days(UNITS, [20])


def test_an_ingested_overlay_recomputes_everything():
    late = batches("# Dearer\n[[imbalance.pug]]\nfrom = 2012-01-08\nvalue = 0.5")
    assert reached(late) == unit_days(UNITS, DAYS)


@pytest.mark.parametrize(
    "text", ["start,demand_mw\n2012-01-10,4000", "unit,time,output_mw\nGU_1,2012-01-10,400"]
)
def test_a_fact_that_the_family_does_not_read_recomputes_nothing(text):
    assert reached(batches(text)) == []


def test_a_day_whose_lines_have_all_gone_still_gives_a_result_to_replace_them():
    read = "unit,start,metered_mwh,withdrawn\nGU_1,2012-01-10T12:00Z,50,"
    processor = Processor([IMBALANCE], MemoryIndex(batches_of(sources(read, read + "yes"))))
    (work,) = processor.everything()
    assert list(processor.settle(work)) == [("imbalance", "GU_1", date(2012, 1, 10), [])]


def test_a_long_span_gives_each_day_once_and_in_order():
    span = Span(date(2012, 1, 9), date(2012, 4, 30))
    processor = Processor([IMBALANCE], MemoryIndex(batches_of(sources(*WEEK), span.days())))
    results = list(processor.settle(processor.everything(span)[0]))
    assert [result.day for result in results] == list(span.days())
    # 113 days, one of them two periods short.
    assert [row.quantity for row in sorted_rows(results) if row.charge == "DQ"] == ["50.000"] * (113 * 48 - 2)


def test_numbers_that_a_formula_cannot_take_leave_the_day_pending_and_stop_nothing():
    broken = replace(IMBALANCE, period_rule=lambda periods: 1 / 0)
    processor = Processor([broken], MemoryIndex(batches_of(sources(*WEEK))))
    rows = sorted_rows(result for work in processor.everything() for result in processor.settle(work))
    assert {(row.unit, row.status) for row in rows} == {("GU_1", "pending"), ("GU_2", "pending")}
