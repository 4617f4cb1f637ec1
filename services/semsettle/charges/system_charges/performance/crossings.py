"""When a unit's output passed a level, as far as its samples can tell (assumed)."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from semsettle.market.facts import OutputSample
from semsettle.market.rulebook import Parameter

SAMPLE_GAP = Parameter[Decimal]("gpi.sample_gap_minutes")


class Passing(NamedTuple):
    """The samples on each side of a level. `near` is None if no sample shows the way there."""

    near: OutputSample | None
    far: OutputSample

    def is_crossing(self, gap_seconds: Decimal) -> bool:
        """Whether it fixes a time, which is that of `far`."""
        return self.near is not None and self.far.time - self.near.time <= gap_seconds


def first_passing(samples: Iterable[OutputSample], beyond: Callable[[Decimal], bool]) -> Passing | None:
    """None if no sample is beyond the level."""
    near = first = None
    for sample in samples:
        if not beyond(sample.output_mw):
            near = sample
        elif near:
            return Passing(near, sample)
        else:
            first = first or sample
    return Passing(None, first) if first else None
