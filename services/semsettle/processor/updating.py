"""What brings the position up to a cut, undos included."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from semsettle.engine.family import Family
from semsettle.market.batches import Shelf
from semsettle.market.index import FactIndex
from semsettle.market.kinds import UNDO
from semsettle.market.lines import DayResult
from semsettle.market.periods import LATEST, ONE_DAY, Span
from semsettle.market.undoing import Retraction, standing, undone_in
from semsettle.processor.loop import Processor
from semsettle.processor.work import Work


class Update(NamedTuple):
    """Of what is `reached`, `processor` is to settle `plan`. An undo has left the rest with no lines."""

    processor: Processor
    reached: Sequence[Work]
    plan: Sequence[Work]
    emptied: Sequence[Work] = ()

    def empty_results(self) -> list[DayResult]:
        return [DayResult(name, work.unit, day, []) for work in self.emptied for day, name in work.in_order()]


def updating(families: Collection[Family], logged: FactIndex, changes: Sequence[Shelf]) -> Update:
    """Taking facts away moves just the lines that adding them would, so the reach is found with them in."""
    processor = Processor(families, standing(logged))
    since = min((shelf.day for shelf in changes if shelf.series is UNDO), default=None)
    if since is None:
        reached = processor.reached_by(changes)
        return Update(processor, reached, reached)
    with_them = standing(logged, Span(date.min, since - ONE_DAY))
    taken = Retraction(undone_in(logged, Span(since, LATEST))).taken_from(with_them)
    reached = Processor(families, with_them).reached_by({*changes, *(shelf for shelf, _ in taken)})
    return parted(processor, reached)


def parted(processor: Processor, reached: Sequence[Work]) -> Update:
    """Into the unit-days that the processor's facts give, and those that they do not."""
    plan, emptied = [], []
    for unit, days in reached:
        given = processor.all_of(unit).days
        plan.append(Work(unit, {name: {*days[name]} & {*given[name]} for name in days if name in given}))
        emptied.append(Work(unit, {name: {*days[name]} - {*given.get(name, ())} for name in days}))
    return Update(
        processor, reached, [work for work in plan if work.size], [work for work in emptied if work.size]
    )
