"""Checked facts that wait on disk, as log records, until a command's last file has been read."""

import marshal
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

from semsettle.market.batches import Batch, Bundle, Shelf, Source, add_days_opened
from semsettle.market.kinds import Series
from semsettle.market.periods import Span
from semsettle.storage.records import decode_stored, log_records
from semsettle.storage.scratch import Extent, Scratch


class _Page(NamedTuple):
    """Records of one unit and series, each with its day."""

    unit: str
    series: Series[Any]
    span: Span
    extent: Extent


@dataclass(frozen=True)
class SpooledSource:
    """A source whose facts are in `pages` of a scratch file."""

    name: str
    digest: str
    facts: int
    days: frozenset[date]
    scratch: Scratch
    pages: Sequence[_Page]
    from_semo: bool = False

    def days_to_open(self) -> set[date]:
        return set(self.days)

    def bundles(self) -> Iterator[Bundle]:
        return (
            Bundle(page.unit, page.series, page.span, partial(self._batches, page)) for page in self.pages
        )

    def records(self, wanted: Callable[[str], bool]) -> Iterator[tuple[Shelf, bytes]]:
        for page in (page for page in self.pages if wanted(page.unit)):
            for day, payload in marshal.loads(self.scratch.read(page.extent)):
                yield Shelf(page.unit, page.series, date.fromordinal(day)), payload

    def _batches(self, page: _Page) -> list[Batch]:
        payloads = [payload for _, payload in marshal.loads(self.scratch.read(page.extent))]
        return list(decode_stored(page.series.kind, payloads))


Appendable: TypeAlias = Source | SpooledSource


def spooled(scratch: Scratch, name: str, digest: str, batches: Iterable[Batch]) -> SpooledSource:
    facts = 0
    days: set[date] = set()
    pages: list[_Page] = []
    for batch in batches:
        facts += len(batch.rows)
        add_days_opened(days, batch)
        for series, records in groupby(log_records([batch]), lambda record: record[0].series):
            page = [(shelf.day.toordinal(), payload) for shelf, payload in records]
            span = Span(date.fromordinal(page[0][0]), date.fromordinal(page[-1][0]))
            pages.append(_Page(batch.unit, series, span, scratch.add(marshal.dumps(page))))
    return SpooledSource(name, digest, facts, frozenset(days), scratch, pages)


def records_of(
    sources: Iterable[Appendable], wanted: Callable[[str], bool] = lambda unit: True
) -> Iterator[tuple[Shelf, bytes]]:
    """The log records of the units that are `wanted`."""
    for source in sources:
        if isinstance(source, SpooledSource):
            yield from source.records(wanted)
        else:
            yield from log_records(batch for batch in source.batches if wanted(batch.unit))
