"""Checks the printed steps of an explanation as a reader would: from their text alone, in fractions."""

import math
import re
from fractions import Fraction
from functools import cache
from itertools import accumulate, count

from semsettle.charges.catalogue import CHARGES, FAMILIES
from tests.support.times import instant

_NAME = r"[A-Za-z_][\w#]*"
_NUMBER = r"[0-9]+(?:\.[0-9]+)?…?"
_NUMBER_IN_TEXT = re.compile(_NUMBER)
_INPUT = re.compile(rf"({_NAME}) = (-?{_NUMBER}): .+")
_STEP = re.compile(rf"({_NAME}) = (.*?)(-?{_NUMBER})(?: [A-Za-z][A-Za-z/ ]*)?")
_FUNCTIONS = {
    "min": min,
    "max": max,
    "abs": abs,
    "exp": math.exp,
    "round": lambda number, places: _rounded(number, 10**places),
}
_SIGNS = {"−": "-", "×": "*", "^": "**", "≤": "<=", "≥": ">="}
_CUT = Fraction(1, 10**8)


def explained_lines(settled, families=None):
    """Each line with its workings."""
    processor = settled.processor
    for unit, days in processor.everything(settled.span):
        facts = processor.facts(unit)
        for family in families or FAMILIES.values():
            for day in sorted(days.get(family.name, ())):
                sheet = family.settle(facts, processor.rulebook, day)
                for row in (row for group in sheet.groups() for row in group.rows(unit)):
                    yield row, sheet.workings(CHARGES[row.charge], instant(row.start))


def assert_steps_are_true(row, why):
    """Each form of a step has the same value, by the names defined so far, and the last give the line."""
    shown = check_steps(why.steps)
    if row.status != "pending":
        for figure, text, places in ((why.quantity, row.quantity, 3), (why.amount, row.amount, 2)):
            if text:
                value = _number(shown[figure.name])
                assert abs(value - _number(text)) <= Fraction(1, 2 * 10**places) + _CUT, (row, why.steps)
        assert why.amount or not row.amount


def check_steps(steps):
    """Returns the number that each name was given."""
    shown = {}
    for step in steps:
        if step.startswith("as "):
            for condition in step.removeprefix("as ").split(" and "):
                names, numbers = re.fullmatch(r"(.*[<>≤≥].*?) \((.*[<>≤≥].*)\)", condition).groups()
                assert _plain(_filled(names, shown)) == _plain(numbers), step
                assert _value(numbers) or "…" in numbers, step
        elif found := _INPUT.fullmatch(step):
            assert found[1] not in shown, step
            shown[found[1]] = found[2]
        elif " = " in step:
            name, forms, result = _STEP.fullmatch(step).groups()
            for form in forms.split(" = ")[:-1]:
                assert _agrees(_filled(form, shown), result), step
            assert name not in shown, step
            shown[name] = result
    return shown


def _filled(form, shown):
    return re.sub(_NAME, lambda name: name[0] if name[0] in _FUNCTIONS else f"({shown[name[0]]})", form)


def _rounded(number, scale):
    return math.floor(abs(number) * scale + Fraction(1, 2)) / scale * (1 if number >= 0 else -1)


def _plain(text):
    return re.sub("[()]", "", text)


@cache
def _agrees(form, result):
    """A number that ends in … was cut at eight places, so the slack is what moving each such one does."""
    exact = _value(form)
    least = _CUT * result.endswith("…") + (abs(exact) / 10**12 if isinstance(exact, float) else 0)
    moves = (abs(_value(form, nudged) - exact) for nudged in range(form.count("…")))
    miss = abs(exact - _number(result))
    return any(miss <= slack for slack in accumulate(moves, initial=least))


@cache
def _value(text, nudged=None):
    texts = _NUMBER_IN_TEXT.findall(text)
    numbers = list(map(_number, texts))
    if nudged is not None:
        numbers[[index for index, it in enumerate(texts) if it.endswith("…")][nudged]] += _CUT
    return _function(_NUMBER_IN_TEXT.sub("?", text))(numbers)


@cache
def _number(text):
    return Fraction(text.rstrip("…"))


@cache
def _function(shape):
    """Of a list of numbers, one for each ? in the text. Thousands of steps have the same shape."""
    indexes = count()
    source = re.sub(r"\|([^|]*)\|", r"abs(\1)", re.sub(r"\?", lambda _: f"numbers[{next(indexes)}]", shape))
    for sign, python in _SIGNS.items():
        source = source.replace(sign, python)
    return eval(f"lambda numbers: {source}", dict(_FUNCTIONS))
