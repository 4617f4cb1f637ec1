"""Keeping only the market's facts and one's own units: those named, and those of some accounts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.index import FactIndex, MemoryIndex
from semsettle.market.periods import Span
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import units_during

Noted: TypeAlias = Mapping[str, Sequence[str]]
"""A selection as a checkpoint holds it. Empty is the whole market."""


class Selection(NamedTuple):
    """With neither it is the whole market. `units` includes those known so far to be the accounts'."""

    units: frozenset[str] = frozenset()
    accounts: frozenset[str] = frozenset()

    @classmethod
    def of(cls, noted: Noted) -> "Selection":
        return cls(*(frozenset(noted.get(name, ())) for name in cls._fields))

    @property
    def noted(self) -> Noted:
        return {name: sorted(names) for name, names in self._asdict().items() if names}

    def keeps(self, batch: Batch) -> bool:
        return self == EVERYONE or batch.kind.market_wide or batch.unit in self.units

    def covers(self, other: "Selection") -> bool:
        if EVERYONE in (self, other):
            return self == EVERYONE
        return self.units >= other.units and self.accounts >= other.accounts

    def joined(self, other: "Selection") -> "Selection":
        if EVERYONE in (self, other):
            return EVERYONE
        return Selection(self.units | other.units, self.accounts | other.accounts)

    def as_applied_to(self, batches: Iterable[Batch]) -> "Selection":
        """Where it left nothing out, no wider one has anything to fetch."""
        return EVERYONE if all(map(self.keeps, batches)) else self


EVERYONE = Selection()


@dataclass
class OwnUnits:
    """`selection` grows as the store and the reports show which units are the accounts'."""

    selection: Selection = EVERYONE
    stored: Callable[[], FactIndex] = MemoryIndex
    _found: set[str] = field(default_factory=set)

    def look_in_store(self, days: Span) -> None:
        if self.selection.accounts and days.first <= days.last:
            index = self.stored()
            for unit in index.units():
                self._learn(
                    unit, (held.account for held in units_during(UnitFacts(index, unit), days).values)
                )

    def look_in(self, batches: Iterable[Batch]) -> Selection:
        """Returns the selection with what they show."""
        for batch in batches:
            if batch.kind is kinds.LISTING:
                said = zip(batch.columns["attribute"], batch.columns["value"], strict=True)
                self._learn(batch.unit, (name for what, name in said if what in ("participant", "member")))
        return self.selection

    def unmatched(self) -> list[str]:
        """The units and accounts of which nothing is known, which may be misspelt."""
        units = self.selection.units.difference(self.stored().units()) if self.selection.units else ()
        return sorted({*units, *(self.selection.accounts - self._found)})

    def _learn(self, unit: str, holders: Iterable[str]) -> None:
        if own := self.selection.accounts.intersection(holders):
            self._found |= own
            self.selection = self.selection._replace(units=self.selection.units | {unit})
