"""When a unit did what a SYNC or DESY told it to, by its output samples (this reading is assumed)."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from semsettle.market.facts import Instruction, OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.periods import Instant, day_of
from semsettle.market.unit_facts import UnitFacts

CHARGED_CODES = ("SYNC", "DESY")
ENDING_CODES = (*CHARGED_CODES, "TRIP", "FAIL")


class Search(NamedTuple):
    """The samples that can answer an instruction: from `since` until the instructions that end it."""

    facts: UnitFacts
    since: Instant
    ending: tuple[Instruction, ...]

    def first(self, wanted: Callable[[Decimal], bool]) -> OutputSample | None:
        until = self.ending[0].effective if self.ending else None
        samples = samples_from(self.facts, self.since, until)
        return next((sample for sample in samples if wanted(sample.output_mw)), None)


def charged_instructions(facts: UnitFacts, day: date) -> list[Instruction]:
    """The day's SYNCs and DESYs. Of two alike with one effective time, the later issued."""
    instructions = facts.on(PROFILE_INSTRUCTION, day)
    return list(
        {
            (order.effective, order.code): order for order in instructions if order.code in CHARGED_CODES
        }.values()
    )


def search_after(facts: UnitFacts, instruction: Instruction) -> Search:
    effective, issued, code, _ = instruction
    since, day = issued if code == "SYNC" else effective, day_of(effective)
    for instructions in chain((facts.on(PROFILE_INSTRUCTION, day),), facts.after(PROFILE_INSTRUCTION, day)):
        if later := [
            order for order in instructions if order.effective > effective and order.code in ENDING_CODES
        ]:
            return Search(
                facts, since, tuple(order for order in later if order.effective == later[0].effective)
            )
    return Search(facts, since, ())


def samples_from(facts: UnitFacts, since: Instant, until: Instant | None) -> Iterator[OutputSample]:
    day = day_of(since)
    for sample in chain.from_iterable(
        chain((facts.on(OUTPUT_SAMPLE, day),), facts.after(OUTPUT_SAMPLE, day))
    ):
        if until is not None and sample.time >= until:
            return
        if sample.time >= since:
            yield sample


def last_stop(facts: UnitFacts, instant: Instant) -> Instruction | None:
    """The last DESY or TRIP before `instant`."""
    day = day_of(instant)
    for instructions in chain((facts.on(PROFILE_INSTRUCTION, day),), facts.before(PROFILE_INSTRUCTION, day)):
        for instruction in reversed(instructions):
            if instruction.effective < instant and instruction.code in ("DESY", "TRIP"):
                return instruction
    return None
