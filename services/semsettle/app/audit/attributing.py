"""The broad cause of each line that moved: a kind of fact and its delivery, a parameter, or the software.

Most unit-days are reached by one change, and need no more work. Where several reach one, each is taken back
in turn, and is a cause of the lines which that moves.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from semsettle.app.audit.bearing import UnitDay, parameters_asked, plan_of, settled
from semsettle.app.audit.causes import parameter_change
from semsettle.app.audit.disclosure import disclosable
from semsettle.app.audit.restating import Restatement, delivery_ids, restated
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger.statements import cents
from semsettle.market.batches import Shelf
from semsettle.market.index import FactIndex
from semsettle.market.kinds import MARKET, Series
from semsettle.market.lines import sorted_rows
from semsettle.market.periods import ALL_TIME
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import counting
from semsettle.processor.loop import Processor
from semsettle.processor.work import Work

_MOST_APART = 3
"""Deliveries of one kind of fact. More, such as a feed's rounds, are told as one cause."""

_WITHHELD = "a change of hands, or facts from when another account held the unit"
_UNKNOWN = "a day that has since opened"


class Side(NamedTuple):
    """`logged` has even what has been undone. What a `supposed` side adds to it is the viewer's own."""

    processor: Processor
    logged: FactIndex
    software: str
    supposed: bool = False


class Moved(NamedTuple):
    """A line whose money moved, in cents."""

    account: str
    unit: str
    charge: str
    start: str
    currency: str
    previous: int
    amount: int
    pending: bool


class _Arrival(NamedTuple):
    """The facts of one kind in one file. They are `gone` if they counted before, and no longer do."""

    kind: str
    gone: bool
    source: str
    received: int


_Change: TypeAlias = tuple[str, set[UnitDay], Callable[[], Processor]]
"""A cause in words, the unit-days that it reaches, and how to settle without it."""


class Attribution:
    def __init__(
        self, view: View, before: Side, after: Side, moved: Mapping[UnitDay, Sequence[Moved]]
    ) -> None:
        self._view, self._sides, self._moved = view, (before, after), moved
        self._after = after.processor
        self._changed_days = cache(self._days_that_differ)
        self._arrivals = cache(lambda shelf: {arrival for arrival, _ in self._revisions(shelf)})

    def causes(self) -> Iterator[tuple[Moved, str]]:
        changes = [*self._of_facts(), *self._of_parameters()]
        suspects: dict[UnitDay, list[str]] = defaultdict(list)
        for cause, reached, _ in changes:
            for unit_day in reached:
                suspects[unit_day].append(cause)
        found = self._of_software()
        # Once the software is a cause, even a lone suspect may have moved nothing.
        contested = {key for key, own in suspects.items() if len(own) > 1 or found}
        now = _amounts(self._after, contested)
        for cause, reached, taken_back in changes:
            if tried := contested & reached:
                without = _amounts(taken_back(), tried)
                for line in (line for key in tried for line in self._moved[key]):
                    if without.get(line[:5], 0) != now.get(line[:5], 0):
                        found[line].append(cause)
        for key, lines in self._moved.items():
            for line in lines:
                yield line, "; ".join(sorted(found.get(line) or suspects[key])) or _UNKNOWN

    def _of_software(self) -> dict[Moved, list[str]]:
        found: dict[Moved, list[str]] = defaultdict(list)
        before, after = self._sides
        if before.software != after.software:
            old, new = (_amounts(side.processor, self._moved) for side in self._sides)
            for line in (line for lines in self._moved.values() for line in lines):
                if (old.get(line[:5], 0), new.get(line[:5], 0)) != (line.previous, line.amount):
                    found[line].append(f"software {before.software} → {after.software}")
        return found

    def _of_parameters(self) -> Iterator[_Change]:
        old, new = (side.processor.rulebook for side in self._sides)
        changed = [name for name in new.entries if list(old.entries[name]) != list(new.entries[name])]
        reached: dict[str, set[UnitDay]] = defaultdict(set)
        for family in {key.family for key in self._moved}:
            own = {key for key in self._moved if key.family == family}
            asked = parameters_asked(self._after, own) if len(changed) > 1 else changed
            for name in (name for name in changed if name in asked):
                reached[name] |= own
        for name, own in reached.items():
            told = (parameter_change(name, old, new, day) for day in sorted({key.day for key in own}))
            rulebook = Rulebook(new.definitions, {**new.entries, name: old.entries[name]})
            cause = ", ".join(dict.fromkeys(filter(None, told))) or f"{name}, on other days"
            yield cause, own, partial(Processor, FAMILIES.values(), self._after.index, rulebook)

    def _of_facts(self) -> Iterator[_Change]:
        reached: dict[_Arrival, set[UnitDay]] = defaultdict(set)
        shelves: dict[_Arrival, set[Shelf]] = defaultdict(set)
        for work in plan_of(self._moved):
            for shelf, unit_days in self._reaching(work):
                for arrival in self._arrivals(shelf):
                    reached[arrival] |= unit_days
                    shelves[arrival].add(shelf)
        for cause, arrivals in self._grouped(reached).items():
            touched = set().union(*(shelves[own] for own in arrivals))
            yield (
                cause,
                set().union(*map(reached.__getitem__, arrivals)),
                partial(self._without, arrivals, touched),
            )

    def _reaching(self, work: Work) -> Iterator[tuple[Shelf, set[UnitDay]]]:
        """Each shelf that differs, with the days of the work that it reaches."""
        both = self._facts(work.unit)
        for name, days in work.days.items():
            for series, reach in FAMILIES[name].reads.items():
                owner = MARKET if series.kind.market_wide else work.unit
                is_held = any(facts.has(series) for facts in both)
                for shelved in self._changed_days(owner, series) if is_held else ():
                    spans = [reach(facts, series, shelved) for facts in both]
                    if held := [day for day in days if any(span.holds(day) for span in spans)]:
                        yield Shelf(owner, series, shelved), {UnitDay(work.unit, name, day) for day in held}

    def _days_that_differ(self, unit: str, series: Series[Any]) -> set[date]:
        """An undo and a delivery can leave as many batches standing as there were, but not as many logged."""
        days: set[date] = set()
        for indexes in zip(*((side.logged, side.processor.index) for side in self._sides), strict=True):
            old, new = (index.counts(unit, series.key, ALL_TIME).items() for index in indexes)
            days.update(day for day, _ in old ^ new)
        return days

    def _revisions(self, shelf: Shelf) -> Iterator[tuple[_Arrival, Restatement]]:
        """For each fact that differs, what brought that about, and how to take it back."""
        unit, series, day = shelf
        both = self._facts(unit)
        old, new = (facts.histories(series, day) for facts in both)
        for identity in old.keys() | new.keys():
            earlier, later = old.get(identity, []), new.get(identity, [])
            was, now = (
                [own.fact for own in counting(series.kind, side)] if side else [] for side in (earlier, later)
            )
            if was != now:
                gone = not later or later[-1] in earlier
                origin = (earlier if gone else later)[-1].origin
                shown = all(disclosable(self._view, facts, series, (was or now)[0]) for facts in both)
                arrival = _Arrival(series.kind.name if shown else "", gone, origin.source, origin.received)
                yield arrival, Restatement(unit, series, was or now, withdrawn=not was)

    def _without(self, arrivals: Collection[_Arrival], shelves: Iterable[Shelf]) -> Processor:
        back = (own for shelf in shelves for arrival, own in self._revisions(shelf) if arrival in arrivals)
        return Processor(FAMILIES.values(), restated(self._after.index, back), self._after.rulebook)

    def _grouped(self, arrivals: Collection[_Arrival]) -> dict[str, set[_Arrival]]:
        ids = delivery_ids(self._view.deployment) if arrivals else {}
        kinds: dict[tuple[str, bool], dict[int | str, list[_Arrival]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for arrival in sorted(arrivals):
            kinds[arrival[:2]][ids.get(arrival[2:], arrival.source)].append(arrival)
        causes: dict[str, set[_Arrival]] = defaultdict(set)
        for (kind, gone), deliveries in kinds.items():
            for delivery, own in deliveries.items():
                files = _named([arrival.source for arrival in own])
                if self._view.discreet and not self._sides[1].supposed:
                    files = "the admin's files"
                elif len(deliveries) > _MOST_APART:
                    files = f"{len(deliveries):,} {'deliveries' if isinstance(delivery, int) else 'files'}"
                elif isinstance(delivery, int):
                    files += f" (delivery {delivery})"
                cause = f"{kind.replace('_', ' ')} {'no longer from' if gone else 'from'} {files}"
                causes[cause if kind else _WITHHELD].update(own)
        return causes

    def _facts(self, unit: str) -> list[UnitFacts]:
        return [side.processor.facts(unit) for side in self._sides]


def _named(files: Sequence[str]) -> str:
    return ", ".join(files) if len(files) <= _MOST_APART else f"{files[0]} and {len(files) - 1:,} more files"


def _amounts(processor: Processor, unit_days: Iterable[UnitDay]) -> dict[tuple[str, ...], int]:
    rows = (row for result in settled(processor, unit_days) for row in sorted_rows([result]))
    return {(*row[:4], row.currency): cents(row.amount) for row in rows if row.amount}
