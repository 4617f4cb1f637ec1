"""Every formula gives one rounded line, whichever kind of number it is run on."""

import random
from decimal import Decimal, localcontext

import pytest

from semsettle.engine.columns.decimals import EVERYWHERE, Arithmetic
from semsettle.engine.columns.numbers import Numbers
from semsettle.engine.columns.rows import repeated
from semsettle.engine.columns.settling import BEYOND_COLUMNS
from semsettle.engine.expressions import let
from semsettle.engine.formulas import Formula
from semsettle.engine.terms import given, lacking
from semsettle.engine.workings import Workings
from semsettle.market.money import ARITHMETIC, amount_text, quantity_text
from tests.support.formulas import EVERY_FORMULA
from tests.support.steps import check_steps

ROUNDINGS = {2: amount_text, 3: quantity_text}
ON_TERMS_ALONE = {"trip_charge", "power_weight", "linear_weight"}
"""They have an exponential or a power, which no column of decimals can hold."""
ROUNDED_INSIDE = {"mean_price"}

NEAR_HALVES = (
    "0.0005",
    "0.0025",
    "0.005",
    "0.015",
    "0.03",
    "0.3",
    "0.5",
    "1",
    "1",
    "1",
    "1.8",
    "2",
    "9",
    "18",
    "60",
)
LIMITS = ("1e-24", "0.000001", "1", "9999.999999999999999999999999", "1e5", "1e6", "999999999.9", "1e12")


def ordinary(dice):
    return Decimal(dice.randrange(-50_000, 400_000) or 1).scaleb(-3)


def at_halves(dice):
    return Decimal(dice.choice(NEAR_HALVES)) * dice.choice((1, 1, 1, -1))


def beside_halves(dice):
    """Too near for 18 places to tell, or only just far enough."""
    return at_halves(dice) + Decimal(dice.choice((0, 0, 0, 1, -1))).scaleb(-dice.choice((12, 17, 19, 22)))


def at_limits(dice):
    return Decimal(dice.choice(LIMITS)) * dice.choice((1, -1)) if dice.random() < 0.4 else at_halves(dice)


def shaped(formula, length, each):
    return {
        name: [each() for _ in range(length)] if name in formula.lists else each() for name in formula.inputs
    }


def mapped(inputs, convert):
    return {name: [*map(convert, it)] if isinstance(it, list) else convert(it) for name, it in inputs.items()}


def rounded(values):
    return [text(value) for value in values for text in ROUNDINGS.values()]


def cases(formula, draw, dice, count):
    """Inputs that the formula can take, with their results on bare decimals."""
    length, found = dice.randint(1, 3), []
    for _ in range(count):
        inputs = shaped(formula, length, lambda: draw(dice))
        try:
            rounded(results := formula.decimals(**inputs))
        except ArithmeticError:
            continue
        found.append((inputs, results))
    return found


def on_columns(formula, rows):
    """Each row's rounded results, or None where columns leave it to terms."""
    arithmetic = Arithmetic()

    def column(values):
        return Numbers.of(arithmetic, [given(value, "") for value in values])

    inputs = {
        name: [*map(column, zip(*values, strict=True))] if name in formula.lists else column(values)
        for name in formula.inputs
        for values in [[row[name] for row in rows]]
    }
    try:
        texts = [
            repeated(arithmetic.rounded_texts(result.decimals, places, EVERYWHERE), len(rows))
            for result in formula.results(**inputs)
            for places in ROUNDINGS
        ]
    except BEYOND_COLUMNS:
        return [None] * len(rows)
    close = repeated(arithmetic.close_calls, len(rows))
    return [None if unsure else row for unsure, *row in zip(close, *texts, strict=True)]


def is_half(value):
    return any(abs(value).scaleb(places + 1) % 10 == 5 for places in ROUNDINGS)


@pytest.fixture(autouse=True)
def _arithmetic():
    with localcontext(ARITHMETIC):
        yield


@pytest.mark.parametrize("formula", EVERY_FORMULA, ids=lambda formula: formula.name)
def test_decimals_columns_and_terms_give_the_same_rounded_line(formula):
    dice, trusted, halves = random.Random(formula.name), {}, 0
    for draw, batches, size in (
        (ordinary, 2, 50),
        (at_halves, 3, 100),
        (beside_halves, 3, 60),
        (at_limits, 20, 3),
    ):
        for _ in range(batches):
            if not (found := cases(formula, draw, dice, size)):
                continue
            columns = on_columns(formula, [inputs for inputs, _ in found])
            for (inputs, results), row in zip(found, columns, strict=True):
                terms = formula.results(**mapped(inputs, lambda value: given(value, "a test")))
                assert [term.value for term in terms] == results
                assert row in (None, rounded(results)), inputs
                trusted.setdefault(draw, []).append(row is not None)
                halves += row is not None and any(map(is_half, results))
    if formula.name not in ON_TERMS_ALONE:
        assert sum(trusted[ordinary]) >= 0.9 * len(trusted[ordinary])
        assert any(trusted[at_limits])
        assert halves or formula.name in ROUNDED_INSIDE


@pytest.mark.parametrize("formula", EVERY_FORMULA, ids=lambda formula: formula.name)
def test_the_printed_steps_are_true_whichever_case_is_met(formula):
    dice = random.Random(formula.name)
    found = [*cases(formula, ordinary, dice, 12), *cases(formula, at_halves, dice, 12)]
    assert found
    for inputs, results in found:
        terms = formula.results(**mapped(inputs, lambda value: given(value, "a test")))
        why = Workings(None, terms[:-1], quantity=terms[-1])
        shown = check_steps(why.steps)[why.quantity.name]
        assert abs(Decimal(shown.rstrip("…")) - results[-1]) <= max(
            Decimal("1e-8"), abs(results[-1]) / 10**24
        )


@pytest.mark.parametrize("formula", EVERY_FORMULA, ids=lambda formula: formula.name)
def test_any_missing_input_makes_the_result_pending_and_any_default_makes_it_estimated(formula):
    [(inputs, _), *_] = cases(formula, at_halves, random.Random(1), 20)
    for name in formula.inputs:
        for term, missing, doubts in (
            (lacking("no read"), {"no read"}, set()),
            (given(1, "").doubted("a default"), set(), {"a default"}),
        ):
            terms = mapped(inputs, lambda value: given(abs(value), ""))
            terms[name] = [term, *terms[name][1:]] if name in formula.lists else term
            for result in formula.results(**terms):
                assert (result.missing, result.doubts, result.absent) == (missing, doubts, bool(missing))


def test_a_formula_cannot_branch_on_a_number_or_take_a_float():
    with pytest.raises(TypeError, match="cannot look at its numbers"):
        Formula(lambda *, x: let("y", max(x, 0)), "").traced()
    with pytest.raises(TypeError, match="not exact"):
        Formula(lambda *, x: let("y", x * 0.1), "").traced()
