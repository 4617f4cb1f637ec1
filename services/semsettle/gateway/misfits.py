"""Why no layout fits a table, in words that lead to the right mending and never to a wrong one."""

from collections.abc import Collection, Sequence
from difflib import SequenceMatcher, get_close_matches

from semsettle.gateway import clocks, limits, spellings
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import IN_OWN_CURRENCY, heading, measure_of
from semsettle.gateway.inference import Shape, recipes_for, shape_of, unit_column
from semsettle.gateway.layouts import Layout
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.recipes import headers_read
from semsettle.market.columns import Form

_NEAR = 0.8
_FEWEST_PERIODS = 3
_MAPPING = "a mapping (`semsettle template mapping`)"
_TIMES = spellings.DATES | spellings.MOMENTS | spellings.PERIODS | spellings.ENDS


def near_miss(grid: Grid, header: str, taken: Collection[str]) -> str | None:
    """The file's column, not one of those `taken`, that was probably meant to be `header`."""
    wanted = plain(header)
    for spelling, name in zip(grid.header, grid.names, strict=True):
        if name and name not in taken:
            shorter, longer = sorted((name, wanted), key=len)
            begins = len(shorter) > 3 and longer.startswith(shorter)
            if begins or get_close_matches(wanted, [name], cutoff=_NEAR):
                return spelling
    return None


def hint(near: str, header: str) -> str:
    """Renaming a column does not convert it, so one in another measure or zone gets no invitation."""
    given, wanted = heading(near), heading(header)
    measure = "EUR/MWh" if plain(header).endswith("price") else wanted.measure
    if header in IN_OWN_CURRENCY:
        each = "MW and year" if header == "award_price" else "MWh"
        return f"if `{near}` is per {each} in each unit's own currency, head it just `{header}`"
    if given.currency not in ("", "EUR") and header != "eur_gbp":
        return f"`{near}` is in {given.currency}: convert its values to euro"
    if given.measure and given.measure != measure:
        return f"`{near}` is in {given.measure}: its values need converting, not just a new name"
    if given.zone and not wanted.zone:
        return f"`{near}` is in a zone of its own: do not just rename it"
    if given.stem != wanted.stem and given.stem.endswith(("date", "day", "end", "ending")):
        return f"`{near}` is not the same thing: do not just rename it"
    if measure and not given.measure and header.islower():
        return f"is it `{near}`, and is that in {measure}? Put its measure in its name"
    return f"is it `{near}`?"


def why_unknown(grid: Grid, layouts: Sequence[Layout]) -> str:
    if grid.late_header:
        most = limits.MOST_ROWS_ABOVE_HEADER
        return (
            f"the header is at row {grid.late_header}, and at most {most} rows may lie above it: delete some"
        )
    opening = f"the header ({listed(list(grid.header))}) is not a known form"
    if each := wide_by(grid):
        needs = f"a row for each unit and period, or {_MAPPING}"
        return f"{opening}. It has a column for each {each}: it needs {needs}"
    nearest = max(layouts, key=lambda layout: _likeness(grid, layout))
    missing, taken = _missing(grid, nearest)
    if len(missing) == len(nearest.required) and not any(
        near_miss(grid, header, taken) for header in missing
    ):
        return (
            f"{opening}, nor near one: `semsettle template` lists the forms. Another layout needs {_MAPPING}"
        )
    lacks = [f"`{header}`{_aside(grid, nearest, header, taken)}" for header in missing]
    barred = [column for column in [unit_column(grid)] if column and nearest.unless]
    barred += [header for header in nearest.unless if plain(header) in grid.names and header != "unit"]
    if lacks or barred:
        difference = f"this lacks {', '.join(lacks)}" if lacks else f"that form cannot have {listed(barred)}"
    else:
        difference = "these are SEMO's names, so the times may be UTC or Irish"
    return (
        f"{opening}. The nearest is {nearest.title} ({','.join(nearest.required)}), but {difference}. "
        f"Another layout needs {_MAPPING}"
    )


def wide_by(grid: Grid) -> str:
    """`period` or `unit`, if the table seems to have a column for each."""
    if sum(map(is_a_period, grid.header)) >= _FEWEST_PERIODS:
        return "period"
    others = [column for column in grid.header if plain(column) and heading(column).stem not in _TIMES]
    has_times = len(others) < len(grid.header) or (others and shape_of(grid, others[0]) is Shape.MOMENT)
    if unit_column(grid) or not has_times:
        return ""
    coded = [column for column in others if any(map(str.isdigit, column))]
    valued = [column for column in others if not _is_a_known_value(column) and holds_numbers(grid, column)]
    return "unit" if len(valued) > 1 or set(coded) & set(valued) else ""


def is_a_period(column: str) -> bool:
    if ":" in column:
        return clocks.time_of_day(column) is not None
    number = clocks.period_number(column)
    return number is not None and heading(column.rstrip("0123456789 _")).stem in {"", "p", *spellings.PERIODS}


def holds_numbers(grid: Grid, column: str) -> bool:
    texts = next(grid.pieces()).distinct(grid.header.index(column)).head(50).str.strip_chars()
    numbers = texts.filter(texts != "").str.contains(r"^[-+(€£]*[\d.,' ]+[)%€]?$")
    return 2 * numbers.sum() > len(numbers)


def listed(headers: list[str]) -> str:
    shown = [f"`{''.join(filter(str.isprintable, header[:40]))}`" for header in headers[:12]]
    return ", ".join(shown) + (", ..." if len(headers) > len(shown) else "")


def _is_a_known_value(column: str) -> bool:
    said = heading(column)
    own = (heading(header).stem for form in OWN_FORMS.values() for header in form.domains)
    groups = (*spellings.VALUES.values(), spellings.EXPORTS, spellings.IMPORTS, set(own))
    return any(said.stem in stems for stems in groups)


def _missing(grid: Grid, layout: Layout) -> tuple[list[str], frozenset[str]]:
    """The required columns that the table does not give in any way, and the names that are spoken for."""
    is_own = layout is OWN_FORMS.get(layout.title) and len(set(grid.names)) == len(grid.names)
    recipes = recipes_for(grid, layout) if is_own else {}
    taken = frozenset(map(plain, (*layout.domains, *headers_read(recipes))))
    return [header for header in layout.missing(grid.names) if header not in recipes], taken


def _near(grid: Grid, header: str, taken: frozenset[str]) -> str | None:
    stems = spellings.VALUES.get(header, ())
    alike = (column for column in grid.header if heading(column).stem in stems and plain(column) not in taken)
    return near_miss(grid, header, taken) or next(alike, None)


def _aside(grid: Grid, layout: Layout, header: str, taken: frozenset[str]) -> str:
    domain = layout.domains[header]
    free = [column for column in grid.header if plain(column) and plain(column) not in taken]
    if domain.form is Form.TIME and not domain.midnight:
        for column in (column for column in free if heading(column).stem in _TIMES):
            if (shape := shape_of(grid, column)) in (Shape.DATE, Shape.PART):
                lacking = "time of day or period" if shape is Shape.DATE else "date"
                return f" (`{column}` has no {lacking} beside it)"
    if near := _near(grid, header, taken):
        return f" ({hint(near, header)})"
    if measure_of(header, domain) and (measured := [column for column in free if heading(column).measure]):
        return f" (`{measured[0]}` does not say what it is a measure of)"
    return ""


def _likeness(grid: Grid, layout: Layout) -> tuple[float, float]:
    missing, taken = _missing(grid, layout)
    lacking = sum(0.2 if _near(grid, header, taken) else 1 for header in missing)
    spelling = SequenceMatcher(None, "".join(grid.names)[:500], plain("".join(layout.required))).ratio()
    has_a_unit = layout.unless == ("unit",) and unit_column(grid) is not None
    return len(layout.required) - lacking - 0.1 * len(missing) - 0.05 * has_a_unit, spelling
