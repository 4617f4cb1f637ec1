"""Some of a table's rows, as Polars columns of text. The pieces of a long table wait on disk."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from io import BytesIO

import polars as pl

from semsettle.storage.scratch import Extent, Scratch

ROW = "row"


def frame_of(rows: Sequence[int], columns: Iterable[Sequence[str]]) -> pl.DataFrame:
    """A column for each position in the header, and last each row's number in the file."""
    cells = [pl.Series(str(position), column, pl.String) for position, column in enumerate(columns)]
    return pl.DataFrame([*cells, pl.Series(ROW, rows, pl.Int64)])


class Piece:
    """Its rows are in the file's order, but need not be neighbours there."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame
        self._distinct: dict[int, pl.Series] = {}

    @cached_property
    def rows(self) -> pl.Series:
        return self.frame[ROW]

    def column(self, position: int | None) -> pl.Series:
        """A column that the table lacks is blank."""
        if position is None:
            return filled("", self.frame.height, pl.String)
        return self.frame.to_series(position)

    def distinct(self, position: int | None) -> pl.Series:
        """In the order in which they first appear."""
        if position is None:
            return self.column(None).head(1)
        if position not in self._distinct:
            self._distinct[position] = self.column(position).unique(maintain_order=True)
        return self._distinct[position]


def filled(value: str | int | None, length: int, dtype: type[pl.DataType]) -> pl.Series:
    return pl.Series([value], dtype=dtype).new_from_index(0, length)


@dataclass
class PiecesOnDisk:
    """Each piece is one or more frames that were `put` here, and is read again whenever it is wanted."""

    extents: list[list[Extent]] = field(default_factory=list)
    _scratch: Scratch = field(default_factory=Scratch)

    def put(self, frame: pl.DataFrame) -> Extent:
        packed = BytesIO()
        frame.write_ipc_stream(packed, compression="lz4")
        return self._scratch.add(packed.getvalue())

    def __len__(self) -> int:
        return len(self.extents)

    def __iter__(self) -> Iterator[Piece]:
        for extents in self.extents:
            yield Piece(pl.concat(pl.read_ipc_stream(self._scratch.read(extent)) for extent in extents))
