"""When a unit did what a SYNC or DESY told it to, by its output samples (this reading is assumed)."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from semsettle.market.facts import Instruction, OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.periods import Instant, day_of
from semsettle.market.unit_facts import UnitFacts

CHARGED_CODES = ("SYNC", "DESY")
STOP_CODES = ("DESY", "TRIP")
ENDING_CODES = (*CHARGED_CODES, "TRIP", "FAIL")


class Search(NamedTuple):
    """The samples that can answer an instruction: from `since` until the instructions that end it."""

    facts: UnitFacts
    since: Instant
    ending: tuple[Instruction, ...]

    def samples(self, gap_seconds: Decimal) -> Iterator[OutputSample]:
        """Led by the one before, if that is close enough to make a crossing of the first."""
        own = self.onward(self.since)
        if first := next(own, None):
            yield from self.facts.between(OUTPUT_SAMPLE, first.time - int(gap_seconds), first.time)[-1:]
            yield first
            yield from own

    def onward(self, since: Instant) -> Iterator[OutputSample]:
        return samples_from(self.facts, since, self.ending[0].effective if self.ending else None)


def charged_instructions(facts: UnitFacts, day: date) -> list[Instruction]:
    """The day's SYNCs and DESYs. Of two alike with one effective time, the later issued."""
    instructions = facts.on(PROFILE_INSTRUCTION, day)
    return list(
        {
            (order.effective, order.code): order for order in instructions if order.code in CHARGED_CODES
        }.values()
    )


def search_begins(instruction: Instruction) -> Instant:
    """A unit can synchronise before it is due to, and a SYNC can be issued after the event."""
    return (
        min(instruction.issued, instruction.effective)
        if instruction.code == "SYNC"
        else instruction.effective
    )


def search_after(facts: UnitFacts, instruction: Instruction) -> Search:
    since, day = search_begins(instruction), day_of(instruction.effective)
    for instructions in chain((facts.on(PROFILE_INSTRUCTION, day),), facts.after(PROFILE_INSTRUCTION, day)):
        if later := [order for order in instructions if _ends(order, instruction)]:
            return Search(
                facts, since, tuple(order for order in later if order.effective == later[0].effective)
            )
    return Search(facts, since, ())


def _ends(order: Instruction, instruction: Instruction) -> bool:
    if order.effective == instruction.effective:
        return (instruction.code, order.code) == ("SYNC", "FAIL")
    return order.effective > instruction.effective and order.code in ENDING_CODES


def samples_from(facts: UnitFacts, since: Instant, until: Instant | None) -> Iterator[OutputSample]:
    day = day_of(since)
    for sample in chain.from_iterable(
        chain((facts.on(OUTPUT_SAMPLE, day),), facts.after(OUTPUT_SAMPLE, day))
    ):
        if until is not None and sample.time >= until:
            return
        if sample.time >= since:
            yield sample


def last_before(facts: UnitFacts, instant: Instant, codes: Collection[str]) -> Instruction | None:
    day = day_of(instant)
    for instructions in chain((facts.on(PROFILE_INSTRUCTION, day),), facts.before(PROFILE_INSTRUCTION, day)):
        for instruction in reversed(instructions):
            if instruction.effective < instant and instruction.code in codes:
                return instruction
    return None
