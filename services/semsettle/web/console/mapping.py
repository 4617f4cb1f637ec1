"""The page that asks what each column of an unknown table is, and the mapping that its answers make."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import tomli_w

from semsettle.gateway.bills.form import BILL
from semsettle.gateway.bills.guessing import likeliest_roles as bill_roles
from semsettle.gateway.directions import DIRECTIONS
from semsettle.gateway.layouts import Layout
from semsettle.gateway.mappings import guessing
from semsettle.gateway.mappings.fitting import why_unfit
from semsettle.gateway.mappings.guessing import Role, time_column, value_columns
from semsettle.gateway.mappings.mapping import FORMAT
from semsettle.gateway.mappings.parsing import FORMS, parse_mapping
from semsettle.gateway.measures import MEASURES
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.recipes import is_period
from semsettle.gateway.samples import Sample
from semsettle.market.errors import InputError, SemsettleError
from semsettle.web.console import bill_mapping

_ROWS_SHOWN = 5
_CONSTANTS = 2
_ROLES = {
    Role.IGNORED: "Ignore it",
    Role.UNIT: "The unit",
    Role.MOMENT: "The date and time",
    Role.DATE: "The date",
    Role.TIME: "The time of day",
    Role.PERIOD: "The period’s number",
    Role.VALUE: "The value",
    Role.IMPORT: "Import, taken off the value",
    Role.DIRECTION: "Buy or sell; import or export",
    Role.EACH_UNIT: "A column for each unit",
    Role.EACH_PERIOD: "A column for each period",
}
_FIELDS = sorted({header for form in OWN_FORMS.values() for header in form.domains} - {"unit"})
_CHOICES = {
    "kind": {name: name.replace("_", " ").capitalize() for name in OWN_FORMS},
    "measure": {"": "As headed, or MWh, MW", **{measure: measure for measure in MEASURES}},
    "sign": {"1": "As they are", "-1": "Reversed"},
    "zone": {"": "As headed, or else Irish", "Irish": "Irish", "UTC": "UTC", "CET": "Central European"},
    "ends": {"": "Each period’s start", "yes": "Each period’s end"},
    "day_starts": {"": "Midnight", "23:00": "23:00 the day before", "06:00": "06:00"},
    "dates": {"": "As the dates show", "day first": "Day first", "month first": "Month first"},
    "decimal": {"": "As the numbers show", ".": "A point", ",": "A comma"},
}


def questions(
    sample: Sample, answers: Mapping[str, str] | None = None, *, bill: bool = False
) -> dict[str, Any]:
    """The context of `mapping.html`, beside its `action` and `hidden`. No answers means guesses.

    The page for a `bill` answers the `kind` itself.
    """
    said = defaultdict(str, _guesses(sample, bill=bill) if answers is None else answers)
    asked = {
        "bill": bill,
        "sample": sample,
        "rows": sample.rows[:_ROWS_SHOWN],
        "answers": said,
        "choices": _CHOICES,
        "roles": {role.value: words for role, words in _ROLES.items()},
        "fields": {header: header for header in _FIELDS},
        "constants": range(_CONSTANTS),
    }
    return asked | bill_mapping.questions(sample, said, _CHOICES, _ROLES) if bill else asked


def mapping_text(sample: Sample, answers: Mapping[str, str]) -> str:
    """The TOML of a mapping that fits the sample. Raises SemsettleError with what to put right."""
    said = defaultdict(str, {name: answer.strip() for name, answer in answers.items()})
    if (form := FORMS.get(said["kind"])) is None:
        raise SemsettleError("choose the kind of fact")
    by_role: dict[str, list[str]] = defaultdict(list)
    for at, column in enumerate(sample.header):
        by_role[said[f"column_{at}"] or Role.IGNORED].append(column)
    document: dict[str, Any] = {"format": FORMAT, "name": said["name"], "kind": form.title}
    document |= {key: said[key] for key in ("zone", "day_starts", "dates", "decimal") if said[key]}
    document |= {"header": list(sample.header), "ignore": by_role.pop(Role.IGNORED, [])}
    wide = _wide(by_role, form)
    document |= {"columns": _columns(by_role, said, form, wide), "constants": _constants(said), "wide": wide}
    if form is BILL:
        document |= bill_mapping.answered(said)
    text = tomli_w.dumps({key: value for key, value in document.items() if value or key == "name"})
    try:
        mapping = parse_mapping(text, sample.name)
    except InputError as error:
        raise SemsettleError(error.faults[0].cause) from None
    if unsaid := [name for name in form.required if name not in (*mapping.recipes, *mapping.constants)]:
        raise SemsettleError(
            f"{form.title} needs `{unsaid[0]}`: say which column it is, or give it as a constant"
        )
    if cause := why_unfit(sample.grid, mapping):
        raise SemsettleError(f"the table {cause}")
    return text


def _guesses(sample: Sample, *, bill: bool) -> dict[str, str]:
    grid = sample.grid
    form = BILL if bill else guessing.likeliest_form(grid)
    roles = bill_roles(grid) if bill else guessing.likeliest_roles(grid, form)
    values = [column for column, role in zip(sample.header, roles, strict=True) if role == Role.VALUE]
    file = PurePosixPath(sample.name.removesuffix(f"[{sample.sheet}]")).stem
    return {
        "name": " ".join(re.findall(r"[^\W_]+", f"{file} {sample.sheet}"))[:64],
        "kind": form.title,
        "ends": "yes" * guessing.marks_ends(grid, roles),
        "sign": "-1" if any(map(guessing.is_import, values)) else "1",
        **{f"column_{at}": str(role) for at, role in enumerate(roles)},
    }


def _wide(by_role: dict[str, list[str]], form: Layout) -> dict[str, str]:
    units, periods = by_role.pop(Role.EACH_UNIT, None), by_role.pop(Role.EACH_PERIOD, None)
    if units and periods:
        raise SemsettleError("a table can have a column for each unit or for each period, but not both")
    if units and "unit" not in form.required:
        raise SemsettleError(f"{form.title} concerns the whole market, so it has no column for each unit")
    return (
        {"headings": "unit" if units else time_column(form), "cells": _value(form)}
        if units or periods
        else {}
    )


def _columns(
    by_role: Mapping[str, list[str]], said: Mapping[str, str], form: Layout, wide: Mapping[str, str]
) -> dict[str, dict[str, object]]:
    columns: dict[str, dict[str, object]] = defaultdict(dict)
    for role, (column, *others) in by_role.items():
        header, key = _place(role, form)
        if others or key in columns[header]:
            other = others[0] if others else columns[header][key]
            raise SemsettleError(f"`{column}` and `{other}` cannot both be `{header}`: ignore one of them")
        columns[header][key] = column
    time = columns.get(time_column(form), {})
    if (
        Role.DATE in by_role
        and len(time) == 1
        and wide.get("headings", "unit") == "unit"
        and _has_periods(form)
    ):
        raise SemsettleError("a date needs a time of day or a period’s number beside it")
    if len(time) == 1 and time.keys() <= {"time", "period"}:
        raise SemsettleError("say which column is the date")
    if said["ends"]:
        columns[time_column(form)]["ends"] = True
    if said["measure"]:
        columns[_value(form)]["measure"] = said["measure"]
    if said["sign"] == "-1":
        columns[_value(form)]["sign"] = -1
    if said["unit_is_sheet"]:
        columns["unit"]["sheet"] = True
    return dict(columns)


def _place(role: str, form: Layout) -> tuple[str, str]:
    """The form's column that a role is part of, and its key there."""
    parts = {Role.MOMENT: "column", Role.DATE: "column", Role.TIME: "time", Role.PERIOD: "period"}
    if role in parts:
        return time_column(form), parts[Role(role)]
    if role in (Role.VALUE, Role.IMPORT):
        return _value(form), "less" if role == Role.IMPORT else "column"
    if role == Role.DIRECTION:
        return next((name for name in form.domains if name in DIRECTIONS), "") or _value(form), "direction"
    if role not in form.domains:
        raise SemsettleError(
            f"{form.title} has no `{role[:40]}`: ignore that column, or choose another kind of fact"
        )
    return role, "column"


def _value(form: Layout) -> str:
    if len(values := value_columns(form)) != 1:
        raise SemsettleError(f"{form.title} has no one value: name its columns, {', '.join(form.required)}")
    return values[0]


def _has_periods(form: Layout) -> bool:
    """And not whole days, as a bill may."""
    return form is not BILL and is_period(form.domains[time_column(form)])


def _constants(said: Mapping[str, str]) -> dict[str, str]:
    constants = {"unit": said["unit"]} if said["unit"] else {}
    for number in range(_CONSTANTS):
        header, value = said[f"constant_{number}"], said[f"constant_value_{number}"]
        if bool(header) != bool(value):
            raise SemsettleError("a constant needs both a column of the form and a value")
        constants |= {header: value} if header else {}
    return constants
