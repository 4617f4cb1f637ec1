"""Which days and units have been taken from a published file, so that a wider feed takes just the rest."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from hashlib import sha256

from semsettle.gateway.feed.selection import EVERYONE, Selection
from semsettle.gateway.feed.store import Notes, checkpoint, keep_checkpoint
from semsettle.market.batches import Batch, Source
from semsettle.market.periods import Span


@dataclass(frozen=True)
class Takings:
    """`unfinished` has each day not wholly taken: whose facts were, or None for nobody's."""

    unfinished: Mapping[date, Selection | None]
    days_noted: bool = True

    @classmethod
    def recalled(cls, store: Notes, key: str) -> "Takings | None":
        if not (kept := checkpoint(store, key)):
            return None
        only = {day: Selection.of(noted) for day, noted in kept.get("only", {}).items()}
        unfinished = {date.fromisoformat(day): only.get(day) for day in kept.get("left_out", ())}
        return cls(unfinished, bool(kept.get("days_noted")))

    def keep(self, store: Notes, key: str) -> None:
        only = {str(day): taken.noted for day, taken in self.unfinished.items() if taken is not None}
        keep_checkpoint(store, key, left_out=sorted(map(str, self.unfinished)), days_noted=True, only=only)

    @property
    def untouched(self) -> set[date]:
        return {day for day, taken in self.unfinished.items() if taken is None}

    def owes(self, span: Span, selection: Selection) -> bool:
        asked = (taken for day, taken in self.unfinished.items() if span.holds(day))
        return not self.days_noted or any(taken is None or not taken.covers(selection) for taken in asked)


def take(
    sources: Sequence[Source], before: Takings | None, span: Span, selection: Selection
) -> tuple[list[Source], Takings]:
    """The part of a file that is wanted and not yet taken, and what has been taken with it."""

    def already(day: date) -> Selection | None:
        return before.unfinished.get(day, EVERYONE) if before else None

    def is_owed(day: date, batch: Batch) -> bool:
        taken = already(day)
        return span.holds(day) and selection.keeps(batch) and (taken is None or not taken.keeps(batch))

    parts: list[Source] = []
    by_day: dict[date, list[Batch]] = defaultdict(list)
    for source in sources:
        pieces = [(shelf.day, piece) for batch in source.batches for shelf, piece in batch.shelved()]
        for day, piece in pieces:
            by_day[day].append(piece)
        if owed := [(day, piece) for day, piece in pieces if is_owed(day, piece)]:
            digest = source.digest + ("" if len(owed) == len(pieces) else f" {_name_of(owed)}")
            parts.append(replace(source, digest=digest, batches=[piece for _, piece in owed]))

    after = {day: already(day) for day in by_day}
    for day in filter(span.holds, by_day):
        after[day] = selection.joined(after[day] or selection).as_applied_to(by_day[day])
    return parts, Takings({day: taken for day, taken in after.items() if taken != EVERYONE})


def _name_of(part: Sequence[tuple[date, Batch]]) -> str:
    """A log takes a digest once, so each part of a file needs its own."""
    return sha256(ascii(sorted({(str(day), batch.unit) for day, batch in part})).encode()).hexdigest()[:16]
