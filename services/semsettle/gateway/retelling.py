"""Telling the user how a table's columns were read, where that is not just as they are written."""

from collections.abc import Iterator

from semsettle.gateway import clocks, measures, spellings
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.directions import DIRECTIONS
from semsettle.gateway.grids import UNCALCULATED, Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import IN_OWN_CURRENCY, heading, measure_of
from semsettle.gateway.layouts import Layout
from semsettle.gateway.recipes import Recipe
from semsettle.gateway.remarks import Remarks

_EURO = ("", "eur", "euro", "euros", "e")
_HOURS_OF_A_DAY = (23, 24, 25)


def retell(grid: Grid, layout: Layout, remarks: Remarks) -> None:
    """For a layout that was worked out from the header."""
    told = [
        f"`{header}` is {_in_words(header, recipe, layout)}"
        for header, recipe in layout.recipes.items()
        if not recipe.is_plain or plain(recipe.column) != plain(header)
    ]
    remarks.note(grid.name, f"read as {layout.title}: {'; '.join(told)}")
    for recipe in layout.recipes.values():
        for column, cause in _doubts(grid, recipe):
            remarks.warn(grid.name, cause, grid.header_row, column)


def warn_of_currencies(grid: Grid, layout: Layout, remarks: Remarks) -> None:
    """Prices are in euro. A sign that is typed in a cell refuses it, so these are the signs that are not."""
    conventions = Conventions(grid, layout.domains, layout.recipes)
    for header, position in conventions.positions.items():
        if conventions.measure(header) in measures.PRICE and (
            found := next(_currencies(grid, position), None)
        ):
            row, currency = found
            taken = (
                "each unit's own currency, which is pounds only in NI"
                if header in IN_OWN_CURRENCY
                else "euro, in which this price must be"
            )
            remarks.warn(
                grid.name, f"is shown as {currency}, but was read as {taken}", row, grid.header[position]
            )


def warn_of_formulas(grid: Grid, layout: Layout, remarks: Remarks) -> None:
    for position in Conventions(grid, layout.domains, layout.recipes).positions.values():
        if rows := [row for row, mark in grid.marks.get(position, {}).items() if mark == UNCALCULATED]:
            cause = "formulas with no saved result were read as empty cells"
            remarks.warn(grid.name, cause, min(rows), grid.header[position])


def _currencies(grid: Grid, position: int) -> Iterator[tuple[int | None, str]]:
    if (currency := heading(grid.header[position]).currency) not in ("", "EUR"):
        yield grid.header_row, currency
    yield from ((row, mark) for row, mark in grid.marks.get(position, {}).items() if mark in ("£", "$"))
    for at in (at for at, name in enumerate(grid.names) if name in spellings.CURRENCY_COLUMNS):
        for piece in grid.pieces():
            for text in piece.distinct(at):
                if "£" in text or "$" in text or plain(text) not in _EURO:
                    yield piece.rows.filter(piece.column(at) == text)[0], repr(text[:20])


def _in_words(header: str, recipe: Recipe, layout: Layout) -> str:
    words = f"`{recipe.column}`"
    if beside := recipe.time or recipe.period:
        words += f" with `{beside}`"
    if recipe.less:
        words += f" less `{recipe.less}`"
    if recipe.direction:
        words += f", negative where `{recipe.direction}` says {DIRECTIONS[header].negative}"
    if recipe.ends:
        words += ", less the length of a period"
    if recipe.zone:
        words += f", in {recipe.zone}"
    if recipe.measure:
        wanted = measure_of(header, layout.domains[header])
        words += f", converted from {recipe.measure} to {wanted}"
        if not measures.factor(recipe.measure, wanted):
            words += ", the power being the period's average"
    return words + (", made negative" if recipe.sign < 0 else "")


def _doubts(grid: Grid, recipe: Recipe) -> Iterator[tuple[str, str]]:
    if (recipe.time or recipe.period) and heading(recipe.column).stem in spellings.TRADING_DAYS:
        cause = (
            "was read as days from midnight: for trading days from 23:00, give a mapping with `day_starts`"
        )
        yield recipe.column, cause
    if recipe.period:
        numbers = set(filter(None, map(clocks.period_number, grid.texts(recipe.period))))
        if len(numbers) in _HOURS_OF_A_DAY and max(numbers) == len(numbers):
            yield recipe.period, f"runs from 1 to {len(numbers)}, as hours do, but was read as half hours"
