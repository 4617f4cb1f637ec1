"""Empty forms, for people to fill in."""

from difflib import get_close_matches

from semsettle.gateway.grids import plain
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.market.errors import NotFoundError
from semsettle.market.tables import Table


def template(kind: str) -> Table:
    """The form's header, with its required columns first. `Meter reads` finds `meter_read`."""
    for name, layout in OWN_FORMS.items():
        if plain(kind) in (plain(name), f"{plain(name)}s", f"{plain(name)[:-1]}ies"):
            return Table(name, list(layout.domains), [])
    near = get_close_matches(kind.lower(), OWN_FORMS, n=1)
    hint = f"; did you mean {near[0]}?" if near else "."
    raise NotFoundError(f"there is no form {kind!r}{hint} The forms are {', '.join(OWN_FORMS)}")


def catalogue() -> Table:
    rows = [(name, ",".join(form.required), ", ".join(form.optional)) for name, form in OWN_FORMS.items()]
    return Table("Forms", ("kind", "required", "optional"), rows)
