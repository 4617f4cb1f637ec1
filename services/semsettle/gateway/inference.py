"""Reading a table that is not in one of the forms, where its header says enough. Nothing here is a guess."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import time
from enum import Enum, auto

from semsettle.gateway import clocks, measures, spellings, times
from semsettle.gateway.directions import DIRECTIONS, direction_column
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import IRISH, heading, measure_of
from semsettle.gateway.layouts import Layout
from semsettle.gateway.netting import netted
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.recipes import Recipe, headers_read, is_period, period_seconds
from semsettle.gateway.zones import zone_of_other_end
from semsettle.market.columns import Domain, Form

_ENOUGH_CELLS = 20
_PRINCIPAL = ("start", "time", "date")


class Shape(Enum):
    """What a column holds, as far as a time goes. A part is a time of day or a period's number."""

    MOMENT = auto()
    DATE = auto()
    PART = auto()
    OTHER = auto()


def inferred(grid: Grid) -> list[Layout]:
    found = {name: layout for name, form in OWN_FORMS.items() if (layout := _laid_out(grid, form))}
    if "five_minute_price" in found:
        found.pop("price", None)
    return list(found.values())


def refined(grid: Grid, form: Layout) -> Layout:
    """A form whose columns are all there, with any others that change what they mean."""
    own = set(map(plain, form.domains))
    if own.issuperset(filter(None, grid.names)) or not (layout := _laid_out(grid, form)):
        return form
    as_named = all(recipe.is_plain and plain(recipe.column) in own for recipe in layout.recipes.values())
    return form if as_named else layout


def recipes_for(grid: Grid, form: Layout) -> dict[str, Recipe]:
    """For as many of the form's columns as the header gives."""
    named = {header: grid.header[at] for header in form.domains if (at := grid.position(header)) is not None}
    recipes: dict[str, Recipe] = {}
    for header, domain in form.domains.items():
        taken = {*headers_read(recipes), *(column for other, column in named.items() if other != header)}
        free = [column for column in grid.header if plain(column) and column not in taken]
        if header == "end" and (on_its_date := _end_beside(grid, recipes.get("start"), free)):
            recipe: Recipe | None = on_its_date
        elif domain.form is Form.TIME:
            recipe = _time(grid, header, domain, free, needed=header in form.required)
        elif header in named:
            recipe = Recipe(named[header])
        else:
            recipe = _value(header, form, free)
        if recipe and header in DIRECTIONS and recipe.sign == 1 and not recipe.less:
            recipe = replace(
                recipe, direction=direction_column(grid, DIRECTIONS[header], recipe.column, free)
            )
        if recipe:
            recipes[header] = recipe
    return {
        header: replace(recipe, zone=recipe.zone or _zone(zone_of_other_end(header, recipes)))
        for header, recipe in recipes.items()
    }


def shape_of(grid: Grid, column: str) -> Shape:
    """Cells that are none of these, such as the word Total, do not count."""
    if not grid.height:
        dates = [each for each in grid.header if heading(each).stem.endswith(("date", "day"))]
        return Shape.DATE if column in dates else Shape.PART if dates else Shape.MOMENT
    shape, others = Shape.OTHER, 0
    for text in grid.texts(column):
        try:
            if times.moment(text).time() != time():
                return Shape.MOMENT
            shape = Shape.DATE
        except ValueError:
            if times.date_evidence(text):
                return Shape.MOMENT if ":" in text else Shape.DATE
            if shape is Shape.OTHER and (clocks.period_number(text) or clocks.time_of_day(text) is not None):
                return Shape.PART
            if (others := others + 1) > _ENOUGH_CELLS:
                break
    return shape


def unit_column(grid: Grid) -> str | None:
    return next((column for column in grid.header if heading(column).stem in spellings.UNITS), None)


def _laid_out(grid: Grid, form: Layout) -> Layout | None:
    if form.unless and unit_column(grid):
        return None
    # The times are dear to look at, so only if the rest is there.
    others = (header for header in form.missing(grid.names) if form.domains[header].form is not Form.TIME)
    if not all(_value(header, form, grid.header) for header in others):
        return None
    recipes = recipes_for(grid, form)
    return netted(replace(form, recipes=recipes)) if recipes.keys() >= form.required.keys() else None


def _value(header: str, form: Layout, free: Sequence[str]) -> Recipe | None:
    if header == "unit":
        units = [column for column in free if heading(column).stem in spellings.UNITS]
        # A name is for people, where there is also a code.
        return _only(units) or _only(
            [column for column in units if plain(column).endswith(("id", "code", "mprn"))]
        )
    if header == "eur_gbp":
        # `EUR/GBP` and `GBP/EUR` have one stem, and are each other's inverse.
        return None
    stems = {heading(header).stem, *(spellings.VALUES.get(header, ()) if header in form.required else ())}
    wanted = measure_of(header, form.domains[header])
    seconds = period_seconds(form.domains.values())
    if found := _measured([column for column in free if heading(column).stem in stems], wanted, seconds):
        return found
    return _exports_less_imports(free) if header == "metered_mwh" else None


def _measured(columns: Sequence[str], wanted: str, seconds: int | None) -> Recipe | None:
    """The one column in the measure that is wanted, or else the one in a measure that converts to it."""
    is_amount = wanted in measures.ENERGY or wanted in measures.POWER
    usable = [
        column
        for column in columns
        if (heading(column).measure or not (is_amount or wanted == "%"))
        and heading(column).currency in ("", "EUR")
        and measures.factor(heading(column).measure, wanted, seconds)
    ]
    same = [column for column in usable if heading(column).measure in ("", wanted)]
    if same or not (found := _only(usable)):
        return _only(same)
    return replace(found, measure=heading(found.column).measure)


def _exports_less_imports(free: Sequence[str]) -> Recipe | None:
    exports, imports = (
        [column for column in free if heading(column).stem in stems and heading(column).measure]
        for stems in (spellings.EXPORTS, spellings.IMPORTS)
    )
    given = {heading(column).measure for column in (*exports, *imports)}
    if (
        len(exports) > 1
        or len(imports) > 1
        or len(given) != 1
        or (measure := given.pop()) not in measures.ENERGY
    ):
        return None
    if exports and imports and any(plain(column).startswith("net") for column in (*exports, *imports)):
        return None
    measure = "" if measure == "MWh" else measure
    if not exports:
        return Recipe(imports[0], measure=measure, sign=-1)
    return Recipe(exports[0], less=next(iter(imports), ""), measure=measure)


def _time(grid: Grid, header: str, domain: Domain, free: Sequence[str], *, needed: bool) -> Recipe | None:
    own = spellings.times_called(heading(header).stem) if needed else {heading(header).stem}
    starts: Collection[str] = own
    if header in _PRINCIPAL:
        starts = {*own, *spellings.DATES, *(() if domain.midnight else spellings.MOMENTS)}
    elif needed and not domain.midnight and header in ("from", "effective"):
        starts = {*own, "date", "time"} if any(heading(column).stem in own for column in free) else own
    periods, ends = (spellings.PERIODS, spellings.ENDS) if is_period(domain) else (frozenset[str](),) * 2
    columns = [
        column for column in free if any(_is_called(column, stems) for stems in (starts, periods, ends))
    ]
    columns.sort(key=lambda column: _preference(column, header, own, ends))
    if len(columns) == 1 and plain(columns[0]) == plain(header):
        return Recipe(columns[0])
    shapes = {column: shape_of(grid, column) for column in columns}
    return _chosen(shapes, header, domain, periods, ends) if columns else None


def _end_beside(grid: Grid, start: Recipe | None, free: Sequence[str]) -> Recipe | None:
    """An end that is only a time of day takes the date of its start."""
    columns = [column for column in free if _is_called(column, spellings.times_called("end"))]
    if not (start and start.time and len(columns) == 1 and shape_of(grid, columns[0]) is Shape.PART):
        return None
    zone = heading(columns[0]).zone or heading(start.column).zone
    return Recipe(start.column, time=columns[0], zone=_zone(zone))


def _is_called(column: str, stems: Collection[str]) -> bool:
    """`Start (kW)` is no time."""
    return heading(column).stem in stems and not heading(column).measure


def _preference(column: str, header: str, own: Collection[str], ends: Collection[str]) -> tuple[bool, ...]:
    """The form's own name first. Then a start before an end, and UTC, which no clock change confuses."""
    said = heading(column)
    return (
        plain(column) != plain(header),
        said.stem in ends,
        said.zone != "UTC",
        said.stem not in own,
        said.stem in spellings.TRADING_DAYS,
    )


def _chosen(
    shapes: Mapping[str, Shape], header: str, domain: Domain, periods: Collection[str], ends: Collection[str]
) -> Recipe | None:
    """`shapes` is in the order of preference."""
    first = next(iter(shapes))
    moments, days, parts = (
        [column for column in shapes if shapes[column] is shape]
        for shape in (Shape.MOMENT, Shape.DATE, Shape.PART)
    )
    if days and parts and not domain.midnight and first not in moments:
        return _in_parts(days[0], parts, periods, ends)
    # Dates alone would put each day's value in its first period.
    only_dates = heading(first).stem.endswith(("date", "day")) or heading(first).stem in periods
    needs_a_time = header in _PRINCIPAL and not domain.midnight
    if plain(first) != plain(header):
        if not moments and (parts or (only_dates and needs_a_time)):
            return None
        first = next(iter(moments), first)
    said = heading(first)
    return Recipe(first, ends=said.stem in ends, zone="" if domain.midnight else _zone(said.zone))


def _in_parts(
    day: str, parts: Sequence[str], periods: Collection[str], ends: Collection[str]
) -> Recipe | None:
    """A period's number is preferred, since it needs no offset on the day that the clocks go back."""
    period = next((column for column in parts if heading(column).stem in periods), "")
    part = heading(period or parts[0])
    zones = {heading(day).zone, part.zone} - {""}
    if len(zones) > 1:
        return None
    return Recipe(day, "" if period else parts[0], period, part.stem in ends, _zone(next(iter(zones), "")))


def _zone(name: str) -> str:
    return "" if name == IRISH else name


def _only(columns: Sequence[str]) -> Recipe | None:
    return Recipe(columns[0]) if len(columns) == 1 else None
