"""Tables in which one time names its zone and another does not."""

import re
from collections.abc import Mapping

from semsettle.gateway.grids import Grid
from semsettle.gateway.headings import IRISH, heading
from semsettle.gateway.layouts import Layout
from semsettle.gateway.recipes import Recipe
from semsettle.gateway.remarks import Remarks
from semsettle.market.columns import Form

_OFFSET = re.compile(r":\d\d[.\d]* ?(?:Z|UTC|GMT|[+-]\d\d)", re.IGNORECASE)


def headed_zone(recipe: Recipe) -> str:
    return next(filter(None, (heading(column).zone for column in recipe.headers)), "")


def zone_of_other_end(header: str, recipes: Mapping[str, Recipe]) -> str:
    """A span has one zone, so an `End` that names none is in that of `Start (UTC)`, and the other way."""
    other = {"start": "end", "end": "start"}.get(header, "")
    return headed_zone(recipes[other]) if other in recipes and not headed_zone(recipes[header]) else ""


def states_its_zone(grid: Grid, recipe: Recipe) -> bool:
    """In a mapping, in its heading or in every cell."""
    cells = grid.texts(recipe.time or recipe.column)
    return bool(recipe.zone or headed_zone(recipe)) or all(map(_OFFSET.search, cells))


def warn_of_zones(grid: Grid, layout: Layout, remarks: Remarks) -> None:
    """Where one time of a row is given a zone and another is not, both were probably meant to have it."""
    times = [
        layout.recipes[header]
        for header, domain in layout.required.items()
        if domain.form is Form.TIME and not domain.midnight and header in layout.recipes
    ]
    zoned = next((recipe for recipe in times if recipe.zone not in ("", IRISH)), None)
    for recipe in times:
        if zoned and not states_its_zone(grid, recipe):
            cause = (
                f"was read as Irish time, though `{zoned.time or zoned.column}` is in {zoned.zone}: "
                "give its zone too, in its heading, as `(UTC)` or `(Local)`, or in a mapping"
            )
            remarks.warn(grid.name, cause, grid.header_row, recipe.time or recipe.column)
