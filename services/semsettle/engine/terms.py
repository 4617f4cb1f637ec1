"""A term: one decimal that remembers its arithmetic, and the facts and parameters that it came from."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

from semsettle.engine.expressions import Step, Symbol, Values
from semsettle.engine.numbers import Number
from semsettle.market.kinds import F, Series
from semsettle.market.money import number_text, without_noise
from semsettle.market.rulebook import Entry, Parameter, Rules

Notes: TypeAlias = frozenset[str]

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

_NO_NOTES: Notes = frozenset()


class Cited(NamedTuple):
    series: Series[Any]
    facts: Iterable[Any]


Ground: TypeAlias = "Term | Cited | Entry | str | Callable[[], Iterable[Ground]] | None"
"""What a term rests on: another term, facts, a parameter or a remark. A function puts off a costly search."""


@dataclass(slots=True, eq=False)
class Given:
    """The origin of a number that was read or found. `about` says where."""

    value: Decimal | None
    about: str


@dataclass(slots=True, eq=False)
class Worked:
    """The origin of a formula's result. `values` is empty if an input was missing."""

    result: Step
    inputs: Mapping[Symbol, "Term"]
    values: Values


@dataclass(slots=True, eq=False)
class Term(Number):
    """Never changed once made. `value` is None exactly when `missing` has a note."""

    value: Decimal | None
    origin: Given | Worked
    grounds: tuple[Ground, ...] = ()
    missing: Notes = _NO_NOTES
    doubts: Notes = _NO_NOTES
    name: str = ""

    @classmethod
    def worked_out(cls, results: Sequence[Step], inputs: Mapping[Symbol, "Term"]) -> Sequence["Term"]:
        missing = doubts = _NO_NOTES
        values: Values = {}
        for symbol, term in inputs.items():
            values[symbol] = term.value
            if term.missing or term.doubts:
                missing, doubts = missing | term.missing, doubts | term.doubts
        if missing:
            return [Term(None, Worked(result, inputs, {}), (), missing, doubts) for result in results]
        return [
            Term(result.evaluate(values), Worked(result, inputs, values), (), missing, doubts)
            for result in results
        ]

    @property
    def decimal(self) -> Decimal:
        """The value of a term that cannot be missing."""
        if self.value is None:
            raise ValueError(", ".join(self.missing))
        return self.value

    @property
    def is_worked(self) -> bool:
        return isinstance(self.origin, Worked)

    @property
    def known(self) -> bool:
        return self.value is not None

    @property
    def absent(self) -> bool:
        return self.value is None

    def size_is(self, comparison: str, limit: Decimal) -> bool:
        return self.value is not None and COMPARISONS[comparison](abs(without_noise(self.value)), limit)

    def replaced(self, where: bool, other: "Term") -> "Term":
        return other if where else self

    def doubted(self, note: str, where: bool = True) -> "Term":
        return self._with((), _NO_NOTES, frozenset((note,))) if where else self

    def withheld(self, note: str, where: bool = True) -> "Term":
        return self._with((), frozenset((note,)), _NO_NOTES) if where else self

    def needing(self, *others: "Term") -> "Term":
        missing = doubts = _NO_NOTES
        for other in others:
            missing, doubts = missing | other.missing, doubts | other.doubts
        return self._with(others, missing, doubts)

    def citing(self, *grounds: Ground) -> "Term":
        return self._with(grounds, _NO_NOTES, _NO_NOTES)

    def its_facts(self) -> Ground:
        return self._facts

    def _facts(self) -> Iterator[Ground]:
        inputs = self.origin.inputs.values() if isinstance(self.origin, Worked) else ()
        for ground in (*self.grounds, *inputs):
            if isinstance(ground, Term):
                yield from ground._facts()
            elif isinstance(ground, Cited | Entry) or callable(ground):
                yield ground

    def named(self, name: str) -> "Term":
        return Term(self.value, self.origin, self.grounds, self.missing, self.doubts, name)

    def _with(self, grounds: tuple[Ground, ...], missing: Notes, doubts: Notes) -> "Term":
        value, every = None if missing else self.value, self.grounds + grounds
        return Term(value, self.origin, every, self.missing | missing, self.doubts | doubts, self.name)


def given(value: Decimal | int, about: str, *grounds: Ground) -> Term:
    """A number that ordinary code has found, such as the seconds for which a setpoint stood."""
    exact = Decimal(value)
    return Term(exact, Given(exact, about), grounds)


def lacking(note: str, *grounds: Ground) -> Term:
    """An input that is missing, in the words of a pending line's note."""
    return Term(None, Given(None, note), grounds, frozenset((note,)))


def cite(series: Series[F], *facts: F | None) -> Cited:
    return Cited(series, facts)


def fact_term(series: Series[F], fact: F | None, column: str, missing: str = "") -> Term:
    """One number of a fact. Without the fact, or with that column empty, it has the note `missing`."""
    value: Decimal | None = None if fact is None else getattr(fact, column)
    if value is None:
        return lacking(missing or f"no {column}", cite(series, fact))
    return Term(value, Given(value, _described(series, column)), (Cited(series, (fact,)),))


@lru_cache(maxsize=4096)
def parameter_term(rules: Rules, parameter: Parameter[Decimal], missing: str = "") -> Term:
    entry = rules.entry(parameter)
    return given(entry.value, parameter.name, entry) if entry else lacking(missing or f"no {parameter.name}")


@lru_cache(maxsize=256)
def default_term(rules: Rules, parameter: Parameter[Decimal], note: str) -> Term:
    """A parameter that stands in for a missing input. Its value fills the `{}` of the note."""
    value = rules[parameter]
    default = given(value, f"{parameter.name}, as a default", rules.entry(parameter))
    return default.doubted(note.format(number_text(value)))


@cache
def _described(series: Series[Any], column: str) -> str:
    """Such as `the meter read's metered_mwh`, `the loss factor` or `the availability declaration`."""
    kind, _, part = series.key.partition(":")
    words = f"the {part} {kind.replace('_', ' ')}" if part else f"the {kind.replace('_', ' ')}"
    return words if column in (kind, "value") else f"{words}'s {column}"
