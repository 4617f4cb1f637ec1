"""The notice curve: the share of the rate that a reduction bears (constants: paper; form: assumed)."""

from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from semsettle.market.money import ARITHMETIC, ONE, ZERO
from semsettle.market.rulebook import Parameter, Rules

TIME_MINIMUM = Parameter[Decimal]("snd.time_minimum")
TIME_MEDIUM = Parameter[Decimal]("snd.time_medium")
TIME_ZERO = Parameter[Decimal]("snd.time_zero")
POWERING_FACTOR = Parameter[Decimal]("snd.powering_factor")
TAPER = Parameter[str]("snd.taper")

_power = lru_cache(maxsize=4096)(ARITHMETIC.power)


class NoticeCurve(NamedTuple):
    minimum: Decimal
    medium: Decimal
    zero: Decimal
    exponent: Decimal
    taper: str

    @classmethod
    def of(cls, rules: Rules) -> "NoticeCurve":
        return cls(
            rules[TIME_MINIMUM], rules[TIME_MEDIUM], rules[TIME_ZERO], rules[POWERING_FACTOR], rules[TAPER]
        )

    def weight(self, notice: Decimal) -> Decimal:
        """W, for a notice in minutes."""
        if notice >= self.zero:
            return ZERO
        if notice < self.minimum:
            return ONE
        if notice < self.medium:
            return _power(notice / self.minimum, self.exponent)
        curve = _power(self.curve_at(notice) / self.minimum, self.exponent)
        return curve * (self.zero - notice) / (self.zero - self.medium)

    def curve_at(self, notice: Decimal) -> Decimal:
        """Under the taper, the notice at which the power curve is read."""
        return notice if self.taper == "power" else self.medium
