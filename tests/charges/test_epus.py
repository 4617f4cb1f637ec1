from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semsettle.calculators.epus import Bidder, schedule

NOISE = Decimal("1e-15")


def bidder(unit, level, ceiling, *steps):
    """Each step is its upper end, its price and its price going down."""
    return Bidder(
        unit, Decimal(level), Decimal(ceiling), *(list(map(Decimal, it)) for it in zip(*steps, strict=True))
    )


STEPPED = [bidder("A", 50, 200, (100, 10, 8), (150, 40, 35)), bidder("B", 100, 160, (300, 30, 25))]


@pytest.mark.parametrize(
    ("demand", "a", "b", "unmet"),
    [(150, 50, 100, 0), (220, 100, 120, 0), (350, 190, 160, 0), (400, 200, 160, 40), (30, 30, 0, 0)],
)
def test_the_cheapest_steps_rise_first_and_the_dearest_fall_first(demand, a, b, unmet):
    assert schedule(STEPPED, Decimal(demand)) == ({"A": a, "B": b}, unmet)


def test_equal_prices_share_by_their_room():
    level = [bidder("A", 10, 40, (300, 30, 30)), bidder("B", 90, 100, (300, 30, 30))]
    assert schedule(level, Decimal(120)).megawatts == {"A": 25, "B": 95}
    assert schedule(level, Decimal(80)).megawatts == {"A": 8, "B": 72}


def test_a_surplus_goes_by_the_price_for_going_down():
    crossed = [bidder("A", 50, 50, (100, 40, 5)), bidder("B", 50, 50, (100, 30, 25))]
    assert schedule(crossed, Decimal(90)).megawatts == {"A": 50, "B": 40}
    plain = [it._replace(price_down=it.price) for it in crossed]
    assert schedule(plain, Decimal(90)).megawatts == {"A": 40, "B": 50}


@st.composite
def markets(draw):
    prices = st.integers(-2, 4)
    units = []
    for number in range(draw(st.integers(0, 5))):
        level, ceiling = sorted(draw(st.integers(0, 300)) for _ in "12")
        tops = sorted(draw(st.sets(st.integers(1, 300), max_size=3)))
        units.append(
            bidder(f"U{number}", level, ceiling, *((top, draw(prices), draw(prices)) for top in tops))
        )
    return units


@given(markets(), st.integers(0, 900))
def test_the_schedule_meets_demand_whenever_it_can(units, demand):
    least = sum(0 if unit.up_to else unit.level for unit in units)
    most = sum(unit.ceiling if unit.up_to else unit.level for unit in units)
    nearest = min(max(demand, least), most)
    megawatts, unmet = schedule(units, Decimal(demand))
    assert abs(sum(megawatts.values()) - nearest) < NOISE
    assert unmet == demand - nearest
    assert all(-NOISE < megawatts[unit.unit] < unit.ceiling + NOISE for unit in units)
