"""A table as text, whatever file it came from: a header, and a column of cells under each name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from semsettle.gateway import limits
from semsettle.gateway.headers import plain
from semsettle.gateway.pieces import Piece, PiecesOnDisk, frame_of
from semsettle.gateway.refusals import refusal

MERGED, UNCALCULATED = "merged", "uncalculated"

_ROWS_A_FRAME = 2000


@dataclass(frozen=True)
class Grid:
    """`height` counts the rows, skipped or not. Those in `too_wide` had more cells than the header.

    `marks` has, by position and row, what a workbook says of a cell beside its text: that it is shown with
    `%`, `£` or `$`, or is `MERGED` or `UNCALCULATED`. `late_header` is the row of a header that lies too far
    down to be found. `decimal` is the decimal mark, if a mapping has stated it. Text that is `drawn` has a
    rule across it, as our tables for the terminal do.
    """

    name: str
    digest: str
    header: Sequence[str]
    header_row: int | None
    height: int
    stored: Sequence[Piece] | PiecesOnDisk
    too_wide: Sequence[int] = ()
    delimiter: str = ""
    report: str = ""
    published: str = ""
    skipped: Sequence[int] = ()
    sheet: str = ""
    marks: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    late_header: int | None = None
    decimal: str = ""
    drawn: bool = False

    @cached_property
    def names(self) -> list[str]:
        return [plain(header) for header in self.header]

    def position(self, header: str) -> int | None:
        name = plain(header)
        if self.names.count(name) > 1:
            raise refusal(self.name, "two columns have this name: remove one", self.header_row, header)
        return self.names.index(name) if name in self.names else None

    def pieces(self) -> Iterator[Piece]:
        """At least one, even if it has no rows."""
        for piece in self.stored:
            yield Piece(piece.frame.filter(~piece.rows.is_in(self.skipped))) if self.skipped else piece

    def texts(self, header: str) -> Iterator[str]:
        """The first such column's cells that are not blank, each once in a piece."""
        position = self.header.index(header) if header in self.header else self.names.index(plain(header))
        for piece in self.pieces():
            yield from filter(None, map(str.strip, piece.distinct(position)))

    def without(self, rows: Iterable[int]) -> "Grid":
        left_out = set(rows)
        too_wide = [row for row in self.too_wide if row not in left_out]
        return replace(self, skipped=[*self.skipped, *left_out], too_wide=too_wide)


class GridBuilder:
    """Gathers the rows under a header: in one piece, or in pieces of about `piece_bytes` of text."""

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        header_row: int,
        *,
        cells_can_shift: bool = True,
        piece_bytes: int | None = None,
    ) -> None:
        self.name = name
        self.header = [cell.strip() for cell in header]
        while self.header and not self.header[-1]:
            self.header.pop()
        if len(self.header) > limits.MOST_COLUMNS:
            raise refusal(name, f"has more than the limit of {limits.MOST_COLUMNS} columns", header_row)
        if not self.header:
            raise refusal(name, f"has no header in its first {limits.MOST_ROWS_ABOVE_HEADER} rows")
        self._header_row = header_row
        self._cells_in_header = len(header)
        self._cells_can_shift = cells_can_shift
        self._piece_bytes = piece_bytes
        self._height = self._bytes_held = self._overhangs = 0
        self._held: list[pl.DataFrame] = []
        self._on_disk: PiecesOnDisk | None = None
        self._too_wide: list[int] = []
        self._overhanging: list[int] = []

    def add_frame(self, frame: pl.DataFrame, size: int) -> None:
        """Rows that all have the header's width, from `size` bytes of text."""
        if any(not cell.strip() or self._heads(cell) for cell in frame.to_series(0).unique().to_list()):
            self.add_rows((row[-1], row[:-1]) for row in frame.iter_rows())
        else:
            self._hold(frame, size)

    def add_rows(self, rows: Iterable[tuple[int, Sequence[str]]]) -> None:
        width = len(self.header)
        numbers, kept, size = [], [], 0
        for number, cells in rows:
            content = cells if self._cells_can_shift else cells[:width]
            text = "".join(content)
            if not text.strip() or self._repeats_header(cells):
                continue
            if len(content) > width:
                self._note_width(number, cells)
            numbers.append(number)
            kept.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
            size += len(text) + width
            if len(kept) == _ROWS_A_FRAME or size >= limits.BLOCK_BYTES:
                self._hold(frame_of(numbers, zip(*kept, strict=True)), size)
                numbers, kept, size = [], [], 0
        if kept:
            self._hold(frame_of(numbers, zip(*kept, strict=True)), size)

    def grid(self, digest: str, delimiter: str = "") -> Grid:
        # An empty last cell on only some rows is a stray separator, which has moved the cells after it.
        too_wide = self._too_wide + (self._overhanging if self._overhangs < self._height else [])
        stored = [Piece(self._taken())] if self._on_disk is None else self._spill()
        return Grid(
            self.name, digest, self.header, self._header_row, self._height, stored, too_wide, delimiter
        )

    def _heads(self, cell: str) -> bool:
        return cell.lstrip("\ufeff").strip() == self.header[0]

    def _repeats_header(self, cells: Sequence[str]) -> bool:
        """As it does in files that were joined end to end."""
        rest = cells[1 : len(self.header)]
        return self._heads(cells[0]) and [cell.strip() for cell in rest] == self.header[1:]

    def _note_width(self, number: int, cells: Sequence[str]) -> None:
        """Past the most that can be skipped, the file is refused whichever rows they are."""
        width = len(self.header)
        if "".join(cells[width:]).strip():
            noted = self._too_wide
        elif len(cells) > self._cells_in_header and cells[width - 1].strip():
            noted = self._overhanging
            self._overhangs += 1
        else:
            return
        if len(noted) <= limits.MOST_SKIPPED:
            noted.append(number)

    def _hold(self, frame: pl.DataFrame, size: int) -> None:
        self._height += frame.height
        if self._height * len(self.header) > limits.MOST_CELLS:
            raise refusal(self.name, f"has more than the limit of {limits.MOST_CELLS:,} cells: split it")
        if self._piece_bytes and self._bytes_held >= self._piece_bytes:
            self._spill()
        self._held.append(frame)
        self._bytes_held += size

    def _spill(self) -> PiecesOnDisk:
        if self._on_disk is None:
            self._on_disk = PiecesOnDisk()
        self._on_disk.extents.append([self._on_disk.put(self._taken())])
        return self._on_disk

    def _taken(self) -> pl.DataFrame:
        held, self._held, self._bytes_held = self._held, [], 0
        return pl.concat(held, rechunk=True) if held else frame_of([], [[] for _ in self.header])
