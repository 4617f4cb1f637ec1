"""A store's deliveries and undos. They are records of its log, so each is stored whole with its facts."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from semsettle.app.deliveries.earlier import earlier_files
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.surveying.findings import COUNTS
from semsettle.market import checks, versions
from semsettle.market.batches import CALENDAR, Batch, Source
from semsettle.market.errors import InputError, NotFoundError
from semsettle.market.facts import Delivered, Undone
from semsettle.market.kinds import DELIVERY, MARKET, UNDO, Kind
from semsettle.market.periods import ALL_TIME, MICROSECONDS, Instant, Span, day_of, utc_text
from semsettle.market.tables import Table
from semsettle.market.undoing import standing, undone_in
from semsettle.market.unit_facts import UnitFacts
from semsettle.storage.log import HISTORY

_SOURCE = "semsettle"
_FILES_NAMED = 3
_COLUMNS = ("id", "time", "author", "files", "facts", *COUNTS, "undone", "undone_by")


@dataclass(frozen=True)
class Delivery:
    id: int
    files: Sequence[Delivered]
    undone: Undone | None

    @property
    def time(self) -> Instant:
        return self.files[0].time

    @property
    def author(self) -> str:
        """Empty for one from before there were deliveries."""
        return self.files[0].author

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(file.file for file in self.files))

    @property
    def facts(self) -> int:
        return sum(file.facts for file in self.files)

    @property
    def counts(self) -> dict[str, int] | None:
        counts = {count: sum(getattr(file, count) for file in self.files) for count in COUNTS}
        return counts if sum(counts.values()) == self.facts else None

    def file_names(self, *, brief: bool = False) -> str:
        names = self.names[: _FILES_NAMED if brief else None]
        return ", ".join(names) + (f" and {more:,} more" if (more := len(self.names) - len(names)) else "")

    def record(self) -> dict[str, Any]:
        undone = (utc_text(self.undone.time), self.undone.author) if self.undone else ("", "")
        counts = self.counts.values() if self.counts else [None] * len(COUNTS)
        told = (self.id, utc_text(self.time), self.author, self.names, self.facts, *counts, *undone)
        return dict(zip(_COLUMNS, told, strict=True))


def deliveries_table(deliveries: Iterable[Delivery], *, brief: bool = False) -> Table:
    records = ({**own.record(), "files": own.file_names(brief=brief)} for own in deliveries)
    rows = (["" if cell is None else str(cell) for cell in record.values()] for record in records)
    return Table("Deliveries", _COLUMNS, rows, ("id", "facts", *COUNTS))


class History:
    """At the log's end. What `entry` makes of it is refused if another entry has been logged since."""

    def __init__(self, deployment: Deployment, tried: "History | None" = None) -> None:
        """`tried` is the one whose entry was just refused."""
        self.deployment = deployment
        self.logged = deployment.logged(deployment.cut().positions)
        self.index = standing(self.logged)
        self._market = UnitFacts(self.logged, MARKET)
        self.last = max(self._last_of(DELIVERY), self._last_of(UNDO))
        self._now = max(time.time_ns() // 1000, self.last + 1)
        # Refused, though nothing has followed: that entry was lost when the log was restored.
        self.mark: str = f"{tried.mark}+" if tried and tried.last == self.last else str(self.last)

    @property
    def now(self) -> Instant:
        return self._now // MICROSECONDS

    @cached_property
    def undone(self) -> Sequence[Undone]:
        return undone_in(self.logged)

    @cached_property
    def deliveries(self) -> list[Delivery]:
        """Oldest first."""
        files = defaultdict(list)
        for file in self._earlier or versions.current(DELIVERY, self._market.batches(DELIVERY, ALL_TIME)):
            files[file.delivery].append(file)
        undone = {row.delivery: row for row in self.undone}
        return [Delivery(id, files[id], undone.get(id)) for id in sorted(files)]

    def numbered(self, id: int) -> Delivery:
        if (found := next((own for own in self.deliveries if own.id == id), None)) is None:
            known = f"the last is {self.deliveries[-1].id}" if self.deliveries else "there are none yet"
            raise NotFoundError(f"there is no delivery {id}: {known}")
        return found

    def files_but(self, id: int) -> list[Delivered]:
        """Those of every other delivery that stands, oldest first."""
        return [file for own in self.deliveries if own.id != id and not own.undone for file in own.files]

    def next_id(self) -> int:
        for files in (self._earlier,) if self._earlier else self._market.before(DELIVERY, date.max):
            if begun := [file.delivery for file in files if file.begins]:
                return max(begun) + 1
        return 1

    def logged_as(self, digest: str) -> str:
        """A log takes a digest once, so content that has been undone goes in again under another."""
        return f"{digest} again {self._freed[digest]}" if digest in self._freed else digest

    def entry(self, rows: Sequence[Delivered] | Sequence[Undone]) -> Source:
        kind = DELIVERY if isinstance(rows[0], Delivered) else UNDO
        batches = [_batch(kind, rows, self._now)]
        if self._earlier:
            batches.append(_batch(DELIVERY, self._earlier, self._now))
        if faults := [fault for batch in batches for fault in checks.faults(batch)]:
            raise InputError(faults)
        return Source(_SOURCE, f"{HISTORY}{self.mark}", batches)

    @cached_property
    def _earlier(self) -> list[Delivered]:
        """The first entry brings them into the history."""
        if self._market.beside(DELIVERY, date.max, later=False):
            return []
        return earlier_files(self.logged, self.deployment.source_names())

    @cached_property
    def _freed(self) -> dict[str, int]:
        """The delivery whose undoing last set each digest free."""
        return {row.digest: row.delivery for row in sorted(self.undone) if row.digest}

    def _last_of(self, kind: Kind[Any]) -> int:
        day = self._market.beside(kind, date.max, later=False)
        return max(batch.received for batch in self._market.batches(kind, Span(day, day))) if day else 0


def attempts(deployment: Deployment) -> Iterator[History]:
    """A history for each try at logging an entry, until one is not preceded."""
    history = None
    while True:
        yield (history := History(deployment, history))


def days_in(file: Delivered) -> Span:
    return Span(day_of(file.first_day), day_of(file.last_day))


def holds_days_open(file: Delivered) -> bool:
    """A feed opens the days that it follows, whether or not they have facts."""
    return file.file == CALENDAR and not file.digest


def _batch(kind: Kind[Any], rows: Sequence[tuple[Any, ...]], received: int) -> Batch:
    columns = dict(zip((column.name for column in kind.columns), zip(*rows, strict=True), strict=True))
    return Batch(kind, MARKET, _SOURCE, received, range(1, len(rows) + 1), columns)
