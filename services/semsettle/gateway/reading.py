"""Files in, sources out: the gateway's front door."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from unicodedata import normalize

from semsettle.gateway import limits
from semsettle.gateway.batching import batched
from semsettle.gateway.formats import Advance, Opener, Part, RulebookText
from semsettle.gateway.grids import Grid, capped, plain, printable
from semsettle.gateway.overlays import overlay_batch
from semsettle.gateway.paths import files_of
from semsettle.gateway.recognition import VOCABULARY, completed, layouts_of
from semsettle.gateway.semo_reports import EXPORT_CAP
from semsettle.market.batches import Source
from semsettle.market.errors import Fault, InputError
from semsettle.market.kinds import MARKET


@dataclass(frozen=True)
class Reading:
    """`skipped` holds the faults of the rows that were left out, when that was asked for."""

    sources: list[Source]
    notices: list[str]
    skipped: list[Fault]


def read_paths(
    paths: Sequence[str | os.PathLike[str]],
    *,
    skip_bad_rows: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Reading:
    """A folder is its files in name order, and `-` is standard input.

    `progress` is given the bytes done and the bytes in all. Raises InputError with every file's faults.
    """
    reader = _Reader(skip_bad_rows)
    files = [(file, file.size) for file in files_of(paths, reader.reading.notices)]
    done, total = 0, sum(size for _, size in files)

    def advance(before: int, size: int, share: float) -> None:
        if progress:
            progress(before + int(size * share), total)

    for file, size in files:
        reader.add_file(file.name, file.content, partial(advance, done, size), named=file.named)
        advance(done, size, 1)
        done += size
    return reader.finish()


def read_uploads(files: Sequence[tuple[str, bytes]], *, skip_bad_rows: bool = False) -> Reading:
    """As `read_paths`, for files given by name and content."""
    reader = _Reader(skip_bad_rows)
    for name, content in files:
        reader.add_file(name, partial(bytes, content), lambda share: None, named=True)
    return reader.finish()


def read_grid(grid: Grid, *, skip_bad_rows: bool = False) -> Reading:
    """As `read_paths`, for rows that never were a file."""
    reader = _Reader(skip_bad_rows)
    reader.add_part(Part(grid, named=True))
    return reader.finish()


class _Reader:
    def __init__(self, skip_bad_rows: bool) -> None:
        self.reading = Reading([], [], [])
        self._skip_bad_rows = skip_bad_rows
        self._faults: list[Fault] = []
        self._names: dict[str, str] = {}
        self._began = time.time_ns() // 1000

    def add_file(self, name: str, content: Callable[[], bytes], advance: Advance, *, named: bool) -> None:
        # Cutting a file into cells is about half the work of reading it.
        opener = Opener(VOCABULARY, self.reading.notices, lambda share: advance(share / 2))
        try:
            for part in opener.parts(printable(name), content(), named=named):
                self.add_part(part)
        except InputError as error:
            self._refuse(error)

    def add_part(self, part: Part) -> None:
        content = part.content
        if isinstance(content, InputError):
            self._refuse(content)
        elif content.digest in self._names:
            first = self._names[content.digest]
            self.reading.notices.append(f"{content.name}: skipped: it has the same content as {first}")
        else:
            self._names[content.digest] = content.name
            try:
                self._add(content, part.named)
            except InputError as error:
                self._refuse(error)

    def finish(self) -> Reading:
        if self._faults:
            raise InputError(self._faults)
        self.reading.notices.extend(_lookalike_units(self.reading.sources))
        return self.reading

    def _add(self, content: Grid | RulebookText, named: bool) -> None:
        received = self._began + len(self.reading.sources)
        name, notices = printable(content.name), self.reading.notices
        if isinstance(content, RulebookText):
            batch = overlay_batch(content._replace(name=name), received)
            self.reading.sources.append(Source(name, content.digest, [batch]))
            return
        grid = completed(replace(content, name=name))
        if not (layouts := layouts_of(grid, notices, named=named)):
            return
        found = batched(grid, layouts, received, skip_bad_rows=self._skip_bad_rows)
        notices += found.notices
        if not grid.rows and not found.faults:
            notices.append(f"{name}: has no rows")
        if layouts[0].from_semo and grid.header_row and len(grid.rows) == EXPORT_CAP:
            notices.append(
                f"{name}: has exactly {EXPORT_CAP:,} rows, where SEMO's website cuts an export short"
            )
        self.reading.skipped.extend(found.faults)
        self.reading.sources.append(Source(name, grid.digest, found.batches))

    def _refuse(self, error: InputError) -> None:
        """Past the cap a file still gets a line, so that the first bad file does not hide the next."""
        if len(self._faults) < 2 * limits.MOST_FAULTS:
            self._faults += capped(error.faults, max(limits.MOST_FAULTS - len(self._faults), 1))


def _lookalike_units(sources: Sequence[Source]) -> Iterator[str]:
    """A unit's name is exact, so one slip of the keyboard makes a second unit."""
    first: dict[str, str] = {}
    for unit in sorted({batch.unit for source in sources for batch in source.batches} - {MARKET}):
        if (other := first.setdefault(plain(normalize("NFKC", unit)).lstrip("0"), unit)) != unit:
            yield f"{other!r} and {unit!r} look alike, but were read as two units"
