"""Names that are nearly a known one. A name is exact, so a slip of the keyboard makes a second."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from unicodedata import normalize

from semsettle.app.surveying.findings import Findings, stamp_of
from semsettle.gateway.headers import plain
from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.index import FactIndex
from semsettle.market.periods import ALL_TIME
from semsettle.market.unit_facts import UnitFacts

_NAMING = (kinds.REGISTER, kinds.LISTED_PARTICIPANT)
_CONFUSED = str.maketrans("oil", "011")
_NEAR = 0.85

_Place = tuple[str, int]


class Names:
    def __init__(self, findings: Findings, index: FactIndex) -> None:
        self._findings = findings
        self._index = index
        self._units: dict[str, _Place] = {}
        self._participants: dict[str, _Place] = {}
        self._owned: set[str] = set()
        self._published: set[str] = set()

    def see(
        self, series: kinds.Series[tuple[object, ...]], arrived: Sequence[Batch], stored: Sequence[Batch]
    ) -> None:
        if series is kinds.CAPACITY_AWARD:
            self._see_awards(arrived, stored)
        for batch in arrived:
            self._units.setdefault(batch.unit, (batch.source, batch.rows[0]))
            if self._findings.files[stamp_of(batch)].from_semo:
                self._published.add(batch.unit)
            if series in _NAMING:
                self._owned.add(batch.unit)
                column = batch.columns.get("participant" if series is kinds.REGISTER else "value", ())
                for name, row in zip(column, batch.rows, strict=False):
                    if name not in self._participants and name:
                        self._participants[name] = (batch.source, row)

    def finish(self) -> None:
        self._units.pop(kinds.MARKET, None)
        if all(self._index.series(unit) for unit in self._units) and not self._participants:
            return
        stored = self._index.units()
        alike = self._warn_of_lookalikes("unit", self._units, stored)
        self._warn_of_strangers(
            self._units.keys() - {*stored, *self._owned, *self._published, *alike}, stored
        )
        if self._participants:
            self._warn_of_lookalikes("participant", self._participants, self._stored_participants(stored))

    def _see_awards(self, arrived: Sequence[Batch], stored: Sequence[Batch]) -> None:
        """A revision under a slip of the name would be paid beside the award that it revises."""
        given = {
            name: (batch.source, row)
            for batch in arrived
            for name, row in zip(batch.columns["award"], batch.rows, strict=True)
        }
        self._warn_of_lookalikes("award", given, {name for own in stored for name in own.columns["award"]})

    def _warn_of_lookalikes(
        self, what: str, given: Mapping[str, _Place], stored: Collection[str]
    ) -> set[str]:
        known, alike = {_shape(name): name for name in stored}, set()
        for name in sorted(given.keys() - {*stored}, key=lambda name: (name not in self._owned, name)):
            if (other := known.setdefault(_shape(name), name)) != name:
                text = f"{other!r} and {name!r} look alike, but were read as two {what}s"
                self._findings.warn(f"alike {what}", *given[name], partial(str, text))
                alike.add(name)
        return alike

    def _warn_of_strangers(self, strangers: Collection[str], stored: Sequence[str]) -> None:
        """New units, not named by SEMO, that have no owner, though one with nearly the name has one."""
        if not strangers:
            return
        naming = {series.key for series in _NAMING}
        owned = {*self._owned, *(unit for unit in stored if naming & {*self._index.series(unit)})}
        for unit in sorted(strangers):
            for near in get_close_matches(unit, owned, 1, _NEAR):
                text = f"unit {unit!r} is new, and is in no register; did you mean {near!r}?"
                self._findings.warn("stranger", *self._units[unit], partial(str, text))

    def _stored_participants(self, units: Sequence[str]) -> set[str]:
        found: set[str] = set()
        for facts in (UnitFacts(self._index, unit) for unit in units):
            for batch in facts.batches(kinds.REGISTER, ALL_TIME):
                found.update(batch.columns.get("participant", ()))
            found.update(row.value for row in next(facts.before(kinds.LISTED_PARTICIPANT, ALL_TIME.last), ()))
        return found


def _shape(name: str) -> str:
    """Without case, punctuation, the zeros that a spreadsheet adds or drops, and O for 0."""
    return plain(re.sub(r"(?<=\d)\.0+$", "", normalize("NFKC", name))).translate(_CONFUSED).lstrip("0")
