"""The imbalance formulas. Energies are loss-adjusted MWh, so the paper's TPD is already applied."""

from decimal import Decimal
from typing import NamedTuple

from semsettle.market.money import ZERO
from semsettle.market.rulebook import Parameter, Rules

REGIME = Parameter[str]("imbalance.regime")
DISCOUNT = Parameter[Decimal]("imbalance.dog")
PREMIUM = Parameter[Decimal]("imbalance.pug")
TOLERANCE_SHARE = Parameter[Decimal]("imbalance.tolerance_share")
TOLERANCE_FLOOR = Parameter[Decimal]("imbalance.tolerance_floor_mw")
FREQUENCY_REGULATION = Parameter[Decimal]("imbalance.frequency_regulation")
NOMINAL_HZ = Parameter[Decimal]("imbalance.nominal_hz")
DEFAULT_LOSS_FACTOR = Parameter[Decimal]("imbalance.default_loss_factor")


class Tolerance(NamedTuple):
    """The band around the dispatch quantity (assumed)."""

    share: Decimal
    floor_mw: Decimal
    regulation: Decimal
    nominal_hz: Decimal

    @classmethod
    def of(cls, rules: Rules) -> "Tolerance":
        return cls(
            rules[TOLERANCE_SHARE], rules[TOLERANCE_FLOOR], rules[FREQUENCY_REGULATION], rules[NOMINAL_HZ]
        )

    def over_and_under(self, dispatch_mw: Decimal, hz: Decimal, capacity: Decimal) -> tuple[Decimal, Decimal]:
        """TOLOG and TOLUG in MW. The side on which the unit was helping the frequency is the wider."""
        share, floor_mw, regulation, nominal_hz = self
        limit = max(abs(dispatch_mw) * share, floor_mw)
        response = abs(nominal_hz - hz) * capacity / (regulation * nominal_hz)
        return (limit + response, limit) if hz <= nominal_hz else (limit, limit + response)


def beyond_tolerance(deviation: Decimal, over: Decimal, under: Decimal) -> Decimal:
    """The signed part of a deviation from DQ that lies outside the band."""
    if deviation > over:
        return deviation - over
    if deviation < -under:
        return deviation + under
    return ZERO


def over_generation_prices(offer_price: Decimal, discount: Decimal) -> tuple[Decimal, Decimal]:
    """Inside and beyond the tolerance: the first and third branches of Mod_01_11, paragraph 4.151."""
    return offer_price, offer_price - discount * abs(offer_price)


def original_over_generation_prices(
    price: Decimal, offer_price: Decimal, discount: Decimal
) -> tuple[Decimal, Decimal]:
    """Before Mod_01_11: the lower of SMP and DOP (its section 2a), each discounted beyond (assumed)."""
    return (
        min(price, offer_price),
        min(offer_price - discount * abs(offer_price), price - discount * abs(price)),
    )


def under_generation_prices(
    price: Decimal, offer_price: Decimal, premium: Decimal
) -> tuple[Decimal, Decimal]:
    """The second and fourth branches of paragraph 4.151, with its SMPuh read as SMPh."""
    return (
        max(price, offer_price),
        max(offer_price + premium * abs(offer_price), price + premium * abs(price)),
    )


def uninstructed_payment(deviation: Decimal, beyond: Decimal, prices: tuple[Decimal, Decimal]) -> Decimal:
    """UNIMP: the energy inside the tolerance at one price, and the rest at the other."""
    inside, outside = prices
    return (deviation - beyond) * inside + beyond * outside if beyond else deviation * inside


def uninstructed_charge(beyond: Decimal, price: Decimal, factor: Decimal) -> Decimal:
    """CUNIMB (assumed): always a charge, whatever the sign of the price. `factor` is DOG or PUG."""
    return -abs(beyond) * abs(price) * factor
