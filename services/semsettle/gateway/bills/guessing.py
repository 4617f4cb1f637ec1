"""First guesses at what an unknown bill's columns are. They are only offered, for somebody to confirm."""

from semsettle.charges.catalogue import CHARGES
from semsettle.gateway.bills.columns import usual_recipes
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.grids import Grid
from semsettle.gateway.mappings import guessing
from semsettle.gateway.mappings.guessing import Role

_TIMES = (Role.MOMENT, Role.DATE, Role.TIME, Role.PERIOD)


def likeliest_roles(grid: Grid) -> list[str]:
    """For each column a part of the time, one of the bill's other columns, or `Role.IGNORED`."""
    is_plain = len(set(grid.names)) == len(grid.names)
    recipes = usual_recipes(grid) if is_plain else {}
    named = {recipe.column: header for header, recipe in recipes.items() if header != "start"}
    roles = [
        named.get(column)
        or (role if role not in recipes and role in (*_TIMES, *BILL.required) else Role.IGNORED)
        for column, role in zip(grid.header, guessing.likeliest_roles(grid, BILL), strict=True)
    ]
    cells = [set(next(grid.pieces()).distinct(at).str.to_uppercase()) for at in range(len(roles))]
    worded = [
        at
        for at, role in enumerate(roles)
        if role == Role.IGNORED and all(text[:1].isalpha() for text in cells[at] if text)
    ]
    if worded and "charge" not in roles:
        roles[max(worded, key=lambda at: len(cells[at].intersection(CHARGES)))] = "charge"
    return roles
