"""The property that every family must have: however its facts arrive, the position is one clean pass's."""

from dataclasses import replace

from hypothesis import strategies as st

from semsettle.market.batches import opening
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import sorted_rows
from semsettle.processor.loop import Processor, reads


class _Watched(MemoryIndex):
    def __init__(self, batches=()):
        super().__init__(batches)
        self.loaded = set()

    def load(self, unit, series, span):
        self.loaded.add(series)
        return super().load(unit, series, span)


def batches_of(sources, also_open=()):
    days = set(also_open).union(*(source.days_to_open() for source in sources))
    batches = (batch for source in (*sources, *map(opening, sorted(days))) for batch in source.batches)
    return [part for batch in batches for _, part in batch.shelved()]


def clean_pass(family, batches):
    index = _Watched(batches)
    processor = Processor([family], index)
    rows = sorted_rows(result for work in processor.everything() for result in processor.settle(work))
    assert index.loaded <= {series.key for series in reads(family)}, "the family reads more than it declares"
    return rows


def deliver(family, deliveries):
    """The position after each list of batches in turn has been logged and processed."""
    index, position = MemoryIndex(), {}
    for delivery in deliveries:
        for batch in delivery:
            index.add(batch)
        processor = Processor([family], index)
        for work in processor.reached_by(shelf for batch in delivery for shelf, _ in batch.shelved()):
            position.update(((result.unit, result.day), result) for result in processor.settle(work))
    return sorted_rows(position.values())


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
    """Explaining gives the same lines, and each one that is not pending has a formula and cites a fact."""
    processor, explained = settled.processor, 0
    for unit, days in processor.everything(settled.span):
        for day in days.get(family.name, ()):
            plain, sheet = (
                family.settle(processor.facts(unit), processor.rulebook, day, explaining=explaining)
                for explaining in (False, True)
            )
            assert sheet.groups() == plain.groups()
            for group in sheet.groups():
                for start in group.starts:
                    why = sheet.workings[group.charge, start]
                    evidence = why.evidence()
                    assert group.status == "pending" or (why.steps and evidence), (group.charge, start)
                    explained += 1
    assert explained
