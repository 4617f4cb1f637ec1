"""What a survey finds, gathered so that each thing is said once."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from semsettle.market.batches import Batch
from semsettle.market.describing import described
from semsettle.market.facts import Delivered
from semsettle.market.kinds import Kind
from semsettle.market.periods import MICROSECONDS, Instant, Span, day_start, utc_text
from semsettle.market.versions import Origin, Version

NEW, CHANGED, SAME, OUTRANKED, CONFLICTING = COUNTS = ("new", "changed", "same", "outranked", "conflicting")

Stamp: TypeAlias = tuple[str, int]
"""A batch's source and `received`, which together name the file that it came in."""

_MOST_EXAMPLES = {NEW: 1, CHANGED: 3, SAME: 1, OUTRANKED: 3, CONFLICTING: 3}
_MOST_FILES_WARNED = 10
_LONGEST_VALUES = 160


class Example(NamedTuple):
    """`beside` is the version that it replaces, or loses to."""

    counted: str
    file: str
    row: int
    fact: str
    values: str
    beside: str = ""


@dataclass
class FileFound:
    """A `repeat` has content that the log already holds, and is not stored again."""

    digest: str
    span: Span
    repeat: bool = False
    from_semo: bool = False
    kinds: set[str] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, kind: Kind[Any], span: Span) -> None:
        self.kinds.add(kind.name)
        self.span = self.span.joined(span)

    def row(
        self, time: Instant, delivery: int, stamp: Stamp, author: str = "", begins: bool = True
    ) -> Delivered:
        (first, last), kinds = map(day_start, self.span), " ".join(sorted(self.kinds))
        counts = (self.counts.total(), *(self.counts[count] for count in COUNTS))
        return Delivered(
            time, delivery, stamp[1], stamp[0], first, last, kinds, self.digest, author, begins, *counts
        )


@dataclass
class _Warning:
    row: int
    text: str
    rows: int


class Findings:
    """`restamped` holds the copies, recorded now, by which a command supersedes."""

    def __init__(self) -> None:
        self.files: dict[Stamp, FileFound] = {}
        self.restamped: list[Batch] = []
        self._examples: dict[str, list[Example]] = {count: [] for count in COUNTS}
        self._warnings: dict[str, dict[str, _Warning]] = {}

    def count(self, stamp: Stamp, counted: str, example: Callable[[], Example], rows: int = 1) -> None:
        self.files[stamp].counts[counted] += rows
        if len(self._examples[counted]) < _MOST_EXAMPLES[counted]:
            self._examples[counted].append(example())

    def warn(self, cause: str, file: str, row: int, text: Callable[[], str], rows: int = 1) -> None:
        """Of a file's rows with one cause, the first is told and the rest are counted."""
        files = self._warnings.setdefault(cause, {})
        if (told := files.get(file)) is None:
            files[file] = _Warning(row, text(), rows)
        else:
            told.rows += rows
            if row < told.row:
                told.row, told.text = row, text()

    def counts(self) -> dict[str, int]:
        return {count: sum(file.counts[count] for file in self.files.values()) for count in COUNTS}

    def examples(self) -> list[Example]:
        return [example for examples in self._examples.values() for example in examples]

    def warnings(self) -> Iterator[str]:
        for files in self._warnings.values():
            for file, told in list(files.items())[:_MOST_FILES_WARNED]:
                place = f"{file}, row {told.row}" if told.row else file
                more = f" (and {_rows(told.rows - 1)} like it)" if told.rows > 1 else ""
                yield f"{place}{more}: {told.text}"
            if rest := list(files)[_MOST_FILES_WARNED:]:
                yield f"the same goes for {len(rest):,} more of the files, from {rest[0]}"


def stamp_of(batch: Batch) -> Stamp:
    return batch.source, batch.received


def stamp_in(origin: Origin) -> Stamp:
    return origin.source, origin.received


def fact_text(unit: str, kind: Kind[Any], version: Version[Any]) -> str:
    return " ".join(filter(None, (unit, kind.name, described(kind, version.fact)[0])))


def values_text(kind: Kind[Any], version: Version[Any]) -> str:
    if version.origin.withdrawn:
        return "withdrawn"
    values = " ".join(described(kind, version.fact)[1].split())
    return values if len(values) <= _LONGEST_VALUES else f"{values[:_LONGEST_VALUES]}..."


def version_text(kind: Kind[Any], version: Version[Any]) -> str:
    origin = version.origin
    undated = origin.recorded == origin.received
    recorded = "when it was ingested" if undated else utc_text(origin.recorded // MICROSECONDS)
    return f"{values_text(kind, version)} ({origin.source}, row {origin.row}, recorded {recorded})"


def _rows(count: int) -> str:
    return "1 more row" if count == 1 else f"{count:,} more rows"
