"""A formula: a plain function of symbols, written once, and then run on any kind of number."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

from semsettle.engine.expressions import Expression, Step, Symbol, Values, let
from semsettle.engine.numbers import Number
from semsettle.market.periods import PERIOD_HOURS

N = TypeVar("N", bound=Number)

X: TypeAlias = Expression
"""An input of a formula."""

Xs: TypeAlias = Sequence[Expression]
"""A list of inputs, such as the prices of an offer's steps. They are shown as `price_1`, `price_2`, …"""

TPD = let("TPD", PERIOD_HOURS, "h")
"""The Trading Period Duration."""

FORMULAS: dict[str, "Formula"] = {}
"""Every formula by name, for the docs and for the tests that each must pass."""


class Trace(NamedTuple):
    """What the function built when it was given these symbols."""

    symbols: Sequence[Symbol]
    results: Sequence[Step]


class Formula:
    """Its inputs are given by name. A result is missing or estimated if any input is."""

    def __init__(self, function: Callable[..., Step | Sequence[Step]], citation: str) -> None:
        self.name = function.__name__
        self.citation = citation
        parameters = inspect.signature(function).parameters
        self.inputs = tuple(parameters)
        self.lists = tuple(name for name in parameters if parameters[name].annotation == Xs)
        self.traced = lru_cache(maxsize=256)(self._traced)
        self._function = function

    def __call__(self, **inputs: N | Sequence[N]) -> N:
        """The last result."""
        return self.results(**inputs)[-1]

    def results(self, **inputs: N | Sequence[N]) -> Sequence[N]:
        """On terms or on columns."""
        trace, numbers = self._matched(inputs)
        results: Sequence[N] = type(numbers[0]).worked_out(
            trace.results, dict(zip(trace.symbols, numbers, strict=True))
        )
        return results

    def decimals(self, **inputs: Decimal | Sequence[Decimal]) -> list[Decimal]:
        """On bare decimals, for a caller that has no line to explain."""
        trace, numbers = self._matched(inputs)
        values: Values = dict(zip(trace.symbols, numbers, strict=True))
        return [result.evaluate(values) for result in trace.results]

    def _matched(self, inputs: Mapping[str, Any]) -> tuple[Trace, list[Any]]:
        if len(inputs) != len(self.inputs):
            raise TypeError(f"{self.name} takes {', '.join(self.inputs)}, not {', '.join(inputs)}")
        if not self.lists:
            return self.traced(), [inputs[name] for name in self.inputs]
        numbers: list[Any] = []
        for name in self.inputs:
            numbers += inputs[name] if name in self.lists else (inputs[name],)
        return self.traced(*[len(inputs[name]) for name in self.lists]), numbers

    def _traced(self, *lengths: int) -> Trace:
        """`lengths` are those of the lists."""
        length = dict(zip(self.lists, lengths, strict=True))
        symbols = {
            name: [Symbol(numbered(name, index, length.get(name, 1))) for index in range(length.get(name, 1))]
            for name in self.inputs
        }
        results = self._function(**{name: own if name in length else own[0] for name, own in symbols.items()})
        every = [symbol for own in symbols.values() for symbol in own]
        return Trace(every, [results] if isinstance(results, Step) else results)


def formula(citation: str) -> Callable[[Callable[..., Step | Sequence[Step]]], Formula]:
    def declare(function: Callable[..., Step | Sequence[Step]]) -> Formula:
        if function.__name__ in FORMULAS:
            raise ValueError(f"two formulas are called {function.__name__}")
        FORMULAS[function.__name__] = declared = Formula(function, citation)
        return declared

    return declare


def numbered(name: str, index: int, count: int) -> str:
    return name if count == 1 else f"{name}_{index + 1}"
