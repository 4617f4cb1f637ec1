"""Arithmetic on columns of decimals, which knows when it can be trusted.

Polars keeps 18 places, so a product or a quotient can lose its last digits. Each column carries a bound on
what has been lost. A comparison or a rounding that falls within that bound is a close call, and its period
is settled again on terms. Columns therefore change how long a line takes, and never what it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache, reduce

import polars as pl

from semsettle.engine.expressions import Constant, Expression, Operation, Step
from semsettle.engine.terms import COMPARISONS

_DECIMAL = pl.Decimal(38, 18)
_LAST_PLACE = 1e-18
_NOISE = 1e-25
"""Of a number's size: what a term drops before it is rounded."""

_LONGEST_PLAIN_TEXT = 11
_ZERO = pl.Series(["0"]).cast(_DECIMAL)

NOWHERE = pl.Series([False])
EVERYWHERE = pl.Series([True])


class BeyondColumnsError(ArithmeticError):
    """Work that only terms can do, such as a power, or a number of more than 20 digits."""


@dataclass(frozen=True, eq=False)
class Decimals:
    """A series of one value stands for every row.

    No value is further than `error` from the truth. A row is `rough` if it comes from a long number, such as
    a ramp's recurring decimal. In any other, a tie in all 18 places is taken as a true tie.
    """

    values: pl.Series
    error: float = 0
    rough: pl.Series | None = None

    @classmethod
    def of(cls, texts: pl.Series) -> "Decimals":
        long = texts.str.len_bytes() > _LONGEST_PLAIN_TEXT
        return cls(texts.cast(_DECIMAL), _LAST_PLACE, long) if long.any() else cls(texts.cast(_DECIMAL))

    @classmethod
    def whole(cls, integers: pl.Series) -> "Decimals":
        return cls(integers.cast(_DECIMAL))

    @classmethod
    def constant(cls, value: Decimal) -> "Decimals":
        return _constant(f"{value:f}")

    @cached_property
    def sizes(self) -> pl.Series:
        return self.values.zip_with(self.values >= _ZERO, _ZERO - self.values)

    @cached_property
    def largest(self) -> float:
        return max(abs(_float(self.values.min())), abs(_float(self.values.max()))) + self.error

    def gather(self, rows: pl.Series) -> "Decimals":
        return Decimals(
            gathered(self.values, rows),
            self.error,
            None if self.rough is None else gathered(self.rough, rows),
        )

    def replaced(self, where: pl.Series, other: "Decimals") -> "Decimals":
        return _from(other.values.zip_with(where, self.values), max(self.error, other.error), self, other)


class Arithmetic:
    """`close_calls` marks each row in which a decision was too close to trust."""

    def __init__(self) -> None:
        self.close_calls = NOWHERE

    def evaluate(self, expression: Expression, known: dict[Expression, Decimals]) -> Decimals:
        if expression not in known:
            if isinstance(expression, Operation):
                operands = [self.evaluate(part, known) for part in expression.operands]
                if expression.name == "cents":
                    return Decimals(self._rounded(operands[0], 2, EVERYWHERE))
                return _operate(expression.name, operands)
            if isinstance(expression, Constant):
                return Decimals.constant(expression.value)
            assert isinstance(expression, Step)
            known[expression] = self._by_cases(expression, known)
        return known[expression]

    def compare(self, left: Decimals, comparison: str, right: Decimals, rows: pl.Series) -> pl.Series:
        """Whether it holds, in those of the rows that matter."""
        difference = _operate("-", [left, right])
        self._note_if_near_zero(difference, rows)
        holds: pl.Series = COMPARISONS[comparison](difference.values, _ZERO) & rows
        return holds

    def rounded_texts(self, number: Decimals, places: int, rows: pl.Series) -> pl.Series:
        return self._rounded(number, places, rows).cast(pl.Decimal(38, places)).cast(pl.String)

    def _rounded(self, number: Decimals, places: int, rows: pl.Series) -> pl.Series:
        """Half away from zero."""
        rounded = number.values.round(places, mode="half_away_from_zero")
        if number.error:
            moved = Decimals(number.values - rounded).sizes
            half = Decimals.constant(Decimal(5).scaleb(-places - 1)).values
            self._note_if_near_zero(_from(moved - half, number.error + number.largest * _NOISE, number), rows)
        return rounded

    def _by_cases(self, step: Step, known: dict[Expression, Decimals]) -> Decimals:
        result = self.evaluate(step.cases[-1].result, known)
        for case in reversed(step.cases[:-1]):
            assert isinstance(case.condition, Operation)
            left, right = (self.evaluate(side, known) for side in case.condition.operands)
            holds = self.compare(left, case.condition.name, right, EVERYWHERE)
            if holds.any():
                result = result.replaced(holds, self.evaluate(case.result, known))
        return result

    def _note_if_near_zero(self, gap: Decimals, rows: pl.Series) -> None:
        if not gap.error:
            return
        bound = pl.Series([f"{gap.error + _LAST_PLACE:.18f}"]).cast(_DECIMAL)
        near = rows & (gap.values <= bound) & (gap.values >= _ZERO - bound)
        if near.any():
            unsure = gap.values != _ZERO
            self.close_calls = self.close_calls | (
                near & (unsure if gap.rough is None else unsure | gap.rough)
            )


def gathered(values: pl.Series, rows: pl.Series) -> pl.Series:
    return values if len(values) == 1 else values[rows]


def _operate(name: str, operands: Sequence[Decimals]) -> Decimals:
    first, last = operands[0], operands[-1]
    errors = [operand.error for operand in operands]
    match name:
        case "+" | "sum":
            values, error = reduce(pl.Series.__add__, (operand.values for operand in operands)), sum(errors)
        case "-":
            values, error = first.values - last.values, sum(errors)
        case "*":
            values = first.values * last.values
            error = first.largest * last.error + last.largest * first.error + _LAST_PLACE
        case "/" if (least := _float(last.sizes.min()) - last.error) > 0:
            values = first.values / last.values
            error = (first.error + first.largest / least * last.error) / least + _LAST_PLACE
        case "negative":
            values, error = _ZERO - first.values, first.error
        case "abs":
            values, error = first.sizes, first.error
        case "min" | "max":
            values, error, keeps = first.values, max(errors), COMPARISONS["<=" if name == "min" else ">="]
            for operand in operands[1:]:
                values = values.zip_with(keeps(values, operand.values), operand.values)
        case _:
            raise BeyondColumnsError(name)
    return _from(values, error, *operands)


@lru_cache(maxsize=256)
def _constant(text: str) -> Decimals:
    return Decimals.of(pl.Series([text]))


def _from(values: pl.Series, error: float, *operands: Decimals) -> Decimals:
    rough = {id(operand.rough): operand.rough for operand in operands if operand.rough is not None}
    return Decimals(values, error, reduce(pl.Series.__or__, rough.values()) if rough else None)


def _float(value: object) -> float:
    """Only ever for a bound on an error."""
    assert isinstance(value, Decimal)
    return float(value)
