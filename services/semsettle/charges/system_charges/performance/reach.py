"""Which days a fact reaches, for the performance incentives.

An instruction's line is on the day that it takes effect, but it can be issued on any other, and its search
of the samples ends only at the next instruction. So these read an outline of the unit's starts and stops,
which the store keeps from one delivery to the next.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import takewhile
from typing import Any

from semsettle.charges.system_charges.limits import at_most
from semsettle.charges.system_charges.performance.conditions import MIN_GEN, min_gen_at
from semsettle.charges.system_charges.performance.doubling import HOURS
from semsettle.charges.system_charges.performance.incentives import DECLARED
from semsettle.charges.system_charges.performance.searches import CHARGED_CODES, ENDING_CODES, samples_from
from semsettle.engine.reach import Reach, onward, that_day, until_next
from semsettle.market import kinds
from semsettle.market.facts import Instruction
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION, Series
from semsettle.market.periods import ALL_TIME, HOUR, LATEST, Span, day_end, day_of, day_start
from semsettle.market.unit_facts import UnitFacts, derived


def _and_doubling(reach: Reach) -> Reach:
    """Whether a declaration doubles depends on the one before it, and is felt for hours afterwards."""

    def longer(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        first, last = reach(facts, series, day)
        return Span(first, min(day_of(day_end(last) + at_most(HOURS) * HOUR - 1), LATEST))

    return longer


def _and_issued_under(reach: Reach) -> Reach:
    """Minimum generation is taken at an instruction's issue time."""

    def wider(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        span = reach(facts, series, day)
        since, until = day_start(span.first), day_end(span.last)
        return _taking_in(span, (order for order in _outline(facts) if since <= order.issued < until))

    return wider


def _sample_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    end = day_end(day)
    issued_ahead = (
        order for order in _outline(facts) if order.code == "SYNC" and order.issued < end <= order.effective
    )
    return _taking_in(Span(day, day), (*_still_searching(facts, day), *issued_ahead))


def _instruction_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """It can end the search before it, and sets the heat state of each start until the next stop."""
    end = day_end(day)
    later = [order for order in _outline(facts) if order.effective >= end]
    stop = next((order.effective for order in later if order.code in ("DESY", "TRIP")), None)
    starts = (order for order in later if order.code == "SYNC" and (stop is None or order.effective <= stop))
    return _taking_in(Span(day, day), (*_still_searching(facts, day), *starts))


def _still_searching(facts: UnitFacts, day: date) -> Iterator[Instruction]:
    """The last instructions before the day, unless earlier samples have answered them under any rulebook."""
    midnight = day_start(day)
    earlier = [order for order in _outline(facts) if order.effective < midnight]
    for instruction in takewhile(lambda order: order.effective == earlier[-1].effective, reversed(earlier)):
        if instruction.code == "SYNC":
            highest_mark = min_gen_at(facts, instruction.issued).value or 0
            outputs = (sample.output_mw for sample in samples_from(facts, instruction.issued, midnight))
            if not any(output > 0 and output >= highest_mark for output in outputs):
                yield instruction
        elif instruction.code == "DESY":
            outputs = (sample.output_mw for sample in samples_from(facts, instruction.effective, midnight))
            if not any(output <= 0 for output in outputs):
                yield instruction


def _taking_in(span: Span, instructions: Iterable[Instruction]) -> Span:
    days = [*span, *(day_of(order.effective) for order in instructions if order.code in CHARGED_CODES)]
    return Span(min(days), max(days))


@derived
def _outline(facts: UnitFacts) -> Sequence[Instruction]:
    """Every SYNC, DESY, TRIP and FAIL in order, or none for a unit with no samples to judge them by."""
    if not facts.has(OUTPUT_SAMPLE):
        return ()
    days = facts.summaries(PROFILE_INSTRUCTION, ALL_TIME, "starts-and-stops-2", _summary)
    marks = (mark.split(":") for day in days.values() for mark in day)
    return [Instruction(int(effective), int(issued), code) for effective, issued, code in marks]


def _summary(instructions: Sequence[Instruction]) -> Sequence[str]:
    return [
        f"{order.effective}:{order.issued}:{order.code}"
        for order in instructions
        if order.code in ENDING_CODES
    ]


PERFORMANCE_READS: dict[Series[Any], Reach] = {
    **dict.fromkeys((*DECLARED, kinds.AVAILABILITY), _and_doubling(until_next)),
    MIN_GEN: _and_issued_under(_and_doubling(until_next)),
    kinds.AVERAGE_AVAILABILITY: _and_doubling(that_day),
    kinds.REGISTER: _and_issued_under(onward),
    OUTPUT_SAMPLE: _sample_reach,
    PROFILE_INSTRUCTION: _instruction_reach,
}
