"""A table as its mapping means it: a row for each cell of a wide sheet, with constants and codes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from hashlib import sha256

import polars as pl

from semsettle.gateway import clocks, measures, spellings
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import heading, measure_of
from semsettle.gateway.layouts import Layout
from semsettle.gateway.mappings.fitting import (
    new_wide_columns,
    recipes_of,
    wide_positions,
    with_every_column_named,
)
from semsettle.gateway.mappings.mapping import CELL, HEADING, SHEET, TableMapping
from semsettle.gateway.misfits import listed
from semsettle.gateway.netting import netted
from semsettle.gateway.pieces import ROW, Piece, PiecesOnDisk
from semsettle.gateway.recipes import Recipe, headers_read, period_seconds
from semsettle.gateway.refusals import refusal
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.unread import what_it_contradicts
from semsettle.gateway.zones import headed_zone, zone_of_other_end
from semsettle.market.columns import Form

_YEAR_LAST = r"(^|\s)(\d\d?)[-/.](\d\d?)[-/.](%s)\b"
_YEAR_FIRST = {"day first": "${1}%s${4}-${3}-${2}", "month first": "${1}%s${4}-${2}-${3}"}
_CENTURIES = ((r"\d{4}", ""), (r"9\d", "19"), (r"\d\d", "20"))
_CELLS_A_PIECE = 400_000


def mapped(grid: Grid, mapping: TableMapping, remarks: Remarks) -> tuple[Grid, Layout]:
    """The table and the layout by which it is read. Its digest holds the mapping's."""
    recipes, wide = recipes_of(grid, mapping), wide_positions(grid, mapping)
    _remark(grid, mapping, recipes, wide, remarks)
    grid = with_every_column_named(grid)
    _warn_of_unread(grid, replace(mapping.form, recipes=recipes), [grid.header[at] for at in wide], remarks)
    headings = _headings(grid, mapping, [grid.header[at] for at in wide])
    positions = {
        column: position
        for column in headers_read(recipes)
        if column not in (HEADING, CELL, SHEET) and (position := grid.position(column)) is not None
    }
    names = {column: grid.header[at] for column, at in positions.items()}
    columns = {names[column]: pl.col(str(at)) for column, at in positions.items()}
    if wide:
        names[CELL] = f"{grid.header[wide[0]]} to {grid.header[wide[-1]]}"
        columns |= {HEADING: pl.col(HEADING), names[CELL]: pl.col(CELL)}
    columns[SHEET] = pl.lit(grid.sheet)
    # No form reads a currency, but one that is not the euro is warned of.
    for at, name in enumerate(grid.names):
        if name in spellings.CURRENCY_COLUMNS and at not in wide:
            columns.setdefault(grid.header[at], pl.col(str(at)))
    recipes = {header: _completed(grid, mapping, header, recipe, wide) for header, recipe in recipes.items()}
    recipes = {header: replace(r, column=names.get(r.column, r.column)) for header, r in recipes.items()}
    for header, recipe in recipes.items():
        columns[recipe.column] = _rewritten(columns[recipe.column], header, mapping)
    for header, value in mapping.constants.items():
        recipes[header] = _completed(grid, mapping, header, Recipe(f"(constant {header})"), wide)
        is_number = mapping.form.domains[header].form is Form.NUMBER
        columns[recipes[header].column] = pl.lit(
            value.replace(".", mapping.decimal or ".") if is_number else value
        )
    selected = [*(column.alias(str(at)) for at, column in enumerate(columns.values())), pl.col(ROW)]
    frames = (
        _melted(grid, dict(zip(wide, headings, strict=True)), remarks)
        if wide
        else (p.frame for p in grid.pieces())
    )
    stored = _stored(
        (frame.select(selected) for frame in frames), on_disk=isinstance(grid.stored, PiecesOnDisk)
    )
    places = {name: [at] for name, at in zip(names.values(), positions.values(), strict=False)}
    places[names.get(CELL, CELL)] = wide
    marks = {
        at: {row: mark for old in places.get(name, ()) for row, mark in grid.marks.get(old, {}).items()}
        for at, name in enumerate(columns)
    }
    digest = sha256(
        repr((grid.digest, mapping.digest, SHEET in headers_read(recipes) and grid.sheet)).encode()
    )
    reshaped = replace(grid, header=list(columns), stored=stored, marks=marks, decimal=mapping.decimal)
    return replace(reshaped, digest=digest.hexdigest()), netted(replace(mapping.form, recipes=recipes))


def _remark(
    grid: Grid, mapping: TableMapping, recipes: Mapping[str, Recipe], wide: Sequence[int], remarks: Remarks
) -> None:
    saved = "saved " if mapping.saved else ""
    each = f", with a column for each of {listed([grid.header[at] for at in wide])}" if wide else ""
    remarks.note(grid.name, f"read as {mapping.form.title} through the {saved}mapping `{mapping.name}`{each}")
    if new := new_wide_columns(grid, mapping):
        remarks.note(
            grid.name, f"read {listed(new)} like the other columns, though the mapping was made without"
        )
    known = set(map(plain, (*headers_read(recipes), *mapping.ignore, "")))
    if unread := [
        header for at, header in enumerate(grid.header) if at not in wide and plain(header) not in known
    ]:
        remarks.note(grid.name, f"ignored {listed(unread)}, which the mapping does not read")
    for header in (grid.header[at] for at in wide if heading(grid.header[at]).currency not in ("", "EUR")):
        remarks.warn(
            grid.name, "is headed with another currency, but was read as euro", grid.header_row, header
        )


def _warn_of_unread(grid: Grid, layout: Layout, wide: Sequence[str], remarks: Remarks) -> None:
    """Even of those in `ignore`, where the console lists whatever it was told nothing of."""
    read = set(map(plain, (*headers_read(layout.recipes), *wide, "")))
    for column in grid.header:
        if plain(column) not in read and (why := what_it_contradicts(grid, layout, column, wide)):
            remarks.warn(grid.name, f"was ignored, {why}", grid.header_row, column)


def _headings(grid: Grid, mapping: TableMapping, headers: Sequence[str]) -> list[str]:
    """What each column of a wide sheet says, less a measure in brackets."""
    if not mapping.wide or mapping.recipes[mapping.wide.headings].period != HEADING:
        return [_without_measure(header) for header in headers]
    last = clocks.time_of_day(headers[-1]) if len(headers) > 1 and headers[-1].count(":") else None
    if last not in (timedelta(), timedelta(days=1)):
        return list(headers)
    if not mapping.recipes[mapping.wide.headings].ends and not mapping.day_starts:
        cause = f"the last period is headed {headers[-1]}, so these are ends: the mapping needs `ends = true`"
        raise refusal(grid.name, cause, grid.header_row)
    return [*headers[:-1], "24:00" if not mapping.day_starts else headers[-1]]


def _without_measure(header: str) -> str:
    name, _, last = header.replace("[", "(").rpartition("(" if header.endswith((")", "]")) else " ")
    said = heading(last)
    return name.strip() if name.strip() and said.measure and not said.stem else header


def _completed(grid: Grid, mapping: TableMapping, header: str, recipe: Recipe, wide: Sequence[int]) -> Recipe:
    """Where the mapping does not give a measure or a zone, the heading's own counts."""
    domain = mapping.form.domains[header]
    columns = [grid.header[at] for at in wide] if recipe.column == CELL else [recipe.column, recipe.less]
    if domain.form is Form.TIME and not domain.midnight:
        beside = zone_of_other_end(header, {**recipes_of(grid, mapping), header: recipe})
        zones = (recipe.zone, mapping.zone, headed_zone(recipe), beside)
        return replace(recipe, zone=next(filter(None, zones), ""), day_starts=mapping.day_starts)
    wanted = measure_of(header, domain)
    said = {heading(column).measure for column in columns if column} - {""}
    if recipe.measure or not wanted or not said or header in mapping.constants:
        return recipe
    if len(said) > 1 or not measures.factor(min(said), wanted, period_seconds(mapping.form.domains.values())):
        cause = (
            f"`{header}` is in {wanted}, but is headed {listed(sorted(said))}: the mapping needs a `measure`"
        )
        raise refusal(grid.name, cause, grid.header_row)
    return replace(recipe, measure=min(said) if said != {wanted} else "")


def _rewritten(column: pl.Expr, header: str, mapping: TableMapping) -> pl.Expr:
    if codes := mapping.codes.get(header):
        column = column.str.strip_chars().str.to_lowercase().replace_strict(codes, default=column)
    if mapping.dates and (mapping.form.domains[header].form is Form.TIME or header == "forward_month"):
        for year, century in _CENTURIES:
            column = column.str.replace_all(_YEAR_LAST % year, _YEAR_FIRST[mapping.dates] % century)
    return column


def _melted(grid: Grid, headings: Mapping[int, str], remarks: Remarks) -> Iterator[pl.DataFrame]:
    """A blank cell gives no row. It is never a zero."""
    blanks, first = 0, 0
    step = max(_CELLS_A_PIECE // len(headings), 1)
    for piece in grid.pieces():
        for start in range(0, max(piece.frame.height, 1), step):
            rows = piece.frame.slice(start, step)
            kept = [name for name in rows.columns if name == ROW or int(name) not in headings]
            long = rows.unpivot(list(map(str, headings)), index=kept, variable_name=HEADING, value_name=CELL)
            long = long.sort(ROW, maintain_order=True)
            blank = long[CELL].str.strip_chars() == ""
            if blank.any():
                blanks, first = blanks + int(blank.sum()), first or long.filter(blank)[ROW][0]
            named = pl.col(HEADING).replace({str(at): text for at, text in headings.items()})
            yield long.filter(~blank).with_columns(named)
    if blanks:
        remarks.note(grid.name, f"blank cells give no fact: there are {blanks:,}, from row {first}")


def _stored(frames: Iterator[pl.DataFrame], *, on_disk: bool) -> list[Piece] | PiecesOnDisk:
    if not on_disk:
        return [Piece(pl.concat(frames, rechunk=True))]
    pieces = PiecesOnDisk()
    pieces.extents += ([pieces.put(frame)] for frame in frames)
    return pieces
