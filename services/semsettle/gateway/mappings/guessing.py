"""First guesses at what an unknown table's columns are. They are only offered, for somebody to confirm."""

from enum import StrEnum

from semsettle.gateway import clocks, spellings
from semsettle.gateway.grids import Grid
from semsettle.gateway.headings import heading
from semsettle.gateway.inference import Shape, recipes_for, shape_of, unit_column
from semsettle.gateway.layouts import Layout
from semsettle.gateway.misfits import holds_numbers, is_a_period, wide_by
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.totals import is_a_sum
from semsettle.market.columns import Form

_USUAL = "meter_read"
_LAST_CLOCKS = ("24:00", "00:00")


class Role(StrEnum):
    """What a column can be in a table of any kind. It can also be one of its form's columns, by name."""

    IGNORED = "ignore"
    UNIT = "unit"
    MOMENT = "moment"
    DATE = "day"
    TIME = "clock"
    PERIOD = "period"
    VALUE = "amount"
    IMPORT = "import"
    DIRECTION = "direction"
    EACH_UNIT = "each_unit"
    EACH_PERIOD = "each_period"


def time_column(form: Layout) -> str:
    return next(header for header, domain in form.required.items() if domain.form is Form.TIME)


def value_columns(form: Layout) -> list[str]:
    return [header for header, domain in form.required.items() if domain.form is Form.NUMBER]


def likeliest_form(grid: Grid) -> Layout:
    """The one of whose own columns most are named in the header, or else in the table's name."""

    def evidence(form: Layout) -> tuple[int, bool, bool]:
        telling = [header for header in form.required if header not in ("unit", time_column(form))]
        stems = [{heading(header).stem or header, *spellings.VALUES.get(header, ())} for header in telling]
        headed = sum(any(heading(column).stem in each for column in grid.header) for each in stems)
        named = form.title.partition("_")[0][:6] in grid.name.rpartition("/")[2].lower()
        return 2 * headed - len(telling), named, form.title == _USUAL

    possible = (form for form in OWN_FORMS.values() if not (form.unless and unit_column(grid)))
    return max(possible, key=evidence)


def likeliest_roles(grid: Grid, form: Layout) -> list[str]:
    """One for each column."""
    wide = wide_by(grid)
    is_plain = len(set(grid.names)) == len(grid.names)
    named = {recipe.column: header for header, recipe in recipes_for(grid, form).items()} if is_plain else {}
    roles: list[str] = []
    for column in grid.header:
        role: str = _role(grid, column, wide)
        if named.get(column, "unit") not in ("unit", time_column(form), *value_columns(form)[:1]):
            role = named[column]
        if role == Role.UNIT and (form.unless or wide == "unit" or unit_column(grid) not in (None, column)):
            role = Role.IGNORED
        if role == Role.VALUE and _is_another_value(column, named, form):
            role = Role.IGNORED
        is_taken = role in roles and role not in (Role.EACH_UNIT, Role.EACH_PERIOD)
        roles.append(Role.IGNORED if is_taken else role)
    if Role.IMPORT in roles and Role.VALUE not in roles:
        roles[roles.index(Role.IMPORT)] = Role.VALUE
    surplus = (
        (Role.DATE, Role.TIME, Role.PERIOD) if Role.MOMENT in roles else (Role.TIME,) * (Role.PERIOD in roles)
    )
    return [Role.IGNORED if role in surplus else role for role in roles]


def marks_ends(grid: Grid, roles: list[str]) -> bool:
    times = [
        column for column, role in zip(grid.header, roles, strict=True) if role in (Role.MOMENT, Role.TIME)
    ]
    periods = [column for column, role in zip(grid.header, roles, strict=True) if role == Role.EACH_PERIOD]
    last = clocks.time_of_day(periods[-1]) if periods and ":" in periods[-1] else None
    at_midnight = last is not None and last in map(clocks.time_of_day, _LAST_CLOCKS)
    return at_midnight or any(heading(column).stem in spellings.ENDS for column in times)


def is_import(column: str) -> bool:
    return heading(column).stem in spellings.IMPORTS


def _is_another_value(column: str, named: dict[str, str], form: Layout) -> bool:
    """Whether some other column is headed as the form's value."""
    return any(header in value_columns(form)[:1] and other != column for other, header in named.items())


def _role(grid: Grid, column: str, wide: str) -> Role:
    stem = heading(column).stem
    if wide == "period" and is_a_period(column):
        return Role.EACH_PERIOD
    if is_a_sum(column) and wide:
        return Role.IGNORED
    if stem in spellings.UNITS:
        return Role.UNIT
    is_a_time = any(
        stem in stems for stems in (spellings.MOMENTS, spellings.PERIODS, spellings.ENDS, spellings.DATES)
    )
    if holds_numbers(grid, column) and not is_a_time:
        if wide:
            return Role.EACH_UNIT if wide == "unit" else Role.IGNORED
        return Role.IMPORT if is_import(column) else Role.VALUE
    shape = shape_of(grid, column)
    if shape is Shape.PART and is_a_time:
        return Role.PERIOD if stem in spellings.PERIODS else Role.TIME
    if shape is Shape.PART:
        texts = next(grid.pieces()).column(grid.header.index(column))
        return Role.TIME if texts.str.contains(":").any() else Role.UNIT
    return {Shape.MOMENT: Role.MOMENT, Shape.DATE: Role.DATE}.get(shape, Role.UNIT)
