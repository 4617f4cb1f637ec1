"""Which days a fact reaches, for the performance incentives.

An instruction's line is on the day that it takes effect, but it can be issued on any other, and its search
of the samples ends only at the next instruction. So these read an outline of the unit's starts and stops,
which the store keeps from one delivery to the next.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import dropwhile, takewhile
from typing import Any

from semsettle.charges.system_charges.limits import at_most
from semsettle.charges.system_charges.performance.conditions import MIN_GEN, min_gen_at
from semsettle.charges.system_charges.performance.crossings import SAMPLE_GAP
from semsettle.charges.system_charges.performance.doubling import HOURS
from semsettle.charges.system_charges.performance.incentives import DECLARED
from semsettle.charges.system_charges.performance.searches import (
    CHARGED_CODES,
    ENDING_CODES,
    STOP_CODES,
    last_before,
    samples_from,
    search_begins,
)
from semsettle.engine.reach import Reach, onward, that_day, until_next
from semsettle.market import kinds
from semsettle.market.facts import Instruction
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION, Series
from semsettle.market.periods import ALL_TIME, HOUR, LATEST, MINUTE, Instant, Span, day_end, day_of, day_start
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import UNIT_READS


def _and_doubling(reach: Reach) -> Reach:
    """Whether a declaration doubles depends on the one before it, and is felt for hours afterwards."""

    def longer(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        first, last = reach(facts, series, day)
        return Span(first, min(day_of(day_end(last) + at_most(HOURS) * HOUR - 1), LATEST))

    return longer


def _and_issued_under(reach: Reach) -> Reach:
    """Minimum generation is taken at an instruction's issue time, or for a DESY at that of the last SYNC."""

    def wider(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        span = reach(facts, series, day)
        since, until = span.instants
        issued = [order for order in _outline(facts) if since <= order.issued < until]
        last_start = max((order.effective for order in issued if order.code == "SYNC"), default=None)
        stops = () if last_start is None else _until_next(facts, last_start + 1, "DESY", ("SYNC",))
        return _taking_in(span, (*issued, *stops))

    return wider


def _and_under_way(reach: Reach) -> Reach:
    """A sample, or a change of owner, bears on each event that is under way."""

    def wider(facts: UnitFacts, series: Series[Any], day: date) -> Span:
        span = reach(facts, series, day)
        return _taking_in(span, (*_still_searching(facts, span.first), *_looking_back(facts, span.last)))

    return wider


def _instruction_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """It can end the search before it. A stop sets the heat state of starts, and a start the DMG of stops."""
    end = day_end(day)
    starts, stops = _until_next(facts, end, "SYNC", STOP_CODES), _until_next(facts, end, "DESY", ("SYNC",))
    return _taking_in(Span(day, day), (*_still_searching(facts, day), *starts, *stops))


def _until_next(facts: UnitFacts, since: Instant, code: str, ending: Sequence[str]) -> list[Instruction]:
    """The instructions with a code, from `since` through the time of the next with one of `ending`."""
    later = [order for order in _outline(facts) if order.effective >= since]
    until = next((order.effective for order in later if order.code in ending), None)
    return [order for order in later if order.code == code and (until is None or order.effective <= until)]


def _looking_back(facts: UnitFacts, day: date) -> Iterator[Instruction]:
    """The instructions of later days whose searches can read this one's samples."""
    end, lead = day_end(day), at_most(SAMPLE_GAP) * MINUTE
    return (order for order in _outline(facts) if search_begins(order) - lead < end <= order.effective)


def _still_searching(facts: UnitFacts, day: date) -> Iterator[Instruction]:
    """The last instructions before the day, unless earlier samples have answered them under any rulebook."""
    midnight = day_start(day)
    earlier = [order for order in _outline(facts) if order.effective < midnight]
    for instruction in takewhile(lambda order: order.effective == earlier[-1].effective, reversed(earlier)):
        if instruction.code in CHARGED_CODES and not _answered(facts, instruction, midnight):
            yield instruction


def _answered(facts: UnitFacts, instruction: Instruction, by: Instant) -> bool:
    """Whether the samples have gone the whole way between 0 and the highest that the mark can be."""
    outputs = (sample.output_mw for sample in samples_from(facts, search_begins(instruction), by))
    mark = min_gen_at(facts, instruction.issued).value or 0
    if instruction.code == "SYNC":
        return any(output > 0 and output >= mark for output in dropwhile(lambda mw: mw > 0, outputs))
    if sync := last_before(facts, instruction.effective, ("SYNC",)):
        mark = max(mark, min_gen_at(facts, sync.issued).value or 0)
    return any(output <= 0 for output in dropwhile(lambda mw: mw < mark, outputs))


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
    kinds.REGISTER: _and_under_way(_and_issued_under(onward)),
    kinds.LISTED_PARTICIPANT: _and_under_way(UNIT_READS[kinds.LISTED_PARTICIPANT]),
    kinds.LISTED_MEMBER: _and_under_way(UNIT_READS[kinds.LISTED_MEMBER]),
    OUTPUT_SAMPLE: _and_under_way(that_day),
    PROFILE_INSTRUCTION: _instruction_reach,
}
