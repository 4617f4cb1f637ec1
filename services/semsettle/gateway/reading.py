"""Files in, sources out: the gateway's front door."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Generic, TypeVar

from semsettle.gateway import limits
from semsettle.gateway.batching import batched
from semsettle.gateway.choosing import Chooser
from semsettle.gateway.content import Content
from semsettle.gateway.download_order import downloads_by_date
from semsettle.gateway.formats import Advance, Opener, Part, TomlText
from semsettle.gateway.grids import Grid
from semsettle.gateway.mappings.keeping import mapping_batch, mappings_in
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.mappings.parsing import is_a_mapping, parse_mapping
from semsettle.gateway.overlays import overlay_batch
from semsettle.gateway.paths import Given, files_of
from semsettle.gateway.refusals import capped, printable
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.semo_reports import EXPORT_CAP
from semsettle.gateway.tariff_tables import is_tariff_table, tariff_overlay
from semsettle.market.batches import Batch, Source
from semsettle.market.errors import Fault, InputError
from semsettle.storage.scratch import Scratch

if TYPE_CHECKING:
    from semsettle.storage.spool import SpooledSource

S = TypeVar("S", Source, "SpooledSource")


@dataclass(frozen=True)
class Reading(Generic[S]):
    """`skipped` holds the faults of the rows that were left out, when that was asked for.

    A notice is only information. A warning is a doubt that could mean wrong money.
    """

    sources: list[S]
    notices: list[str]
    skipped: list[Fault]
    warnings: list[str] = field(default_factory=list)


def read_paths(
    paths: Sequence[Given],
    *,
    skip_bad_rows: bool = False,
    progress: Callable[[int, int], None] | None = None,
    mapping: TableMapping | None = None,
    saved: Sequence[TableMapping] = (),
) -> Reading[Source]:
    """A folder is its files in name order, and `-` is standard input.

    `progress` is given the bytes done and the bytes in all. Raises InputError with every file's faults.
    `mapping` serves the files that it fits, and must fit one. Those `saved` serve files with their header.
    """
    return _Reader(_held, skip_bad_rows, Chooser(mapping, saved)).read_paths(paths, progress)


def spool_paths(
    paths: Sequence[Given],
    *,
    skip_bad_rows: bool = False,
    progress: Callable[[int, int], None] | None = None,
    mapping: TableMapping | None = None,
    saved: Sequence[TableMapping] = (),
) -> Reading["SpooledSource"]:
    """As `read_paths`, in memory that does not grow with the files. The facts are fit only to append."""
    from semsettle.storage.spool import spooled

    reader = _Reader(partial(spooled, Scratch()), skip_bad_rows, Chooser(mapping, saved), limits.PIECE_BYTES)
    return reader.read_paths(paths, progress)


def read_uploads(
    files: Sequence[tuple[str, bytes]],
    *,
    skip_bad_rows: bool = False,
    mapping: TableMapping | None = None,
    saved: Sequence[TableMapping] = (),
) -> Reading[Source]:
    """As `read_paths`, for files given by name and content."""
    return read_paths(files, skip_bad_rows=skip_bad_rows, mapping=mapping, saved=saved)


def read_grid(grid: Grid, *, skip_bad_rows: bool = False) -> Reading[Source]:
    """As `read_paths`, for rows that never were a file."""
    reader = _Reader(_held, skip_bad_rows, Chooser(None, ()))
    reader.add_part(Part(grid, named=True))
    return reader.finish()


def _held(name: str, digest: str, batches: Iterable[Batch]) -> Source:
    return Source(name, digest, list(batches))


class _Reader(Generic[S]):
    """`keep` makes a source of a name, a digest and batches."""

    def __init__(
        self,
        keep: Callable[[str, str, Iterable[Batch]], S],
        skip_bad_rows: bool,
        chooser: Chooser,
        piece_bytes: int | None = None,
    ) -> None:
        self.reading: Reading[S] = Reading([], [], [])
        self.chooser = chooser
        self._remarks = Remarks(self.reading.notices, self.reading.warnings)
        self._keep: Callable[[str, str, Iterable[Batch]], S] = keep
        self._skip_bad_rows = skip_bad_rows
        self._piece_bytes = piece_bytes
        self._faults: list[Fault] = []
        self._names: dict[str, str] = {}
        self._began = time.time_ns() // 1000

    def read_paths(self, paths: Sequence[Given], progress: Callable[[int, int], None] | None) -> Reading[S]:
        folders: list[str] = []
        in_order = downloads_by_date(files_of(paths, self.reading.notices, folders), attrgetter("name"))
        files = [(file, file.size) for file in in_order]
        for file in (file for file, size in files if size):
            self.chooser.bring(mappings_in(file.name, file.opened()))
        done, total = 0, sum(size for _, size in files)

        def advance(before: int, size: int, share: float) -> None:
            if progress:
                progress(before + int(size * share), total)

        for file, size in files:
            self.add_file(file.name, file.opened(), partial(advance, done, size), named=file.named)
            advance(done, size, 1)
            done += size
        if folders and not self.reading.sources and not self._faults:
            cause = (
                "is a folder inside a folder, which is read only if you name it; nothing else has any facts"
            )
            self._faults.append(Fault(printable(folders[0]), cause))
        return self.finish()

    def add_file(
        self, name: str, opened: AbstractContextManager[Content], advance: Advance, *, named: bool
    ) -> None:
        # Cutting a file into cells is about a third of the work of reading it.
        opener = Opener(
            self.chooser.vocabulary, self._remarks, lambda share: advance(share / 3), self._piece_bytes
        )
        try:
            with opened as content:
                for part in opener.parts(printable(name), content, named=named):
                    self.add_part(part)
        except InputError as error:
            self._refuse(error)

    def add_part(self, part: Part) -> None:
        content = part.content
        try:
            if isinstance(content, InputError):
                raise content
            name = printable(content.name)
            if isinstance(content, Grid) and is_tariff_table(content):
                if overlay := tariff_overlay(replace(content, name=name), self._remarks, named=part.named):
                    self._add_overlay(overlay)
            elif isinstance(content, Grid):
                self._add_table(replace(content, name=name), part)
            elif is_a_mapping(content.text):
                self._add_mapping(parse_mapping(content.text, name))
            else:
                self._add_overlay(content._replace(name=name))
        except InputError as error:
            self._refuse(error)

    def finish(self) -> Reading[S]:
        if faults := [*self.chooser.faults(), *self._faults]:
            raise InputError(faults)
        if (asked := self.chooser.asked) and not asked.saved and asked.digest not in self._names:
            self._add_mapping(asked)
        return self.reading

    @property
    def _received(self) -> int:
        return self._began + len(self.reading.sources)

    def _is_new(self, name: str, digest: str) -> bool:
        if digest in self._names:
            self._remarks.note(name, f"skipped: it has the same content as {self._names[digest]}")
            return False
        self._names[digest] = name
        return True

    def _add_overlay(self, overlay: TomlText) -> None:
        if self._is_new(overlay.name, overlay.digest):
            batch = overlay_batch(overlay, self._received)
            self.reading.sources.append(self._keep(overlay.name, overlay.digest, [batch]))

    def _add_mapping(self, mapping: TableMapping) -> None:
        if self._is_new(mapping.source, mapping.digest):
            self.chooser.bring([mapping])
            batch = mapping_batch(mapping, self._received)
            self.reading.sources.append(self._keep(mapping.source, mapping.digest, [batch]))

    def _add_table(self, table: Grid, part: Part) -> None:
        remarks = Remarks()
        chosen = self.chooser.choose(table, part.siblings, remarks, named=part.named)
        if chosen and not self._is_new(table.name, chosen.grid.digest):
            return
        if chosen:
            grid, layouts = chosen
            keep = partial(self._keep, grid.name, grid.digest)
            found = batched(grid, layouts, self._received, keep, remarks, skip_bad_rows=self._skip_bad_rows)
            if not grid.height and not found.skipped:
                remarks.note(grid.name, "has no rows")
            if layouts[0].from_semo and grid.header_row and grid.height == EXPORT_CAP:
                cause = f"has exactly {EXPORT_CAP:,} rows, where SEMO's website cuts an export short"
                remarks.warn(grid.name, cause, grid.header_row + EXPORT_CAP)
            self.reading.skipped.extend(found.skipped)
            self.reading.sources.append(replace(found.kept, from_semo=layouts[0].from_semo))
        self.reading.notices.extend(dict.fromkeys(remarks.notices))
        self.reading.warnings.extend(dict.fromkeys(remarks.warnings))

    def _refuse(self, error: InputError) -> None:
        """Past the cap a file still gets a line, so that the first bad file does not hide the next."""
        if len(self._faults) < 2 * limits.MOST_FAULTS:
            self._faults += capped(error.faults, max(limits.MOST_FAULTS - len(self._faults), 1))
