"""A table as text, whatever file it came from: a header, and a column of cells under each name."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress

from semsettle.gateway import limits
from semsettle.market.errors import Fault, InputError

_NOT_A_LETTER = re.compile(r"[\W_]+")
_LONGEST_NAME = 900
_MOST_POOLED = 40_000
"""Two years of periods. A column with more distinct cells is a measurement, and pooling it only costs."""


def refusal(file: str, cause: str, row: int | None = None, column: str | None = None) -> InputError:
    return InputError([Fault(file, cause, row, column)])


def capped(faults: Sequence[Fault], most: int = limits.MOST_FAULTS) -> list[Fault]:
    more = [Fault(faults[0].file, "has more faults than are shown")] if len(faults) > most else []
    return [*faults[:most], *more]


def printable(name: str) -> str:
    """A file's name as it can be stored and shown, whatever bytes the file system or an archive gave it."""
    shown = "".join(character if character.isprintable() else "?" for character in name)
    return shown if len(shown) <= _LONGEST_NAME else "..." + shown[-_LONGEST_NAME:]


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation: `Metered (MWh)` is `metered_mwh`."""
    return _NOT_A_LETTER.sub("", header).casefold()


@dataclass(frozen=True)
class Grid:
    """`rows` holds each row's number in the file. Those in `too_wide` had more cells than the header."""

    name: str
    digest: str
    header: Sequence[str]
    header_row: int | None
    rows: Sequence[int]
    columns: Sequence[Sequence[str]]
    too_wide: Sequence[int] = ()
    delimiter: str = ""
    report: str = ""
    published: str = ""

    @cached_property
    def names(self) -> list[str]:
        return [plain(header) for header in self.header]

    def position(self, header: str) -> int | None:
        name = plain(header)
        if self.names.count(name) > 1:
            raise refusal(self.name, "two columns have this name: remove one", self.header_row, header)
        return self.names.index(name) if name in self.names else None

    def keeping(self, wanted: Sequence[object]) -> "Grid":
        columns = [list(compress(column, wanted)) for column in self.columns]
        return replace(self, rows=list(compress(self.rows, wanted)), columns=columns, too_wide=())


def likeliest_header(rows: Sequence[Sequence[str]], vocabulary: Collection[str]) -> tuple[int, int, int]:
    """How many known names the likeliest header has, how many cells it fills, and its index."""
    known = [len({plain(cell) for cell in row if plain(cell) in vocabulary}) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        return 0, 0, 0
    ranks = list(zip(known, filled, strict=True)) if max(known) < 2 else [(count, 0) for count in known]
    index = ranks.index(max(ranks))
    return known[index], filled[index], index


@dataclass
class GridBuilder:
    """Gathers the rows under a header. Equal cells share one string, which keeps a long file small."""

    name: str
    header: list[str]
    header_row: int
    cells_can_shift: bool = True
    _rows: list[Sequence[int]] = field(default_factory=list)
    _count: int = 0
    _too_wide: list[int] = field(default_factory=list)
    _overhanging: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._cells_in_header = len(self.header)
        self.header = [cell.strip() for cell in self.header]
        while self.header and not self.header[-1]:
            self.header.pop()
        if len(self.header) > limits.MOST_COLUMNS:
            cause = f"has more than the limit of {limits.MOST_COLUMNS} columns"
            raise refusal(self.name, cause, self.header_row)
        if not self.header:
            raise refusal(self.name, f"has no header in its first {limits.MOST_ROWS_ABOVE_HEADER} rows")
        self._columns: list[list[str]] = [[] for _ in self.header]
        self._pools: list[dict[str, str]] = [{} for _ in self.header]

    def add_columns(self, rows: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
        """Rows that all have the header's width."""
        first = set(columns[0])
        if any(not cell.strip() or self._heads(cell) for cell in first):
            self.add_rows(zip(rows, zip(*columns, strict=True), strict=True))
        else:
            self._extend(rows, columns)

    def add_rows(self, rows: Iterable[tuple[int, Sequence[str]]]) -> None:
        width = len(self.header)
        numbers, kept = [], []
        for number, cells in rows:
            content = cells if self.cells_can_shift else cells[:width]
            if not "".join(content).strip() or self._repeats_header(cells):
                continue
            if len(content) > width:
                self._note_width(number, cells)
            numbers.append(number)
            kept.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
            if len(kept) == 500:
                self._extend(numbers, list(zip(*kept, strict=True)))
                numbers, kept = [], []
        if kept:
            self._extend(numbers, list(zip(*kept, strict=True)))

    def grid(self, digest: str, delimiter: str = "") -> Grid:
        first = self.header_row + 1
        unbroken = not self._rows or self._rows[-1][-1] == first + self._count - 1
        rows = range(first, first + self._count) if unbroken else list(chain.from_iterable(self._rows))
        # An empty last cell on only some rows is a stray separator, which has moved the cells after it.
        too_wide = self._too_wide + (self._overhanging if len(self._overhanging) < self._count else [])
        return Grid(self.name, digest, self.header, self.header_row, rows, self._columns, too_wide, delimiter)

    def _heads(self, cell: str) -> bool:
        return cell.lstrip("\ufeff").strip() == self.header[0]

    def _repeats_header(self, cells: Sequence[str]) -> bool:
        """As it does in files that were joined end to end."""
        rest = cells[1 : len(self.header)]
        return self._heads(cells[0]) and [cell.strip() for cell in rest] == self.header[1:]

    def _note_width(self, number: int, cells: Sequence[str]) -> None:
        width = len(self.header)
        if "".join(cells[width:]).strip():
            self._too_wide.append(number)
        elif len(cells) > self._cells_in_header and cells[width - 1].strip():
            self._overhanging.append(number)

    def _extend(self, rows: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
        self._rows.append(rows)
        self._count += len(rows)
        if self._count * len(self.header) > limits.MOST_CELLS:
            raise refusal(self.name, f"has more than the limit of {limits.MOST_CELLS:,} cells: split it")
        for whole, pool, cells in zip(self._columns, self._pools, columns, strict=True):
            whole += map(pool.setdefault, cells, cells) if len(pool) < _MOST_POOLED else cells
