"""Empty forms, for people to fill in."""

import re
from datetime import date, datetime
from decimal import Decimal

from semsettle.gateway.forms import KINDS_WITH_A_FORM, optional_in, required_in
from semsettle.gateway.headers import plain
from semsettle.market.errors import NotFoundError
from semsettle.market.periods import IRELAND, tariff_year
from semsettle.market.rulebook import built_in
from semsettle.market.spelling import did_you_mean
from semsettle.market.tables import Table

TARIFF = "tariff"
TARIFF_COLUMNS = ("parameter", "from", "until", "value", "basis", "citation")
TARIFF_REQUIRED = ("parameter", "from", "value")
TARIFF_REMINDERS = ("meaning", "last_built_in")
"""Columns that are there for the reader, and are not read."""

_NAMES_FOR_TARIFFS = (TARIFF, "tariffs", "rate", "rates", "rules", "rulebook", "overlay")
_SET_EACH_YEAR = re.compile(r"rate$|^(?:tariffs|capacity)\.")


def template(kind: str, day: date | None = None) -> Table:
    """The form's header, with its required columns first. `Meter reads` finds `meter_read`.

    The form for tariffs has a row for each rate, dated for the tariff year of `day`, or of today.
    """
    if plain(kind) in _NAMES_FOR_TARIFFS:
        return _tariffs(day or datetime.now(IRELAND).date())
    for name, form in KINDS_WITH_A_FORM.items():
        if plain(kind) in (plain(name), f"{plain(name)}s", f"{plain(name)[:-1]}ies"):
            return Table(name, [*required_in(form), *optional_in(form)], [])
    names = [*KINDS_WITH_A_FORM, TARIFF]
    hint = did_you_mean(kind, names) or "."
    raise NotFoundError(f"there is no form {kind!r}{hint} The forms are {', '.join(names)}")


def catalogue() -> Table:
    rows = [
        (name, ",".join(required_in(form)), ", ".join(optional_in(form)))
        for name, form in KINDS_WITH_A_FORM.items()
    ]
    optional = (column for column in TARIFF_COLUMNS if column not in TARIFF_REQUIRED)
    rows.append((TARIFF, ",".join(TARIFF_REQUIRED), ", ".join(optional)))
    return Table("Forms", ("kind", "required", "optional"), rows)


def _tariffs(day: date) -> Table:
    year, rulebook, rows = tariff_year(day), built_in(), []
    for name, definition in sorted(rulebook.definitions.items()):
        if definition.type is Decimal and _SET_EACH_YEAR.search(name):
            last = "".join(f"{entry.text} from {entry.start}" for entry in rulebook.entries[name][-1:])
            rows.append((name, f"{year}-10-01", f"{year + 1}-09-30", "", "", "", definition.about, last))
    return Table(TARIFF, (*TARIFF_COLUMNS, *TARIFF_REMINDERS), rows)
