"""A mapping's TOML, read and checked."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from typing import Any, TypeVar
from unicodedata import normalize
from zoneinfo import ZoneInfo

from semsettle.gateway import measures
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.directions import DIRECTIONS
from semsettle.gateway.headings import IRISH, measure_of
from semsettle.gateway.layouts import Layout
from semsettle.gateway.mappings.mapping import CELL, FORMAT, HEADING, LONGEST, SHEET, TableMapping, Wide
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.recipes import Recipe, is_period, period_seconds
from semsettle.gateway.refusals import refusal
from semsettle.market.columns import Form
from semsettle.market.spelling import did_you_mean

T = TypeVar("T")

DATE_ORDERS = ("day first", "month first")

_KEYS = (
    *("format", "name", "kind", "header", "sheets", "ignore", "zone", "day_starts", "dates", "decimal"),
    *("shift_minutes", "columns", "constants", "codes", "wide"),
)
FORMS = {**OWN_FORMS, BILL.title: BILL}
_RECIPE_KEYS: dict[Form, dict[str, type]] = {
    Form.TIME: {"date": str, "time": str, "period": str, "ends": bool, "zone": str},
    Form.NUMBER: {"less": str, "direction": str, "measure": str, "sign": int},
    Form.TEXT: {"sheet": bool},
}
_TYPES = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
    list: "a list",
    dict: "a table",
}
_NAME = re.compile(r"\w[\w .()+-]{0,63}")
_SIGN = re.compile(r"^[ \t]*(?:kind[ \t]*=|\[(?:columns|wide|constants)\b)", re.MULTILINE)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")
_ZONES = {"irish": IRISH, "local": IRISH, "utc": "UTC", "gmt": "UTC", "cet": "Europe/Brussels"}
_NOON = 12 * 60


def is_a_mapping(toml: str) -> bool:
    """And not a rulebook overlay."""
    return bool(_SIGN.search(toml))


def parse_mapping(text: str, source: str) -> TableMapping:
    """Raises InputError with the cause."""
    try:
        if len(text) > LONGEST or _CONTROL.search(text):
            raise ValueError(f"a mapping is text of at most {LONGEST:,} characters")
        return _mapping(tomllib.loads(text, parse_float=Decimal), text, source)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise refusal(source, f"is not valid TOML: {error}") from None
    except ValueError as error:
        raise refusal(source, str(error)) from None


def _mapping(document: dict[str, Any], text: str, source: str) -> TableMapping:
    if (version := _get(document, "format", int, FORMAT)) != FORMAT:
        raise ValueError(f"mapping format {version} needs a later semsettle: this one reads format {FORMAT}")
    _check_keys(document, _KEYS, "a mapping")
    if not _NAME.fullmatch(name := normalize("NFKC", _get(document, "name", str, "")).strip()):
        raise ValueError("a mapping needs a `name` of at most 64 letters, digits, spaces and dashes")
    form = FORMS[_one_of(_get(document, "kind", str, ""), FORMS, "`kind`")]
    columns, constants, codes = (_by_column(document, key, form) for key in ("columns", "constants", "codes"))
    wide = _wide(_get(document, "wide", dict, {}), form) if "wide" in document else None
    recipes = {header: _recipe(header, said, form) for header, said in columns.items()}
    recipes = _widened(recipes, wide, form) if wide else recipes
    for header, recipe in recipes.items():
        if header in constants:
            raise ValueError(f"`{header}` is given twice: by a column, and as a constant")
        if not recipe.column:
            raise ValueError(f"columns.{header} needs a `column`")
    return TableMapping(
        name=name,
        source=source,
        text=text,
        form=form,
        recipes=recipes,
        constants={header: _cell(value, f"constants.{header}") for header, value in constants.items()},
        codes={header: _codes(_get(codes, header, dict, {}, "codes."), header) for header in codes},
        wide=wide,
        header=_names(document, "header"),
        sheets=_names(document, "sheets"),
        ignore=_names(document, "ignore"),
        zone=_zone(_get(document, "zone", str, "")),
        day_starts=_day_starts(document.get("day_starts", "00:00")),
        dates=_optional(document, "dates", DATE_ORDERS),
        decimal=_optional(document, "decimal", (".", ",")),
        shift_minutes=_shift(_get(document, "shift_minutes", int, 0), form),
    )


def _recipe(header: str, said: object, form: Layout) -> Recipe:
    where, domain = f"columns.{header}", form.domains[header]
    if isinstance(said, str):
        return Recipe(said)
    if not isinstance(said, dict):
        raise ValueError(f'{where} must be a heading in quotes, or a table such as {{ column = "Heading" }}')
    types = {"column": str, **_RECIPE_KEYS.get(domain.form, {})}
    _check_keys(said, types, where)
    given: dict[str, Any] = {key: _get(said, key, types[key], None, f"{where}.") for key in said}
    columns = [
        *(given.pop(key) for key in ("column", "date") if key in given),
        *[SHEET] * given.pop("sheet", 0),
    ]
    if len(columns) > 1 or given.keys() >= {"time", "period"}:
        raise ValueError(f"{where} names two columns for the same thing")
    recipe = Recipe(next(iter(columns), ""), **given)
    if (recipe.period or recipe.ends) and not is_period(domain):
        raise ValueError(f"{where} is not the start of a period, so it cannot have `period` or `ends`")
    if recipe.sign not in (1, -1):
        raise ValueError(f"{where}.sign must be 1 or -1")
    if recipe.direction and header not in DIRECTIONS:
        raise ValueError(f"{where} cannot have a `direction`: only {', '.join(DIRECTIONS)} can")
    return replace(recipe, zone=_zone(recipe.zone), measure=_measure(recipe.measure, header, form))


def _measure(measure: str, header: str, form: Layout) -> str:
    wanted, seconds = measure_of(header, form.domains[header]), period_seconds(form.domains.values())
    usable = [each for each in measures.MEASURES if wanted and measures.factor(each, wanted, seconds)]
    if measure and not usable:
        raise ValueError(f"columns.{header} cannot have a `measure`")
    return measure and _one_of(measure.replace("€", "EUR"), usable, f"columns.{header}.measure")


def _wide(table: dict[str, Any], form: Layout) -> Wide:
    _check_keys(table, ("headings", "cells", "columns"), "[wide]")
    headings, cells = (
        _one_of(_get(table, key, str, "", "wide."), form.domains, f"wide.{key}")
        for key in ("headings", "cells")
    )
    if headings == cells:
        raise ValueError("wide.headings and wide.cells must differ")
    return Wide(headings, cells, _names(table, "columns"))


def _widened(recipes: Mapping[str, Recipe], wide: Wide, form: Layout) -> dict[str, Recipe]:
    headings, cells = (recipes.get(header, Recipe("")) for header in (wide.headings, wide.cells))
    is_time = form.domains[wide.headings].form is Form.TIME
    if cells.column or (headings.column and (headings.parts or not is_time)):
        header = wide.cells if cells.column else wide.headings
        raise ValueError(f"`{header}` is given twice: by [wide], and in [columns]")
    headings = replace(headings, period=HEADING) if headings.column else replace(headings, column=HEADING)
    return {**recipes, wide.headings: headings, wide.cells: replace(cells, column=CELL)}


def _by_column(document: dict[str, Any], key: str, form: Layout) -> dict[str, Any]:
    table: dict[str, Any] = _get(document, key, dict, {})
    if misplaced := [name for name in table if name in _KEYS and name not in form.domains]:
        raise ValueError(f"`{misplaced[0]}` is under [{key}]: move it up, above the first [table]")
    _check_keys(table, form.domains, f"[{key}] for {form.title}")
    return table


def _codes(table: Mapping[str, Any], header: str) -> dict[str, str]:
    return {code.strip().lower(): _cell(value, f"codes.{header}") for code, value in table.items()}


def _cell(value: object, where: str) -> str:
    if not isinstance(value, str | int | Decimal | date):
        raise ValueError(f"{where} must be text, a number or a date")
    return value.isoformat() if isinstance(value, date) else str(value)


def _zone(name: str) -> str:
    name = _ZONES.get(name.lower(), name)
    try:
        return name and ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{name[:40]!r} is not a zone: write Irish, UTC, or a name such as Europe/Paris"
        ) from None


def _day_starts(value: object) -> int:
    """A day that starts after noon starts on the date before, as the market's trading day does."""
    try:
        clock = value if isinstance(value, time) else time.fromisoformat(str(value))
    except ValueError:
        raise ValueError('`day_starts` must be a time of day, such as "23:00"') from None
    minutes = clock.hour * 60 + clock.minute
    return minutes - 2 * _NOON if minutes > _NOON else minutes


def _shift(minutes: int, form: Layout) -> int:
    if minutes and form is not BILL:
        raise ValueError("only a bill's mapping can have `shift_minutes`: give a `zone`, or `ends`")
    if abs(minutes) > 2 * _NOON:
        raise ValueError("`shift_minutes` can be at most a day")
    return minutes


def _names(table: Mapping[str, Any], key: str) -> list[str]:
    names: list[Any] = _get(table, key, list, [])
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"`{key}` must be a list of names in quotes")
    return names


def _optional(table: Mapping[str, Any], key: str, choices: Collection[str]) -> str:
    return _one_of(_get(table, key, str, ""), choices, f"`{key}`") if key in table else ""


def _get(table: Mapping[str, Any], key: str, of: type, default: T, where: str = "") -> T:
    if key in table and type(table[key]) is not of:
        raise ValueError(f"`{where}{key}` must be {_TYPES[of]}")
    value: T = table.get(key, default)
    return value


def _one_of(given: str, choices: Collection[str], what: str) -> str:
    for choice in choices:
        if choice.lower() == given.lower():
            return choice
    said = f", not {given[:40]!r}" if given else ""
    raise ValueError(f"{what} must be one of {', '.join(map(repr, choices))}{said}")


def _check_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            advice = did_you_mean(key, known) or f"; it may have {', '.join(known)}"
            raise ValueError(f"{where} has no `{key[:40]}`{advice}")
