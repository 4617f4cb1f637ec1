"""The three kinds of trip, and what each costs."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.system_charges.levy import system_charge
from semsettle.engine.charge import Charge
from semsettle.market.rulebook import Parameter, Rules

THRESHOLD = Parameter[Decimal]("trips.threshold_mw")


class Category(NamedTuple):
    charge: Charge
    speed: Parameter[Decimal]
    constant: Parameter[Decimal]
    rate: Parameter[Decimal]

    def cost(self, rules: Rules, loss: Decimal) -> Decimal:
        """In euro, for a loss above the threshold."""
        return rules[self.rate] * (rules[self.constant] * (loss - rules[THRESHOLD])).exp()


def _category(name: str, title: str) -> Category:
    citation = "tables 2.2 and 2.3; the formula and the detection are assumed"
    charge = system_charge(f"TRIP_{name.upper()}", title, "MW", citation)
    return Category(
        charge, *(Parameter(f"trips.{name}.{key}") for key in ("mw_per_second", "constant", "rate"))
    )


DIRECT = _category("direct", "Direct trip")
FAST = _category("fast", "Fast wind-down")
SLOW = _category("slow", "Slow wind-down")

CATEGORIES: Sequence[Category] = (DIRECT, FAST, SLOW)
