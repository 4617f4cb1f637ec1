"""The property that every family must have: however its facts arrive, the position is one clean pass's."""

from collections import defaultdict
from dataclasses import replace
from unittest.mock import patch

from hypothesis import strategies as st

from semsettle.market.batches import opening
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import sorted_rows
from semsettle.processor import loop
from semsettle.processor.loop import Processor, reads
from semsettle.processor.work import Work
from tests.support.steps import assert_steps_are_true, explained_lines


class _Watched(MemoryIndex):
    def __init__(self, batches=()):
        super().__init__(batches)
        self.loaded = set()

    def load(self, unit, series, span):
        self.loaded.add(series)
        return super().load(unit, series, span)

    def batches(self, unit, series, span):
        self.loaded.add(series)
        return super().batches(unit, series, span)


def batches_of(sources, also_open=()):
    days = set(also_open).union(*(source.days_to_open() for source in sources))
    batches = (batch for source in (*sources, *map(opening, sorted(days))) for batch in source.batches)
    return [part for batch in batches for _, part in batch.shelved()]


def clean_pass(family, batches):
    """Always on columns, while a delivery that reaches few days is settled on terms."""
    index = _Watched(batches)
    processor = Processor([family], index)
    with patch.object(loop, "COLUMNS_FROM", 0):
        rows = sorted_rows(processor.settle(*processor.everything()))
    assert index.loaded <= {series.key for series in reads(family)}, "the family reads more than it declares"
    return rows


def deliver(family, deliveries):
    """The position after each list of batches in turn has been logged and processed.

    A result replaces the last one whole, so a unit-day is settled only at the last delivery that reaches it.
    """
    last = {}
    for number, (delivery, processor) in enumerate(_in_turn(family, deliveries)):
        for work in processor.reached_by(shelf for batch in delivery for shelf, _ in batch.shelved()):
            last.update(((work.unit, day), number) for day in work.days[family.name])
    plans = defaultdict(lambda: defaultdict(set))
    for (unit, day), number in last.items():
        plans[number][unit].add(day)
    return sorted_rows(
        result
        for number, (_, processor) in enumerate(_in_turn(family, deliveries))
        for unit, days in plans[number].items()
        for result in processor.settle(Work(unit, {family.name: days}))
    )


def _in_turn(family, deliveries):
    """Each delivery, with a processor that has seen it and those before it."""
    index = MemoryIndex()
    for delivery in deliveries:
        for batch in delivery:
            index.add(batch)
        yield delivery, Processor([family], index)


def disordered(batches, random):
    """The same facts cut into other batches, some twice and some withdrawn, in any order and grouping."""
    pieces = []
    for batch in batches:
        indexes = list(range(len(batch.rows)))
        random.shuffle(indexes)
        cuts = sorted(
            {0, len(indexes), *(random.randrange(len(indexes)) for _ in range(random.randrange(3)))}
        )
        pieces += (batch.take(indexes[cuts[n] : cuts[n + 1]]) for n in range(len(cuts) - 1))
    taken_back = [piece for piece in pieces if piece.received and random.random() < 0.08]
    pieces += (
        replace(piece, received=piece.received + 1000, recorded=(), withdrawn=[True] * len(piece.rows))
        for piece in taken_back
    )
    pieces += random.sample(pieces, len(pieces) // 5)
    random.shuffle(pieces)
    if random.random() < 0.5:
        # With every day open from the start, no opening hides a reach that is too short.
        pieces.sort(key=lambda piece: piece.received != 0)
    deliveries = []
    while pieces:
        size = random.choice((1, 1, 1, 2, 7))
        deliveries.append(pieces[:size])
        del pieces[:size]
    return deliveries


randoms = st.randoms(use_true_random=True)
"""Seeded by Hypothesis, so a failure can be rerun."""


def assert_order_does_not_matter(family, sources, random, also_open=()):
    """Returns the lines, so that a test can check that there were some."""
    deliveries = disordered(batches_of(sources, also_open), random)
    expected = clean_pass(family, [batch for delivery in deliveries for batch in delivery])
    assert deliver(family, deliveries) == expected
    return expected


def assert_every_line_is_explained(family, settled):
    """Each line that is not pending has true steps that end in its numbers, and cites a fact."""
    explained = 0
    for row, why in explained_lines(settled, [family]):
        assert_steps_are_true(row, why)
        assert row.status == "pending" or (why.steps and why.evidence()), row
        explained += 1
    assert explained
