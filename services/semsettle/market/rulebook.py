"""The rulebook: dated parameters, each with its citation and basis, and overlays on them."""

import json
import tomllib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from semsettle.market.errors import Fault, InputError
from semsettle.market.periods import EARLIEST

T = TypeVar("T")

PAPER = "paper"
OBSERVED = "observed"
ASSUMED = "assumed"
BASES = (PAPER, OBSERVED, ASSUMED)
FORMAT = 1

_ENTRY_KEYS = ("from", "value", "basis", "citation")
_LARGEST = Decimal(10) ** 9


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """A typed handle on a parameter: a Decimal, bool, str, date or tuple of str."""

    name: str


@dataclass(frozen=True)
class Entry:
    parameter: str
    start: date
    value: Any
    basis: str
    citation: str

    @property
    def text(self) -> str:
        if isinstance(self.value, tuple):
            return ", ".join(self.value)
        return _toml(self.value) if isinstance(self.value, bool | Decimal) else str(self.value)


@dataclass(frozen=True)
class Definition:
    """What a parameter means and may hold, from its first entry in the built-in rulebook."""

    about: str
    type: type
    choices: Sequence[str] = ()
    above: Decimal | None = None
    at_least: Decimal | None = None
    at_most: Decimal | None = None


class Rules:
    """The parameters in force on one day. `book` serves a line that rests on another day's."""

    def __init__(self, entries: Mapping[str, Entry], book: "Rulebook") -> None:
        self.entries = entries
        self.book = book

    def __getitem__(self, parameter: Parameter[T]) -> T:
        value: T = self.entries[parameter.name].value
        return value

    def entry(self, parameter: Parameter[Any]) -> Entry | None:
        """None on a day before the parameter's first entry."""
        return self.entries.get(parameter.name)


class Rulebook:
    def __init__(self, definitions: Mapping[str, Definition], entries: Mapping[str, Sequence[Entry]]) -> None:
        self.definitions = definitions
        self.entries = entries
        self._changes = sorted({entry.start for dated in entries.values() for entry in dated})
        self._rules: dict[int, Rules] = {}

    def on(self, day: date) -> Rules:
        """Days between which no parameter changes get the same object."""
        if (changes := bisect_right(self._changes, day)) not in self._rules:
            in_force = (entry for dated in self.entries.values() for entry in dated if entry.start <= day)
            self._rules.setdefault(changes, Rules({entry.parameter: entry for entry in in_force}, self))
        return self._rules[changes]

    def overlaid(self, text: str, source: str) -> "Rulebook":
        """From its earliest `from`, a parameter's entries in `text` replace those here."""
        entries = dict(self.entries)
        for name, new in self.read(text, source).items():
            entries[name] = [*(entry for entry in entries[name] if entry.start < new[0].start), *new]
        return Rulebook(self.definitions, entries)

    def read(self, text: str, source: str) -> dict[str, list[Entry]]:
        """An overlay's entries, in date order. Raises InputError with all that is wrong in it."""
        entries: dict[str, list[Entry]] = {}
        causes = []
        for name, tables in _parameters(_parsed(text, source)):
            try:
                entries[name] = self._entries(name, tables, source)
            except ValueError as error:
                causes.append(f"{name}: {error}")
        if causes:
            raise InputError([Fault(source, cause) for cause in causes])
        return entries

    def as_toml(self) -> str:
        """The whole rulebook as an overlay, which is how a run keeps the rules that it used."""
        return f"format = {FORMAT}\n" + "".join(
            f"\n[[{name}]]\nfrom = {entry.start}\nvalue = {_toml(entry.value)}\n"
            f"basis = {_toml(entry.basis)}\ncitation = {_toml(entry.citation)}\n"
            for name in sorted(self.entries)
            for entry in self.entries[name]
        )

    def _entries(self, name: str, tables: Any, source: str) -> list[Entry]:
        if name not in self.definitions:
            near = get_close_matches(name, self.definitions, n=1)
            raise ValueError("no such parameter" + (f"; did you mean {near[0]}?" if near else ""))
        if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
            raise ValueError(f"write each entry as [[{name}]] with `from` and `value`")
        if unknown := [key for table in tables for key in table if key not in _ENTRY_KEYS]:
            raise ValueError(f"unknown key `{unknown[0]}`; an entry has {', '.join(_ENTRY_KEYS)}")
        return _dated(name, self.definitions[name], tables, source)


@cache
def built_in() -> Rulebook:
    """Each family and calculator keeps its parameters in a TOML file beside its rules."""
    definitions, entries, package = {}, {}, Path(__file__).parents[1]
    found = (
        file
        for folder in ("quantities", "charges", "calculators")
        for file in (package / folder).rglob("*.toml")
    )
    for file in sorted(found, key=lambda file: file.name):
        for name, tables in _parameters(_parsed(file.read_text("utf-8"), file.name)):
            first = tables[0]
            limits = {key: first.get(key) for key in ("above", "at_least", "at_most")}
            kind = type(_normal(first["value"]))
            definitions[name] = Definition(first["about"], kind, first.get("choices", ()), **limits)
            entries[name] = _dated(name, definitions[name], tables, file.name)
    return Rulebook(definitions, entries)


def _parsed(text: str, source: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError([Fault(source, f"not valid TOML: {error}")]) from None
    if (version := document.pop("format", FORMAT)) != FORMAT:
        raise InputError([Fault(source, f"rulebook format {version} needs a later semsettle")])
    return document


def _parameters(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        is_group = isinstance(value, dict) and value and not {"from", "value"} & value.keys()
        if is_group and prefix.count(".") < 8:
            yield from _parameters(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _dated(
    name: str, definition: Definition, tables: Sequence[Mapping[str, Any]], source: str
) -> list[Entry]:
    entries = []
    for table in tables:
        if type(table.get("from")) is not date:
            raise ValueError("`from` must be a date without quotes, such as 2011-10-01")
        basis, citation = table.get("basis", ASSUMED), table.get("citation", source)
        if basis not in BASES or not isinstance(citation, str):
            raise ValueError(f"`basis` is {PAPER}, {OBSERVED} or {ASSUMED}, and `citation` is text")
        entries.append(Entry(name, table["from"], _checked(definition, table.get("value")), basis, citation))
    if len({entry.start for entry in entries}) < len(entries):
        raise ValueError("two entries have the same `from`")
    return sorted(entries, key=lambda entry: entry.start)


def _checked(definition: Definition, given: Any) -> Any:
    value = _normal(given)
    if type(value) is not definition.type:
        wanted = {Decimal: "a number", bool: "true or false", str: "text", date: "a date", tuple: "a list"}
        raise ValueError(f"`value` must be {wanted[definition.type]}")
    chosen = value if isinstance(value, tuple) else (value,)
    if definition.choices and any(item not in definition.choices for item in chosen):
        raise ValueError(f"`value` must be one of {', '.join(definition.choices)}")
    if isinstance(value, tuple) and not all(isinstance(item, str) for item in value):
        raise ValueError("`value` must be a list of text")
    if isinstance(value, date) and value < EARLIEST:
        raise ValueError(f"`value` must not be before {EARLIEST}")
    if isinstance(value, Decimal):
        _check_range(definition, value)
    return value


def _check_range(definition: Definition, value: Decimal) -> None:
    if not value.is_finite() or value.copy_abs() >= _LARGEST or value.adjusted() < -24:
        raise ValueError(f"`value` {value} is not plausible")
    if definition.above is not None and value <= definition.above:
        raise ValueError(f"`value` must be above {definition.above}")
    if definition.at_least is not None and value < definition.at_least:
        raise ValueError(f"`value` must be at least {definition.at_least}")
    if definition.at_most is not None and value > definition.at_most:
        raise ValueError(f"`value` must be at most {definition.at_most}")


def _normal(value: Any) -> Any:
    if type(value) is int:
        return Decimal(value)
    return tuple(value) if isinstance(value, list) else value


def _toml(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
