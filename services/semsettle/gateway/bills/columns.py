"""Which of a table's columns are a bill's: by a mapping, or by what bills usually call them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from semsettle.gateway import spellings
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import heading
from semsettle.gateway.inference import Shape, recipes_for, shape_of
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.recipes import Recipe

HEADER_WORDS = spellings.HEADER_WORDS.union(
    stem for choices in spellings.BILL_COLUMNS.values() for stems in choices for stem in stems
)

_WITHIN_A_DAY = spellings.MOMENTS | spellings.PERIODS | spellings.ENDS


def usual_recipes(grid: Grid) -> dict[str, Recipe]:
    """For as many of a bill's columns as the header gives."""
    recipes = {
        header: recipe for header, recipe in recipes_for(grid, BILL).items() if header in ("unit", "start")
    }
    units = _called(grid, spellings.UNITS)
    if len(named := [column for column in units if not _holds_measures(grid, column)]) == 1 < len(units):
        recipes["unit"] = Recipe(named[0])
    if "start" not in recipes and (day := _only_a_date(grid)):
        recipes["start"] = Recipe(day)
    for header, choices in spellings.BILL_COLUMNS.items():
        columns = next(filter(None, (_called(grid, stems) for stems in choices)), [])
        if len(columns) == 1:
            recipes[header] = Recipe(columns[0])
    return recipes


def completed(grid: Grid, mapping: TableMapping) -> TableMapping:
    """A bill's mapping need only say what the header does not."""
    spoken_for = set(map(plain, (*mapping.columns, *mapping.ignore)))
    usual = {
        header: recipe
        for header, recipe in usual_recipes(grid).items()
        if header not in mapping.constants and spoken_for.isdisjoint(map(plain, recipe.headers))
    }
    if mapping.zone and "start" in usual:
        usual["start"] = replace(usual["start"], zone="")
    return replace(mapping, recipes={**usual, **mapping.recipes})


def _called(grid: Grid, stems: Collection[str]) -> Sequence[str]:
    return [column for column in grid.header if heading(column).stem in stems and not heading(column).measure]


def _holds_measures(grid: Grid, column: str) -> bool:
    """As `Unit` does beside `Resource Name`, when it says EUR or MWh."""
    texts = next(grid.pieces()).distinct(grid.header.index(column))
    return not any(heading(text).stem for text in texts)


def _only_a_date(grid: Grid) -> str:
    """The column of a bill of daily totals."""
    days = [column for column in _called(grid, spellings.DATES) if shape_of(grid, column) is Shape.DATE]
    return days[0] if len(days) == 1 and not _called(grid, _WITHIN_A_DAY) else ""
