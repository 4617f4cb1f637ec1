"""What a formula is made of. Arithmetic on an expression builds a larger one, and works nothing out."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn, TypeAlias

from semsettle.market.money import ARITHMETIC, ZERO, amount_text

Values: TypeAlias = dict["Expression", Any]
"""The decimal of each symbol, and of each step that has been worked out so far."""

Operand: TypeAlias = "Expression | Decimal | int"

_ON_DECIMALS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "negative": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "sum": lambda *parts: sum(parts, ZERO),
    "cents": lambda number: Decimal(amount_text(number)),
    "exp": Decimal.exp,
    "power": lru_cache(maxsize=4096)(ARITHMETIC.power),
}


def _binary(name: str, *, reflected: bool = False) -> Callable[["Expression", Operand], "Expression"]:
    def method(self: "Expression", other: Operand) -> "Expression":
        return Operation(name, other, self) if reflected else Operation(name, self, other)

    return method


class Expression:
    """`evaluate` works it out on decimals."""

    operands: Sequence["Expression"] = ()
    evaluate: Callable[[Values], Any]

    __add__, __radd__ = _binary("+"), _binary("+", reflected=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", reflected=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", reflected=True)
    __truediv__, __pow__ = _binary("/"), _binary("power")
    __lt__, __le__, __gt__, __ge__ = _binary("<"), _binary("<="), _binary(">"), _binary(">=")

    def __neg__(self) -> "Expression":
        return Operation("negative", self)

    def __abs__(self) -> "Expression":
        return Operation("abs", self)

    def __bool__(self) -> NoReturn:
        raise TypeError("a formula cannot look at its numbers: use `cases`, `larger` or `smaller`")

    def names(self) -> Iterator["Symbol | Step"]:
        """The symbols and steps that it mentions."""
        for operand in self.operands:
            yield from (operand,) if isinstance(operand, Symbol | Step) else operand.names()


class Constant(Expression):
    def __init__(self, value: Decimal | int) -> None:
        if not isinstance(value, Decimal | int):
            raise TypeError(f"{value!r} is not exact")
        self.value = exact = Decimal(value)
        self.evaluate = lambda values: exact


class Symbol(Expression):
    """An input of a formula."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.evaluate = operator.itemgetter(self)


class Operation(Expression):
    def __init__(self, name: str, *operands: Operand) -> None:
        self.name = name
        self.operands = tuple(map(_expression, operands))
        apply, parts = _ON_DECIMALS[name], [operand.evaluate for operand in self.operands]
        if len(parts) == 2:
            left, right = parts
            self.evaluate = lambda values: apply(left(values), right(values))
        elif len(parts) == 1:
            [only] = parts
            self.evaluate = lambda values: apply(only(values))
        else:
            self.evaluate = lambda values: apply(*[part(values) for part in parts])


class Case(NamedTuple):
    """The last case of a step has no condition. A `label` heads the explanation of a line that meets it."""

    condition: Expression | None
    result: Expression
    label: str


class Step(Expression):
    """A named result: that of the first case whose condition holds. No other case is worked out."""

    def __init__(self, name: str, cases: Sequence[Case], measure: str) -> None:
        self.name = name
        self.cases = cases
        self.measure = measure
        self.operands = [part for case in cases for part in (case.condition, case.result) if part is not None]
        self.evaluate = self._once

    def chosen(self, values: Values) -> int:
        for index, case in enumerate(self.cases):
            if case.condition is None or case.condition.evaluate(values):
                return index
        raise ValueError(f"{self.name} has no `otherwise`")

    def _once(self, values: Values) -> Any:
        if self not in values:
            case = self.cases[self.chosen(values)] if len(self.cases) > 1 else self.cases[0]
            values[self] = case.result.evaluate(values)
        return values[self]


def let(name: str, result: "Operand | Sequence[Case]", measure: str = "", label: str = "") -> Step:
    """Names a result. Explanations, workbooks and the docs show a formula one such step to a line."""
    return Step(name, result if isinstance(result, Sequence) else [otherwise(result, label)], measure)


def when(condition: Expression, result: Operand, label: str = "") -> Case:
    return Case(condition, _expression(result), label)


def otherwise(result: Operand, label: str = "") -> Case:
    return Case(None, _expression(result), label)


def cases(*each: Case) -> Sequence[Case]:
    return each


def larger(first: Operand, *others: Operand) -> Expression:
    return Operation("max", first, *others) if others else _expression(first)


def smaller(first: Operand, *others: Operand) -> Expression:
    return Operation("min", first, *others) if others else _expression(first)


def within(number: Operand, lowest: Operand, highest: Operand) -> Expression:
    return smaller(larger(number, lowest), highest)


def total(parts: Iterable[Expression]) -> Expression:
    first, *others = list(parts) or [Constant(0)]
    return Operation("sum", first, *others) if others else first


def exp(power: Operand) -> Expression:
    return Operation("exp", power)


def to_cents(number: Operand) -> Expression:
    """Half away from zero. Only for a figure that the market itself rounds: a line is rounded once."""
    return Operation("cents", number)


def steps_of(results: Iterable[Step]) -> list[Step]:
    """The results and every step behind them, each after those that it mentions."""
    ordered: dict[Step, None] = {}

    def visit(step: Step) -> None:
        if step not in ordered:
            for name in step.names():
                if isinstance(name, Step):
                    visit(name)
            ordered[step] = None

    for result in results:
        visit(result)
    return list(ordered)


def _expression(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else Constant(operand)
