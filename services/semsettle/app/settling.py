"""Files in, lines out, nothing kept."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from semsettle.charges.catalogue import FAMILIES
from semsettle.gateway.remarks import Remarks
from semsettle.market.batches import Source, opening
from semsettle.market.errors import Fault, InputError
from semsettle.market.index import MemoryIndex
from semsettle.market.kinds import OVERLAY
from semsettle.market.lines import DayResult, Row, sorted_rows
from semsettle.market.overlays import rulebook_of
from semsettle.market.periods import ALL_TIME, EARLIEST, LATEST, Span, checked_span
from semsettle.market.rulebook import Rulebook, built_in, hidden_entries
from semsettle.processor.loop import Processor
from semsettle.processor.parallel import in_threads
from semsettle.processor.work import Parcel, Work, parcels
from semsettle.reports.books import Books

R = TypeVar("R")

Progress: TypeAlias = Callable[[int, int], None]
"""Is told how much is done, and how much there is in all."""

_LARGEST_OVERLAY = 200_000
_TABLE = re.compile(rb"\A(?:PK\x03\x04|\xd0\xcf\x11\xe0|(?:sep=.)?[^#=\[]*?\bparameter\b)", re.IGNORECASE)
"""A workbook, or text that has this header before any mark of TOML."""


def unwatched(done: int, total: int) -> None:
    """The Progress of work that nobody is watching."""


class Overlay(NamedTuple):
    text: str
    source: str


def read_overlay(path: str | PathLike[str] | None, remarks: Remarks) -> Overlay | None:
    if path is None:
        return None
    try:
        with Path(path).open("rb") as file:
            overlay = overlay_of(str(path), file.read(_LARGEST_OVERLAY + 1), remarks)
    except OSError as error:
        raise InputError([Fault(str(path), error.strerror or "cannot be read")]) from None
    if not built_in().read(*overlay):
        remarks.warnings.append(f"{path} sets no parameter")
    return overlay


def overlay_of(name: str, data: bytes, remarks: Remarks) -> Overlay:
    """From TOML, or from a table of tariffs."""
    if len(data) > _LARGEST_OVERLAY:
        raise InputError([Fault(name, f"a rulebook may have at most {_LARGEST_OVERLAY:,} bytes")])
    if _TABLE.search(data.replace(b"\0", b"")):
        return Overlay(_tabled(name, data, remarks), name)
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError([Fault(name, "is not UTF-8 text: save it as UTF-8")]) from None
    built_in().read(text, name)
    return Overlay(text, name)


def _tabled(name: str, data: bytes, remarks: Remarks) -> str:
    from semsettle.gateway.reading import read_uploads

    reading = read_uploads([(name, data)])
    remarks.notices.extend(reading.notices)
    remarks.warnings.extend(reading.warnings)
    batches = [batch for source in reading.sources for batch in source.batches]
    if [batch.kind for batch in batches] != [OVERLAY]:
        raise InputError([Fault(name, "must hold one table of tariffs, and no other facts")])
    return str(batches[0].columns["text"][0])


def hidden_by(overlay: Overlay | None, beneath: Rulebook) -> list[str]:
    return hidden_entries(beneath, *overlay) if overlay else []


def overlaid(rulebook: Rulebook, overlay: Overlay | None) -> Rulebook:
    return rulebook.overlaid(*overlay) if overlay else rulebook


class Settlement:
    """Some sources settled in memory, for the days asked or else those on which their units' facts fall."""

    def __init__(
        self,
        sources: Sequence[Source],
        first: date | None = None,
        last: date | None = None,
        overlay: Overlay | None = None,
    ) -> None:
        covered = sorted(set().union(*(source.days_to_open() for source in sources)))
        asked = _asked(first, last, covered)
        self.days = list(asked.days()) if asked else covered
        # With no first day, a line may land before the first fact, as a trading year's does.
        self.span = Span(first or EARLIEST, last or LATEST)
        openings = map(opening, {*covered, *self.days})
        self.index = MemoryIndex(batch for source in (*sources, *openings) for batch in source.batches)
        beneath = rulebook_of(self.index)
        self.warnings = hidden_by(overlay, beneath)
        self.processor = Processor(FAMILIES.values(), self.index, overlaid(beneath, overlay))

    def by_parcel(
        self, job: Callable[[Parcel], R], cores: int = 1, progress: Progress = unwatched
    ) -> Iterator[R]:
        """What `job` makes of each parcel, in order of unit."""
        plan = parcels(self.processor.everything(self.span))
        for done, result in enumerate(in_threads(job, plan, cores), 1):
            progress(done, len(plan))
            yield result

    def rows(self, progress: Progress = unwatched) -> Iterator[Row]:
        each = self.by_parcel(lambda parcel: sorted_rows(self.processor.settle(*parcel)), progress=progress)
        return chain.from_iterable(each)

    def books(self) -> Books:
        span = Span(self.days[0], self.days[-1]) if self.days else ALL_TIME
        return Books(span, self.index, self.processor.rulebook, self._results)

    def _results(self, families: Collection[str], span: Span) -> Iterator[DayResult]:
        plan = (
            Work(unit, {name: set(filter(span.holds, days[name])) for name in families if name in days})
            for unit, days in self.processor.everything()
        )
        for parcel in parcels(plan):
            yield from self.processor.settle(*parcel)


def _asked(first: date | None, last: date | None, covered: Sequence[date]) -> Span | None:
    if first and last:
        return checked_span(first, last)
    if first:
        return checked_span(first, max([first, *covered]))
    return checked_span(min([last, *covered]), last) if last else None
