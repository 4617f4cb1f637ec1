"""The tables of an upload that nothing fits, for somebody to say what their columns are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BytesIO

import polars as pl

from semsettle.gateway.choosing import Chooser
from semsettle.gateway.formats import Opener
from semsettle.gateway.grids import Grid
from semsettle.gateway.mappings.fitting import with_every_column_named
from semsettle.gateway.mappings.keeping import mappings_in
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.pieces import ROW, Piece, frame_of
from semsettle.gateway.recognition import UnknownTableError
from semsettle.gateway.refusals import printable
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.tariff_tables import is_tariff_table
from semsettle.market.errors import InputError

_ROWS = 60
_MOST_ROWS = 300


@dataclass(frozen=True)
class Sample:
    """The top of a table, and the first row with each of its codes.

    `name` is the file's, with the `sheet` if it is a workbook.
    """

    name: str
    sheet: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def grid(self) -> Grid:
        columns = [[row[at] for row in self.rows] for at in range(len(self.header))]
        piece = Piece(frame_of(range(2, len(self.rows) + 2), columns))
        return Grid(self.name, "", self.header, 1, len(self.rows), [piece], sheet=self.sheet)


def unknown_tables(
    files: Sequence[tuple[str, bytes]],
    *,
    mapping: TableMapping | None = None,
    saved: Sequence[TableMapping] = (),
) -> list[Sample]:
    """Those that `read_uploads` would refuse for their header. It is left to say what else is wrong."""
    chooser, samples = Chooser(mapping, saved), []
    for name, content in files:
        chooser.bring(mappings_in(name, BytesIO(content)))
    for name, content in files:
        for part in Opener(chooser.vocabulary, Remarks()).parts(printable(name), BytesIO(content)):
            if isinstance(grid := part.content, Grid) and not is_tariff_table(grid):
                try:
                    chooser.choose(
                        replace(grid, name=printable(grid.name)), part.siblings, Remarks(), named=part.named
                    )
                except UnknownTableError:
                    if len(grid.header) > 1 and not grid.late_header:
                        samples.append(sample_of(grid))
                except InputError:
                    continue
    return samples


def sample_of(grid: Grid) -> Sample:
    grid, piece = with_every_column_named(grid), next(grid.pieces())
    coded = (piece.column(at) for at in range(len(grid.header)) if piece.column(at).n_unique() <= _ROWS)
    telling = pl.any_horizontal(pl.int_range(pl.len()) < _ROWS, *(each.is_first_distinct() for each in coded))
    rows = piece.frame.filter(telling).drop(ROW).head(_MOST_ROWS).rows()
    return Sample(printable(grid.name), grid.sheet, list(grid.header), [list(row) for row in rows])
