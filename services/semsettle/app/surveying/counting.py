"""Counts each fact of a command as new, changed, same, outranked or conflicting."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, repeat
from operator import attrgetter
from typing import Any, TypeAlias

from semsettle.app.surveying.findings import (
    CHANGED,
    CONFLICTING,
    NEW,
    OUTRANKED,
    SAME,
    Example,
    Findings,
    Stamp,
    fact_text,
    stamp_in,
    stamp_of,
    values_text,
    version_text,
)
from semsettle.market import versions
from semsettle.market.batches import Batch
from semsettle.market.kinds import Kind
from semsettle.market.series_lists import count_distinct
from semsettle.market.versions import Origin, Version

_History: TypeAlias = Sequence[Version[Any]]


@dataclass(frozen=True)
class Counting:
    """For one unit and kind. With `supersede`, what the command's own rows choose is copied that many
    microseconds on, as recorded then, so that it counts whatever is stored."""

    findings: Findings
    unit: str
    kind: Kind[Any]
    supersede: int | None

    def count(self, arrived: Sequence[Batch], stored: Sequence[Batch]) -> None:
        """Only a fact with several versions is weighed. Most have one, or repeat the only one stored."""
        if not stored and self._all_apart(arrived):
            for batch in arrived:
                self._count_plainly(batch, NEW)
            return
        offered = Counter(chain.from_iterable(map(self._identities, arrived)))
        held = self._sole_values(stored)
        contested, weighed = set(), []
        for batch in arrived:
            rows: dict[str, list[int]] = defaultdict(list)
            unheld = "" if self._is_repeat(batch) else NEW
            for index, (identity, values) in enumerate(self._rows(batch)):
                counted = unheld if identity not in held else SAME if held[identity] == values else ""
                if not counted or values is None or offered[identity] > 1:
                    counted = ""
                    contested.add(identity)
                rows[counted].append(index)
            for counted, indexes in rows.items():
                if counted:
                    self._count_plainly(batch.take(indexes), counted)
                else:
                    weighed.append(batch.take(indexes))
        rivals = [
            batch.take(indexes)
            for batch in stored
            if (indexes := [at for at, own in enumerate(self._identities(batch)) if own in contested])
        ]
        stamps, chosen = set(map(stamp_of, weighed)), {}
        for history in versions.histories(self.kind, [*rivals, *weighed]).values():
            chosen.update(self._weigh(history, stamps))
        for batch in weighed if chosen else ():
            self._restamp_chosen(batch, chosen)

    def _all_apart(self, arrived: Sequence[Batch]) -> bool:
        if any(any(batch.withdrawn) or self._is_repeat(batch) for batch in arrived):
            return False
        names = self.kind.identity
        if self.kind.steps and len(arrived) == 1 and not arrived[0].recorded:
            names = (*names, self.kind.steps)
        if len(arrived) == len(names) == 1:
            return count_distinct(arrived[0].columns[names[0]]) == len(arrived[0].rows)
        keys = set(chain.from_iterable(_zipped(batch, names) for batch in arrived))
        return len(keys) == sum(len(batch.rows) for batch in arrived)

    def _identities(self, batch: Batch) -> Iterable[Any]:
        return _zipped(batch, self.kind.identity)

    def _rows(self, batch: Batch) -> Iterable[tuple[Any, Any]]:
        """Each row's identity with its cells, or with None if it is a withdrawal."""
        cells = _zipped(batch, [column.name for column in self.kind.columns])
        if any(batch.withdrawn):
            cells = (None if gone else own for own, gone in zip(cells, batch.withdrawn, strict=True))
        return zip(self._identities(batch), cells, strict=True)

    def _sole_values(self, stored: Sequence[Batch]) -> dict[Any, Any]:
        held: dict[Any, Any] = {}
        for identity, values in chain.from_iterable(map(self._rows, stored)):
            held[identity] = None if identity in held else values
        return held

    def _is_repeat(self, batch: Batch) -> bool:
        return self.findings.files[stamp_of(batch)].repeat

    def _count_plainly(self, batch: Batch, counted: str) -> None:
        def example() -> Example:
            [[version]] = versions.histories(self.kind, [batch.take([0])]).values()
            return self._example(counted, version, None)

        self.findings.count(stamp_of(batch), counted, example, len(batch.rows))
        if self.supersede and (batch.recorded or self._is_repeat(batch)):
            self.findings.restamped.append(
                replace(batch, received=batch.received + self.supersede, recorded=())
            )

    def _weigh(self, history: _History, stamps: set[Stamp]) -> dict[tuple[Stamp, int, Any], int]:
        """Returns the rows to restamp, each with the latest `recorded` that it must pass."""
        stored, fresh, repeats = [], [], defaultdict(list)
        for version in history:
            if (stamp := stamp_in(version.origin)) not in stamps:
                stored.append(version)
            elif self.findings.files[stamp].repeat and not self.supersede:
                repeats[stamp].append(version)
            else:
                fresh.append(version)
        competing = fresh if self.supersede else sorted([*stored, *fresh], key=lambda own: own.origin)
        before, after = self._value(stored), self._value(competing)
        offered = [self._value(own) for own in (fresh, *repeats.values()) if own]
        if fresh and stored and offered[0] == before:
            self._count_offer(fresh, SAME, ())
        elif fresh and offered[0] == after:
            self._count_offer(fresh, CHANGED if before else NEW, stored if before else ())
        elif fresh:
            self._count_offer(fresh, OUTRANKED, competing)
            self._warn_outranked(fresh, competing)
        for own in repeats.values():
            lost = self._value(own) != after
            self._count_offer(own, OUTRANKED if lost else SAME, competing if lost else ())
            # A folder that is ingested again holds its old files beside their corrections.
            if after not in offered:
                self._warn_outranked(own, competing)
        if len(history) == 1 and history[0].origin.withdrawn and fresh:
            self._warn("nothing withdrawn", history[0], "is withdrawn, but no such fact is known")
        if not self.supersede:
            return {}
        latest = history[-1].origin.recorded
        return {
            (
                stamp_in(version.origin),
                version.origin.row,
                attrgetter(*self.kind.identity)(version.fact),
            ): latest
            for version in self._top(fresh)
        }

    def _count_offer(self, offer: _History, counted: str, rivals: _History) -> None:
        """What the offer's own rows choose is counted against the store, and the others against that."""
        top, rival = self._top(offer), self._top(rivals)[-1] if rivals else None
        for version in offer:
            if version in top or (counted == OUTRANKED and _bare(version) in map(_bare, top)):
                self._count(counted, version, rival)
            else:
                self._count_loser(version, top)

    def _count_loser(self, version: Version[Any], top: _History) -> None:
        winner = next((own for own in top if self._step(own) == self._step(version)), top[-1])
        origin, won = version.origin, winner.origin
        together = _declared(origin) == _declared(won)
        file = self.findings.files[stamp_in(origin)]
        # SEMO repeats a read for each of its own runs, and an instruction with other MW.
        if _bare(version) == _bare(winner) or (together and file.from_semo and origin[:2] == won[:2]):
            self._count(SAME, version, None)
        elif together:
            self._count(CONFLICTING, version, winner)
            self._warn_conflicting(version, winner)
        else:
            self._count(OUTRANKED, version, winner)
            if _declared(won) is None and not file.repeat:
                self._warn_undated(version, winner)

    def _count(self, counted: str, version: Version[Any], rival: Version[Any] | None) -> None:
        self.findings.count(
            stamp_in(version.origin), counted, partial(self._example, counted, version, rival)
        )

    def _example(self, counted: str, version: Version[Any], rival: Version[Any] | None) -> Example:
        fact, values = fact_text(self.unit, self.kind, version), values_text(self.kind, version)
        beside = version_text(self.kind, rival) if rival else ""
        return Example(counted, version.origin.source, version.origin.row, fact, values, beside)

    def _warn_outranked(self, offer: _History, competing: _History) -> None:
        version, kind = self._top(offer)[0], self.kind
        if competing:
            rival = f"a version recorded later, {version_text(kind, self._top(competing)[-1])}"
        else:
            rival = "an earlier reading of the same file"
        text = f"gives {values_text(kind, version)}, but is outranked by {rival}; --supersede makes it count"
        self._warn(OUTRANKED, version, text)

    def _warn_undated(self, version: Version[Any], winner: Version[Any]) -> None:
        self._warn(
            "undated",
            version,
            f"gives {values_text(self.kind, version)}, but is outranked by {values_text(self.kind, winner)} "
            f"in {winner.origin.source}, row {winner.origin.row}, which has no `recorded` and so is taken as "
            "recorded now; to make it count, ingest it afterwards with --supersede",
        )

    def _warn_conflicting(self, version: Version[Any], winner: Version[Any]) -> None:
        row, won = version.origin.row, winner.origin
        if within := stamp_in(won) == stamp_in(version.origin):
            where, counts = f"rows {min(row, won.row)} and {max(row, won.row)}", f"row {won.row}"
        else:
            where, counts = f"here and in {won.source}, row {won.row}", won.source
        self._warn(
            "conflict in a file" if within else "conflict between files",
            version,
            f"is repeated with conflicting values ({where}), which are not added up: {counts} wins with "
            f"{values_text(self.kind, winner)}, and {values_text(self.kind, version)} is lost",
        )

    def _warn(self, cause: str, version: Version[Any], text: str) -> None:
        told = partial(fact_text, self.unit, self.kind, version)
        self.findings.warn(cause, version.origin.source, version.origin.row, lambda: f"{told()} {text}")

    def _restamp_chosen(self, batch: Batch, chosen: dict[tuple[Stamp, int, Any], int]) -> None:
        keys = zip(repeat(stamp_of(batch)), batch.rows, self._identities(batch))
        if passing := {index: chosen[key] for index, key in enumerate(keys) if key in chosen}:
            received = batch.received + (self.supersede or 0)
            # An older store can hold a `recorded` that lies in the future.
            recorded = [latest + 1 if latest >= received else None for latest in passing.values()]
            copy = replace(batch.take(list(passing)), received=received)
            self.findings.restamped.append(replace(copy, recorded=recorded if any(recorded) else ()))

    def _top(self, history: _History) -> _History:
        """What counts of these versions, or else the withdrawal."""
        return versions.counting(self.kind, history) or [own for own in history if own.origin.withdrawn][-1:]

    def _value(self, history: _History) -> list[Any]:
        return list(map(_bare, versions.counting(self.kind, history))) if history else []

    def _step(self, version: Version[Any]) -> Any:
        return self.kind.steps and getattr(version.fact, self.kind.steps)


def _zipped(batch: Batch, names: Sequence[str]) -> Iterable[Any]:
    if len(names) == 1:
        return batch.columns[names[0]]
    return zip(*(batch.columns.get(name) or repeat("") for name in names), strict=False)


def _declared(origin: Origin) -> int | None:
    """The `recorded` that its row or report gave."""
    return None if origin.recorded == origin.received else origin.recorded


def _bare(version: Version[Any]) -> Any:
    """What it says, whoever published it."""
    if version.origin.withdrawn:
        return None
    return version.fact._replace(from_semo=False) if hasattr(version.fact, "from_semo") else version.fact
