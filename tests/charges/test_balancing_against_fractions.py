from datetime import date
from fractions import Fraction
from random import Random

import pytest

from semsettle.charges.balancing.family import BALANCING
from semsettle.charges.imbalance.family import IMBALANCE
from tests.charges.in_fractions import expected_lines
from tests.charges.todays_market import files_of, generated
from tests.support.facts import rows_both_ways, settlement
from tests.support.incremental import assert_every_line_is_explained
from tests.support.times import instant

KINDS = ("thermal", "thermal", "storage", "demand", "wind", "wind", "solar")
COMPARED = {charge.name for family in (BALANCING, IMBALANCE) for charge in family.charges} - {"DQ"}


def compared(seed, day, offer_terms, periods):
    """Our lines, and those of the second calculation."""
    market = generated(Random(seed), day, KINDS, periods)
    rules = f'[[imbalance.offer_terms]]\nfrom = {day}\nvalue = "{offer_terms}"'
    ours = {
        (row.unit, row.charge, instant(row.start)): row.status
        if row.status == "pending"
        else (Fraction(row.quantity), Fraction(row.amount) if row.amount else None, row.status)
        for row in rows_both_ways(settlement(*files_of(market), first=str(day), rules=rules))
        if row.charge in COMPARED and instant(row.start) in market.starts
    }
    return ours, expected_lines(market, offer_terms)


@pytest.mark.parametrize(
    ("seed", "day", "offer_terms"), [(1, date(2026, 10, 25), "absolute"), (2, date(2026, 3, 29), "signed")]
)
def test_every_line_and_status_agrees_with_a_naive_calculation_in_fractions(seed, day, offer_terms):
    ours, expected = compared(seed, day, offer_terms, periods=14)
    assert ours == expected
    assert {charge for (_, charge, _), line in ours.items() if line != "pending"} == COMPARED - {"UNIMP"}


@pytest.mark.parametrize("family", [BALANCING, IMBALANCE], ids=lambda family: family.name)
def test_every_line_is_explained(family):
    market = generated(Random(3), date(2026, 6, 8), KINDS, periods=6)
    assert_every_line_is_explained(family, settlement(*files_of(market), first="2026-06-08"))
