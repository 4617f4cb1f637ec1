from decimal import ROUND_DOWN, Decimal, localcontext

import pytest

from semsettle.market.money import ARITHMETIC, amount_text, number_text, quantity_text
from semsettle.market.totals import cents_text, thousandths_text, whole_units


@pytest.mark.parametrize(
    ("exact", "rounded"),
    [
        ("0.005", "0.01"),
        ("-0.005", "-0.01"),
        ("0.025", "0.03"),
        ("2.675", "2.68"),
        ("0.004999999999999999999", "0.00"),
        ("-0.004", "0.00"),
        ("1E+3", "1000.00"),
        ("999999999999.995", "1000000000000.00"),
    ],
)
def test_an_amount_rounds_to_the_cent_half_away_from_zero(exact, rounded):
    assert amount_text(Decimal(exact)) == rounded


@pytest.mark.parametrize(
    ("exact", "rounded"), [("0.0005", "0.001"), ("-2.0025", "-2.003"), ("-0.0004", "0.000"), ("7", "7.000")]
)
def test_a_quantity_rounds_to_three_places_half_away_from_zero(exact, rounded):
    assert quantity_text(Decimal(exact)) == rounded


@pytest.mark.parametrize(("sign", "rounded"), [(1, "0.02"), (-1, "-0.02")])
def test_half_a_cent_that_came_through_a_recurring_decimal_still_rounds_away_from_zero(sign, rounded):
    with localcontext(ARITHMETIC):
        amount = sign * (100 + Decimal(1) / 3 - 100) * Decimal("0.045")
        assert abs(amount) < Decimal("0.015")
    assert amount_text(amount) == rounded


def test_rounding_ignores_the_callers_decimal_context():
    with localcontext(prec=3, rounding=ROUND_DOWN):
        assert amount_text(Decimal("12345.675")) == "12345.68"


@pytest.mark.parametrize(
    ("number", "shown"),
    [("100.00", "100"), ("-0.250", "-0.25"), ("-0", "0"), ("0.6666666666", "0.66666667…"), ("1E+2", "100")],
)
def test_a_number_in_a_formula_is_whole_or_marked_as_cut(number, shown):
    assert number_text(Decimal(number)) == shown


def test_totals_are_added_in_whole_units_and_pass_over_blanks():
    assert cents_text(sum(whole_units(["0.10", "", "0.20", "-0.35"]))) == "-0.05"
    assert thousandths_text(sum(whole_units(["1.500", "-0.001"]))) == "1.499"
