"""Settling just some unit-days again, and learning which parameters bear on them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any, NamedTuple, Self, TypeVar

from semsettle.charges.catalogue import FAMILY_NAMES
from semsettle.market.lines import DayResult
from semsettle.market.periods import Span, day_of, instant_of
from semsettle.market.rulebook import Entry, Parameter, Rulebook, Rules
from semsettle.processor.loop import Processor
from semsettle.processor.work import Work, parcels

T = TypeVar("T")


class UnitDay(NamedTuple):
    unit: str
    family: str
    day: date

    @classmethod
    def of(cls, unit: str, charge: str, start: str) -> Self:
        """That of a line."""
        return cls(unit, FAMILY_NAMES[charge], day_of(instant_of(datetime.fromisoformat(start))))


class _WatchedRules(Rules):
    book: "WatchedRulebook"

    def __getitem__(self, parameter: Parameter[T]) -> T:
        self.book.asked.add(parameter.name)
        return super().__getitem__(parameter)

    def entry(self, parameter: Parameter[Any]) -> Entry | None:
        self.book.asked.add(parameter.name)
        return super().entry(parameter)


class WatchedRulebook(Rulebook):
    """Notes what the rules ask for. No other parameter can move their lines by itself.

    A line's workings cite less: neither a switch that is off, nor a rate that has no value yet.
    """

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook.definitions, rulebook.entries)
        self.asked: set[str] = set()
        self._watched: dict[Rules, Rules] = {}

    def on(self, day: date) -> Rules:
        rules = super().on(day)
        return self._watched.setdefault(rules, _WatchedRules(rules.entries, self))


def plan_of(unit_days: Iterable[UnitDay]) -> list[Work]:
    units: dict[str, dict[str, set[date]]] = defaultdict(lambda: defaultdict(set))
    for unit, family, day in sorted(unit_days):
        units[unit][family].add(day)
    return [Work(unit, dict(days)) for unit, days in units.items()]


def settled(processor: Processor, unit_days: Iterable[UnitDay]) -> Iterator[DayResult]:
    """Those of the unit-days that a run would settle."""
    plan = []
    for unit, days in plan_of(unit_days):
        every = set().union(*days.values())
        own = processor.all_of(unit, Span(min(every), max(every))).days
        plan.append(Work(unit, {name: {*own[name]} & {*days[name]} for name in days if name in own}))
    for parcel in parcels(work for work in plan if work.size):
        yield from processor.settle(*parcel)


def parameters_asked(processor: Processor, unit_days: Iterable[UnitDay]) -> set[str]:
    rulebook = WatchedRulebook(processor.rulebook)
    for _ in settled(Processor(processor.families.values(), processor.index, rulebook), unit_days):
        pass
    return rulebook.asked
