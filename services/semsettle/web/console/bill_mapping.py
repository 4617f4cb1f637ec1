"""What the mapping page asks of a bill, and of no other table."""

import re
from collections.abc import Mapping
from typing import Any

from semsettle.charges import uncovered
from semsettle.charges.catalogue import CHARGES, MONEY
from semsettle.gateway.mappings.guessing import Role
from semsettle.gateway.samples import Sample
from semsettle.gateway.totals import names_a_total
from semsettle.market.errors import SemsettleError

_MOST_CODES = 60
_SPARE_CODES = 2
_COLUMNS = {
    "charge": "The charge",
    "amount": "The amount",
    "currency": "The currency",
    "account": "The account",
}
_SHARED_ROLES = (Role.IGNORED, Role.UNIT, Role.MOMENT, Role.DATE, Role.TIME, Role.PERIOD)
_CHOICES = {
    "sign": {"1": "Positive is paid to the participant", "-1": "Positive is paid by the participant"},
    "shift_minutes": {
        "": "Not at all",
        "-60": "An hour earlier",
        "-30": "Half an hour earlier",
        "30": "Half an hour later",
        "60": "An hour later",
    },
}


def questions(
    sample: Sample, said: Mapping[str, str], choices: Mapping[str, Any], roles: Mapping[Role, str]
) -> dict[str, Any]:
    """These replace the page's own `choices`, `roles` and `fields`."""
    given = _codes(said)
    foreign = [code for code in _charges_in(sample, said) if code not in given and not _is_known(code)]
    codes = [*given.items(), *((code, "") for code in foreign), *[("", "")] * _SPARE_CODES]
    return {
        "choices": {**choices, **_CHOICES},
        "roles": {**{role.value: roles[role] for role in _SHARED_ROLES}, **_COLUMNS},
        "fields": {header: header for header in _COLUMNS if header != "amount"},
        "codes": codes[:_MOST_CODES],
        "charges": {name: f"{name}: {CHARGES[name].title}" for name in sorted(MONEY)},
    }


def answered(said: Mapping[str, str]) -> dict[str, Any]:
    """The keys that the answers add to the mapping."""
    if said["shift_minutes"] not in _CHOICES["shift_minutes"]:
        raise SemsettleError("choose how far to move the times")
    codes = {code: charge for code, charge in _codes(said).items() if charge}
    return {"shift_minutes": int(said["shift_minutes"] or 0), "codes": codes and {"charge": codes}}


def _codes(said: Mapping[str, str]) -> dict[str, str]:
    return {said[f"code_{at}"]: said[f"charge_{at}"] for at in range(_MOST_CODES) if said[f"code_{at}"]}


def _charges_in(sample: Sample, said: Mapping[str, str]) -> list[str]:
    places = [at for at in range(len(sample.header)) if said[f"column_{at}"] == "charge"]
    return sorted({row[at].strip() for row in sample.rows for at in places} - {""})


def _is_known(code: str) -> bool:
    return code.upper() in CHARGES or bool(re.match(uncovered.CODES, code.upper())) or names_a_total(code)
