"""The rulebook: dated parameters, each with its citation and basis, and overlays on them."""

import tomllib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from semsettle.market.definitions import Definition, from_toml, to_toml
from semsettle.market.errors import Fault, InputError
from semsettle.market.periods import ONE_DAY
from semsettle.market.spelling import did_you_mean

T = TypeVar("T")

PAPER = "paper"
OBSERVED = "observed"
ASSUMED = "assumed"
BASES = (PAPER, OBSERVED, ASSUMED)
FORMATS = (1, 2)
"""The second has `until`, and a run's rulebook `resumed`."""

_ENTRY_KEYS = ("from", "until", "value", "basis", "citation")


class EntryError(ValueError):
    """Why an entry is wrong. `key` is the part at fault, which in a table is the column."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """A typed handle on a parameter: a Decimal, bool, str, date or tuple of str."""

    name: str


@dataclass(frozen=True)
class Entry:
    """`start` and `until` are its first and last days as they were written, whatever has been laid over it.

    `resumed` is the day from which it stands again, after an overlay's `until`. `overlay` names the file
    that it came from, unless it is built in.
    """

    parameter: str
    start: date
    value: Any
    basis: str
    citation: str
    until: date | None = None
    resumed: date | None = field(default=None, compare=False)
    overlay: str = field(default="", compare=False)

    @classmethod
    def of(cls, name: str, definition: Definition, table: Mapping[str, Any], source: str) -> Self:
        start, until, resumed = table.get("from"), table.get("until"), table.get("resumed")
        if type(start) is not date:
            raise EntryError("from", "`from` must be a date without quotes, such as 2011-10-01")
        for key, day in (("until", until), ("resumed", resumed)):
            if day is not None and type(day) is not date:
                raise EntryError(key, f"`{key}` must be a date without quotes, such as 2012-09-30")
            if day is not None and day < start:
                raise EntryError(key, f"`{key}`, {day}, is before `from`, {start}")
        basis, citation = table.get("basis", ASSUMED), table.get("citation", source)
        if basis not in BASES or not isinstance(citation, str):
            raise EntryError("basis", f"`basis` is {PAPER}, {OBSERVED} or {ASSUMED}, and `citation` is text")
        try:
            return cls(name, start, definition.checked(table.get("value")), basis, citation, until, resumed)
        except ValueError as error:
            raise EntryError("value", str(error)) from None

    @property
    def in_force_from(self) -> date:
        return self.resumed or self.start

    @property
    def text(self) -> str:
        if isinstance(self.value, tuple):
            return ", ".join(self.value)
        return to_toml(self.value) if isinstance(self.value, bool | Decimal) else str(self.value)


class Rules:
    """The parameters in force on one day. `book` serves a line that rests on another day's."""

    def __init__(self, entries: Mapping[str, Entry], book: "Rulebook") -> None:
        self.entries = entries
        self.book = book

    def __getitem__(self, parameter: Parameter[T]) -> T:
        value: T = self.entries[parameter.name].value
        return value

    def entry(self, parameter: Parameter[Any]) -> Entry | None:
        """None on a day before the parameter's first entry, or after an `until` with nothing beneath."""
        return self.entries.get(parameter.name)


class Rulebook:
    """A parameter's `entries` are in the order in which they come into force."""

    def __init__(self, definitions: Mapping[str, Definition], entries: Mapping[str, Sequence[Entry]]) -> None:
        self.definitions = definitions
        self.entries = entries
        every = [entry for dated in entries.values() for entry in dated]
        lapses = (entry.until + ONE_DAY for entry in every if entry.until and entry.until < date.max)
        self._changes = sorted({*(entry.in_force_from for entry in every), *lapses})
        self._rules: dict[int, Rules] = {}

    def on(self, day: date) -> Rules:
        """Days between which no parameter changes get the same object."""
        if (changes := bisect_right(self._changes, day)) not in self._rules:
            in_force = filter(None, (_standing(dated, day) for dated in self.entries.values()))
            self._rules.setdefault(changes, Rules({entry.parameter: entry for entry in in_force}, self))
        return self._rules[changes]

    def overlaid(self, text: str, source: str) -> "Rulebook":
        """From its earliest `from`, a parameter's entries in `text` replace those here, up to any `until`."""
        entries = dict(self.entries)
        for name, new in self.read(text, source).items():
            for entry, last in _claims(new):
                entries[name] = _laid_over(entries[name], replace(entry, overlay=source), last)
        return Rulebook(self.definitions, entries)

    def definition(self, name: str) -> Definition:
        if name not in self.definitions:
            raise EntryError("parameter", f"no such parameter{did_you_mean(name, self.definitions)}")
        return self.definitions[name]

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
        return toml_of([entry for name in sorted(self.entries) for entry in self.entries[name]])

    def _entries(self, name: str, tables: Any, source: str) -> list[Entry]:
        definition = self.definition(name)
        if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
            raise ValueError(f"write each entry as [[{name}]] with `from` and `value`")
        if unknown := [key for table in tables for key in table if key not in (*_ENTRY_KEYS, "resumed")]:
            raise ValueError(f"unknown key `{unknown[0]}`; an entry has {', '.join(_ENTRY_KEYS)}")
        return _dated(name, definition, tables, source)


def toml_of(entries: Sequence[Entry]) -> str:
    """In the oldest format that can hold them."""
    tables = [f"format = {2 if any(entry.until for entry in entries) else 1}\n"]
    for entry in entries:
        days = {"from": entry.start, "until": entry.until, "resumed": entry.resumed}
        keys = {**days, "value": entry.value, "basis": entry.basis, "citation": entry.citation}
        pairs = (f"{key} = {to_toml(value)}\n" for key, value in keys.items() if value is not None)
        tables.append(f"[[{entry.parameter}]]\n" + "".join(pairs))
    return "\n".join(tables)


def hidden_entries(beneath: Rulebook, text: str, source: str) -> list[str]:
    """A warning for each of an overlay's entries that, having no `until`, hides some that begin after it."""
    warnings = []
    for name, new in beneath.read(text, source).items():
        for entry, last in _claims(new):
            later = dict.fromkeys(
                f"{_described(old)} ({old.overlay or 'built in'})"
                for old in beneath.entries[name]
                if entry.start < old.start and old.in_force_from <= last
            )
            if later and not entry.until:
                warnings.append(
                    f"{source}: {name} = {_described(entry)} hides {' and '.join(later)}. "
                    f"An `until` on that entry would keep {'it' if len(later) == 1 else 'them'}."
                )
    return warnings


@cache
def built_in() -> Rulebook:
    """Each family and calculator keeps its parameters in a TOML file beside its rules.

    A parameter that is given no value is a number, and has no entry until an overlay gives one.
    """
    definitions, entries = {}, {}
    for file in built_in_files():
        for name, tables in _parameters(_parsed(file.read_text("utf-8"), file.name)):
            first = tables[0]
            limits = {key: first.get(key) for key in ("above", "at_least", "at_most")}
            kind = type(from_toml(first.get("value", 0)))
            definitions[name] = Definition(first["about"], kind, first.get("choices", ()), **limits)
            entries[name] = _dated(name, definitions[name], tables, file.name) if "value" in first else []
    return Rulebook(definitions, entries)


def built_in_files() -> list[Path]:
    package, folders = Path(__file__).parents[1], ("quantities", "charges", "calculators")
    found = (file for folder in folders for file in (package / folder).rglob("*.toml"))
    return sorted(found, key=lambda file: file.name)


def _parsed(text: str, source: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError([Fault(source, f"not valid TOML: {error}")]) from None
    if (version := document.pop("format", 1)) not in FORMATS:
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
    entries = [Entry.of(name, definition, table, source) for table in tables]
    if len({entry.in_force_from for entry in entries}) < len(entries):
        raise ValueError("two entries have the same `from`")
    return sorted(entries, key=lambda entry: entry.in_force_from)


def _standing(dated: Sequence[Entry], day: date) -> Entry | None:
    latest = next((entry for entry in reversed(dated) if entry.in_force_from <= day), None)
    return latest if latest and day <= (latest.until or day) else None


def _claims(new: Sequence[Entry]) -> Iterator[tuple[Entry, date]]:
    """Each of an overlay's entries with its last day: its `until`, else the eve of the next entry."""
    ends = (*(entry.in_force_from - ONE_DAY for entry in new[1:]), date.max)
    return ((entry, entry.until or end) for entry, end in zip(new, ends, strict=True))


def _laid_over(dated: Sequence[Entry], new: Entry, last: date) -> list[Entry]:
    before = [entry for entry in dated if entry.in_force_from < new.in_force_from]
    after = [entry for entry in dated if entry.in_force_from > last]
    if last < date.max and (again := _standing(dated, last + ONE_DAY)) and again.in_force_from <= last:
        after.insert(0, replace(again, resumed=last + ONE_DAY))
    return [*before, new, *after]


def _described(entry: Entry) -> str:
    until = f" until {entry.until}" if entry.until else ""
    return f"{entry.text} from {entry.start}{until}"
