"""Columns that no form reads, though they may change what the others mean."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, time, timedelta

from semsettle.gateway import clocks, spellings, times
from semsettle.gateway.directions import DIRECTIONS, SIDES, misread
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import IRISH, heading
from semsettle.gateway.layouts import Layout
from semsettle.gateway.recipes import Recipe, period_seconds
from semsettle.gateway.zones import headed_zone, states_its_zone
from semsettle.market.periods import MINUTE, ONE_DAY

_NOT_TRADED = frozenset(("cancelled", "canceled", "rejected", "deleted", "void"))
_ROWS_TRIED = 50


def why_it_matters(grid: Grid, layout: Layout, column: str) -> str:
    """What follows "was ignored", or nothing if the column seems harmless."""
    stem = heading(column).stem
    flows = spellings.EXPORTS | spellings.IMPORTS if layout.title == "meter_read" else ()
    if stem in flows or stem in spellings.QUALIFIERS:
        return "though it may change what the values mean: a mapping can say how"
    if layout.title == "price" and stem == "auction":
        return "so an auction's price was taken for the imbalance price"
    if (stem in spellings.ENDS or stem == "to") and (seconds := period_seconds(layout.domains.values())):
        start, zone = layout.recipes.get("start", Recipe("start")), heading(column).zone
        minutes = _usual_minutes(grid, start, column)
        if zone not in ("", IRISH) and not states_its_zone(grid, start) and minutes == seconds // MINUTE:
            return f"so the starts were read as Irish time, not {zone}: put their zone in their heading too"
        if zone not in ("", headed_zone(start)):
            return ""
        has_minutes = "minutes" in layout.domains and "minutes" in grid.names
        if minutes and not has_minutes and abs(minutes - seconds // MINUTE) > 1:
            return f"so rows that last {minutes} minutes were read as lasting {seconds // MINUTE}"
    return what_it_contradicts(grid, layout, column)


def what_it_contradicts(grid: Grid, layout: Layout, column: str, wide: Sequence[str] = ()) -> str:
    """As `why_it_matters`, but only what its cells prove. A `wide` sheet has its volumes in those columns."""
    header = next((header for header in layout.required if header in DIRECTIONS), None)
    if header is None:
        return ""
    recipe = layout.recipes.get(header, Recipe(header))
    volumes = [recipe.column] if plain(recipe.column) in grid.names else wide
    if not (recipe.less or recipe.direction) and (
        wrong := misread(grid, DIRECTIONS[header], column, volumes, recipe.sign)
    ):
        return (
            f'so {wrong}: in a mapping, give `{header}` the key `direction = "{column}"` if the volumes have '
            "no signs, or `sign` if theirs are the opposite of ours"
        )
    if DIRECTIONS[header] is SIDES and _NOT_TRADED.intersection(map(plain, grid.texts(column))):
        return "so trades that did not stand were read too: leave them out"
    return ""


def _usual_minutes(grid: Grid, start: Recipe, ends: str) -> int:
    """From start to end in most of the first rows, since a change of the clocks upsets a few. Else 0."""
    if start.period or start.ends:
        return 0
    piece = next(grid.pieces())
    columns = (
        piece.column(grid.position(each)).head(_ROWS_TRIED) for each in (start.time or start.column, ends)
    )
    lengths = Counter(
        (end - begin) % ONE_DAY // timedelta(minutes=1)
        for begin, end in zip(*(map(_on_the_clock, column) for column in columns), strict=True)
        if begin is not None and end is not None
    )
    return max(lengths, key=lengths.__getitem__, default=0)


def _on_the_clock(text: str) -> timedelta | None:
    if (clock := clocks.time_of_day(text.strip())) is not None:
        return clock
    try:
        found = times.moment(text.strip()).replace(tzinfo=None)
    except ValueError:
        return None
    return found - datetime.combine(found, time())
