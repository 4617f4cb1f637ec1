"""An expression written out: for a reader, or for a spreadsheet."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from semsettle.engine.expressions import Constant, Expression, Operation, Step, Symbol

Naming: TypeAlias = Callable[[Symbol | Step], str]
"""What to write for a symbol or a step: its name, its number or its cell."""

_READABLE = {
    "+": " + ",
    "sum": " + ",
    "-": " − ",
    "*": " × ",
    "/": " / ",
    "power": "^",
    "<": " < ",
    "<=": " ≤ ",
    ">": " > ",
    ">=": " ≥ ",
    "negative": "−{}",
    "abs": "|{}|",
    "min": "min({})",
    "max": "max({})",
    "exp": "exp({})",
    "cents": "round({}, 2)",
}
_SPREADSHEET = {
    **{sign: sign for sign in ("+", "-", "*", "/", "<", "<=", ">", ">=")},
    "sum": "+",
    "power": "POWER({})",
    "negative": "-{}",
    "abs": "ABS({})",
    "min": "MIN({})",
    "max": "MAX({})",
    "exp": "EXP({})",
    "cents": "ROUND(ROUND({},9),2)",
}
_BINDING = {
    "<": 0,
    "<=": 0,
    ">": 0,
    ">=": 0,
    "+": 1,
    "-": 1,
    "sum": 1,
    "*": 2,
    "/": 2,
    "negative": 3,
    "power": 4,
}
_TIGHTEST = 5
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def readable(expression: Expression, naming: Naming = lambda name: name.name) -> str:
    return _written(expression, naming, _READABLE)


def opposite(condition: Expression) -> Expression:
    assert isinstance(condition, Operation)
    return Operation(_OPPOSITE[condition.name], *condition.operands)


def spreadsheet_formula(step: Step, naming: Naming) -> str:
    """With every case, so that a changed input can lead to another."""
    text = ""
    for condition, result, _ in reversed(step.cases):
        value = _written(result, naming, _SPREADSHEET)
        text = (
            value if condition is None else f"IF({_written(condition, naming, _SPREADSHEET)},{value},{text})"
        )
    return text


def readable_cases(step: Step, naming: Naming) -> list[tuple[str, str]]:
    """Each case's result, with when it applies."""
    last = "otherwise" if len(step.cases) > 1 else ""
    return [
        (readable(result, naming), last if condition is None else f"if {readable(condition, naming)}")
        for condition, result, _ in step.cases
    ]


def _written(expression: Expression, naming: Naming, signs: Mapping[str, str], binding: int = 0) -> str:
    """In brackets if it binds less tightly than `binding`."""
    if not isinstance(expression, Operation):
        assert isinstance(expression, Constant | Symbol | Step)
        text = f"{expression.value:f}" if isinstance(expression, Constant) else naming(expression)
        return f"({text})" if text.startswith("-") and binding > 1 else text
    sign, own = signs[expression.name], _BINDING.get(expression.name, _TIGHTEST)
    if expression.name == "negative":
        text = sign.format(_written(expression.operands[0], naming, signs, _TIGHTEST))
    elif "{}" in sign:
        comma = ", " if signs is _READABLE else ","
        return sign.format(comma.join(_written(operand, naming, signs) for operand in expression.operands))
    else:
        first, *others = expression.operands
        left = _written(first, naming, signs, _TIGHTEST if expression.name == "power" else own)
        text = sign.join((left, *(_written(operand, naming, signs, own + 1) for operand in others)))
    return f"({text})" if own < binding else text
