"""Checked facts that wait on disk, as log records, until a command's last file has been read."""

import marshal
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from semsettle.market.batches import Batch, Shelf, Source, add_days_opened
from semsettle.market.kinds import series_named
from semsettle.storage.records import log_records
from semsettle.storage.scratch import Extent, Scratch

_PAGE_BYTES = 1 << 20


@dataclass(frozen=True)
class SpooledSource:
    """A source whose facts are in `pages` of a scratch file."""

    name: str
    digest: str
    facts: int
    days: frozenset[date]
    scratch: Scratch
    pages: Sequence[Extent]
    from_semo: bool = False

    def days_to_open(self) -> set[date]:
        return set(self.days)

    def records(self) -> Iterator[tuple[Shelf, bytes]]:
        for page in self.pages:
            for unit, series, day, payload in marshal.loads(self.scratch.read(page)):
                yield Shelf(unit, series_named(series), date.fromordinal(day)), payload


Appendable: TypeAlias = Source | SpooledSource


def spooled(scratch: Scratch, name: str, digest: str, batches: Iterable[Batch]) -> SpooledSource:
    facts, size = 0, 0
    days: set[date] = set()
    pages: list[Extent] = []
    page: list[tuple[str, str, int, bytes]] = []
    for batch in batches:
        facts += len(batch.rows)
        add_days_opened(days, batch)
        for shelf, payload in log_records([batch]):
            page.append((shelf.unit, shelf.series.key, shelf.day.toordinal(), payload))
            size += len(payload)
            if size >= _PAGE_BYTES:
                pages.append(scratch.add(marshal.dumps(page)))
                page, size = [], 0
    pages.append(scratch.add(marshal.dumps(page)))
    return SpooledSource(name, digest, facts, frozenset(days), scratch, pages)


def records_of(
    sources: Iterable[Appendable], wanted: Callable[[str], bool] = lambda unit: True
) -> Iterator[tuple[Shelf, bytes]]:
    """The log records of the units that are `wanted`."""
    for source in sources:
        if isinstance(source, SpooledSource):
            yield from ((shelf, payload) for shelf, payload in source.records() if wanted(shelf.unit))
        else:
            yield from log_records(batch for batch in source.batches if wanted(batch.unit))
