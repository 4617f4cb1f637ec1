"""Finding falls of output in a unit's samples (assumed)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, pairwise, takewhile
from typing import TypeAlias

from semsettle.engine.expressions import Step, let
from semsettle.engine.formulas import X, formula
from semsettle.engine.terms import Term, fact_term
from semsettle.market.facts import OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE
from semsettle.market.periods import ONE_DAY, day_end, day_start
from semsettle.market.rulebook import Parameter
from semsettle.market.unit_facts import UnitFacts

LONGEST_STEP = Parameter[Decimal]("trips.longest_step_seconds")
INSTRUCTED_MINUTES = Parameter[Decimal]("trips.instructed_minutes")
TRIP_WINDOW = Parameter[Decimal]("trips.trip_window_minutes")

Fall: TypeAlias = Sequence[OutputSample]
"""An unbroken run of two or more samples."""


@formula("The output lost over an unbroken run of samples (assumed)")
def output_lost(*, before: X, after: X) -> Step:
    return let("loss", before - after, "MW")


def loss_of(fall: Fall) -> Term:
    before, after = (fact_term(OUTPUT_SAMPLE, sample, "output_mw") for sample in (fall[0], fall[-1]))
    return output_lost(before=before, after=after)


def falls(samples: Iterable[OutputSample], speed: Decimal, longest_step: Decimal) -> Iterator[Fall]:
    """Each unbroken run of steps no longer than `longest_step` that lose `speed` MW a second or more."""
    run: list[OutputSample] = []
    for earlier, later in pairwise(samples):
        if (
            later.output_mw < earlier.output_mw
            and (seconds := later.time - earlier.time) <= longest_step
            and earlier.output_mw - later.output_mw >= speed * seconds
        ):
            run += (later,) if run else (earlier, later)
        elif run:
            yield run
            run = []
    if run:
        yield run


def largest_fall(event: Fall, speed: Decimal, longest_step: Decimal) -> Fall:
    """Empty if no step of the event is that fast."""
    return max(falls(event, speed, longest_step), key=lambda fall: loss_of(fall).decimal, default=())


def events_on(facts: UnitFacts, day: date, speed: Decimal, longest_step: Decimal) -> Iterator[Fall]:
    """The events whose first sample is in the day. One that runs over midnight is the earlier day's."""
    if not (today := facts.on(OUTPUT_SAMPLE, day)):
        return
    midnight, end = day_start(day), day_end(day)
    before = facts.on(OUTPUT_SAMPLE, day - ONE_DAY)[-1:] if today[0].time - midnight < longest_step else ()
    after = facts.on(OUTPUT_SAMPLE, day + ONE_DAY) if end - today[-1].time <= longest_step else ()
    still_falling = takewhile(lambda step: step[1].output_mw < step[0].output_mw, pairwise(after))
    samples = chain(before, today, after[:1], (later for _, later in still_falling))
    yield from (event for event in falls(samples, speed, longest_step) if midnight <= event[0].time < end)
