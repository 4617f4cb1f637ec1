"""A mapping, once it has been read and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256

from semsettle.gateway.layouts import Layout
from semsettle.gateway.recipes import Recipe, headers_read

FORMAT = 1
LONGEST = 100_000

HEADING, CELL, SHEET = "(each heading)", "(each cell)", "(the sheet)"
"""What a recipe reads in a wide sheet, and in a workbook with a sheet for each unit."""


@dataclass(frozen=True)
class Wide:
    """The form's columns that a wide sheet's `headings` and `cells` give. No `columns` means the rest."""

    headings: str
    cells: str
    columns: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class TableMapping:
    """`recipes`, `constants` and `codes` are by the columns of `form`. One that is `saved` is in a store."""

    name: str
    source: str
    text: str
    form: Layout
    recipes: Mapping[str, Recipe]
    constants: Mapping[str, str]
    codes: Mapping[str, Mapping[str, str]]
    wide: Wide | None
    header: Sequence[str]
    sheets: Sequence[str]
    ignore: Sequence[str]
    zone: str
    day_starts: int
    dates: str
    decimal: str
    shift_minutes: int = 0
    saved: bool = False

    @property
    def digest(self) -> str:
        return sha256(self.text.encode()).hexdigest()

    @property
    def columns(self) -> list[str]:
        """Those that it names, which a table must have."""
        named = [header for header in headers_read(self.recipes) if header not in (HEADING, CELL, SHEET)]
        return [*named, *(self.wide.columns if self.wide else ())]
