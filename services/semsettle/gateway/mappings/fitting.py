"""Whether a mapping fits a table, and which of several serves it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from semsettle.gateway import times
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import heading
from semsettle.gateway.inference import unit_column
from semsettle.gateway.mappings.mapping import SHEET, TableMapping
from semsettle.gateway.misfits import is_a_period, listed, wide_by
from semsettle.gateway.recipes import Recipe, headers_read
from semsettle.gateway.recognition import known_layouts
from semsettle.gateway.refusals import refusal
from semsettle.gateway.totals import is_a_sum
from semsettle.market.columns import Form
from semsettle.market.errors import Fault

_MOST_UNFIT_SHOWN = 3


def with_every_column_named(grid: Grid) -> Grid:
    """A column with no heading is `column 1` and so on, so that a mapping can name it."""
    return replace(grid, header=[header or f"column {at}" for at, header in enumerate(grid.header, 1)])


def serving(grid: Grid, given: Sequence[TableMapping], saved: Sequence[TableMapping]) -> TableMapping | None:
    """A mapping among the inputs serves whatever it fits; a saved one, only what it was made for."""
    fitting = [mapping for mapping in given if not why_unfit(grid, mapping)]
    if not fitting:
        fitting = [mapping for mapping in saved if not why_unfit(grid, mapping) and _is_for(grid, mapping)]
    best = [mapping for mapping in fitting if _has_its_header(grid, mapping)] or fitting
    if len(best) > 1:
        names = listed([mapping.name for mapping in best])
        raise refusal(grid.name, f"more than one mapping fits it ({names}): choose one with --mapping")
    return best[0] if best else None


def why_unfit(grid: Grid, mapping: TableMapping) -> str:
    """Nothing, if it fits."""
    if not reads_sheet(mapping, grid):
        return f"is not one of its sheets, {listed(list(mapping.sheets))}"
    if not grid.sheet and SHEET in headers_read(mapping.recipes):
        return "is not a sheet of a workbook"
    names, recipes = with_every_column_named(grid).names, recipes_of(grid, mapping)
    lacking = [column for column in mapping.columns if plain(column) not in names]
    lacking += [header for header in mapping.form.required if header not in (*recipes, *mapping.constants)]
    if lacking:
        return f"lacks {listed(lacking)}"
    if mapping.wide and not wide_positions(grid, mapping):
        return f"has no column for each `{mapping.wide.headings}`"
    if mapping.header and _has_its_header(grid, mapping):
        return ""
    if mapping.wide and not mapping.wide.columns and (known := known_layouts(grid)):
        return f"is not wide, but {known[0].title}"
    # Taking one unit for all the rows, or a unit's rows for the market's, would be silent and wrong.
    unread = {name for name in names if name not in map(plain, (*mapping.columns, *mapping.ignore))}
    supplied = [*mapping.constants, *mapping.form.unless, *(h for h in recipes if recipes[h].column == SHEET)]
    own = [(unit_column(grid) or "") if header == "unit" else header for header in supplied]
    overruled = [column for column in own if plain(column) in unread]
    return (
        f"has {listed(overruled)}, which the mapping neither reads nor lists in `ignore`" if overruled else ""
    )


def fits_none(mapping: TableMapping, unfit: Sequence[tuple[str, str]]) -> Fault:
    """`unfit` has each table's name, with `why_unfit`."""
    why = "".join(f"; {name} {cause}" for name, cause in unfit[:_MOST_UNFIT_SHOWN])
    return Fault(mapping.source, f"the mapping fits none of the files{why}")


def reads_sheet(mapping: TableMapping, grid: Grid) -> bool:
    return not (mapping.sheets and grid.sheet) or plain(grid.sheet) in map(plain, mapping.sheets)


def recipes_of(grid: Grid, mapping: TableMapping) -> dict[str, Recipe]:
    """The mapping's own, and one for each column that it does not mention and that has the form's name."""
    spoken_for = set(map(plain, (*mapping.columns, *mapping.ignore)))
    by_name = {
        header: Recipe(grid.header[grid.names.index(plain(header))])
        for header in mapping.form.domains
        if plain(header) in grid.names and plain(header) not in spoken_for and header not in mapping.constants
    }
    return {**by_name, **mapping.recipes}


def wide_positions(grid: Grid, mapping: TableMapping) -> list[int]:
    if mapping.wide is None:
        return []
    if mapping.wide.columns:
        return [at for at, name in enumerate(grid.names) if name in map(plain, mapping.wide.columns)]
    taken = set(map(plain, (*headers_read(recipes_of(grid, mapping)), *mapping.ignore, "")))
    of_times = mapping.form.domains[mapping.wide.headings].form is Form.TIME
    return [
        at
        for at, header in enumerate(grid.header)
        if plain(header) not in taken and (_is_a_time(header) if of_times else not is_a_sum(header))
    ]


def new_wide_columns(grid: Grid, mapping: TableMapping) -> list[str]:
    known = set(map(plain, mapping.header))
    return [grid.header[at] for at in wide_positions(grid, mapping) if known and grid.names[at] not in known]


def _is_for(grid: Grid, mapping: TableMapping) -> bool:
    if mapping.header:
        return _has_its_header(grid, mapping)
    if mapping.wide and not mapping.wide.columns and mapping.wide.headings == "unit":
        return wide_by(grid) == "unit"
    return not any(layout.from_semo for layout in known_layouts(grid))


def _has_its_header(grid: Grid, mapping: TableMapping) -> bool:
    """A wide sheet may have gained or lost columns, as long as each new one is named as the others are."""
    names = set(with_every_column_named(grid).names)
    wide = {grid.names[at] for at in wide_positions(grid, mapping)}
    if not mapping.header:
        read = (*headers_read(recipes_of(grid, mapping)), *mapping.ignore)
        return not mapping.wide and set(filter(None, grid.names)) <= set(map(plain, read))
    made_for = set(map(plain, mapping.header))
    if not mapping.wide:
        return names == made_for
    others = [header for header in mapping.header if plain(header) not in names - wide]
    coded = mapping.codes.get(mapping.wide.headings, {})
    alike = all(
        _pattern(header) in map(_pattern, others) or header.lower() in coded
        for header in new_wide_columns(grid, mapping)
    )
    return alike and names - wide <= made_for


def _pattern(header: str) -> tuple[str, str]:
    return re.sub(r"\d+", "9", plain(header)), heading(header).measure


def _is_a_time(header: str) -> bool:
    try:
        return is_a_period(header) or bool(times.moment(header))
    except ValueError:
        return False
