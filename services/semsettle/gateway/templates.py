"""Empty forms, for people to fill in."""

from difflib import get_close_matches

from semsettle.gateway.forms import KINDS_WITH_A_FORM, optional_in, required_in
from semsettle.gateway.headers import plain
from semsettle.market.errors import NotFoundError
from semsettle.market.tables import Table


def template(kind: str) -> Table:
    """The form's header, with its required columns first. `Meter reads` finds `meter_read`."""
    for name, form in KINDS_WITH_A_FORM.items():
        if plain(kind) in (plain(name), f"{plain(name)}s", f"{plain(name)[:-1]}ies"):
            return Table(name, [*required_in(form), *optional_in(form)], [])
    near = get_close_matches(kind.lower(), KINDS_WITH_A_FORM, n=1)
    hint = f"; did you mean {near[0]}?" if near else "."
    raise NotFoundError(f"there is no form {kind!r}{hint} The forms are {', '.join(KINDS_WITH_A_FORM)}")


def catalogue() -> Table:
    rows = [
        (name, ",".join(required_in(form)), ", ".join(optional_in(form)))
        for name, form in KINDS_WITH_A_FORM.items()
    ]
    return Table("Forms", ("kind", "required", "optional"), rows)
