"""The three kinds of trip, and what each costs."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.system_charges.levy import rate_of, system_charge
from semsettle.engine.charge import Charge
from semsettle.engine.expressions import Step, exp, let
from semsettle.engine.formulas import X, formula
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Term, parameter_term
from semsettle.market.rulebook import Parameter

THRESHOLD = Parameter[Decimal]("trips.threshold_mw")


@formula("Other System Charges consultation 2011/12, tables 2.2 and 2.3 (the form is assumed)")
def trip_charge(*, loss: X, rate: X, constant: X, threshold: X) -> Step:
    return let("TRIP", -rate * exp(constant * (loss - threshold)), "EUR")


class Category(NamedTuple):
    charge: Charge
    speed: Parameter[Decimal]
    constant: Parameter[Decimal]
    rate: Parameter[Decimal]

    def amount(self, sheet: Sheet, loss: Term) -> Term:
        """For a loss above the threshold."""
        constant, threshold = (parameter_term(sheet.rules, own) for own in (self.constant, THRESHOLD))
        amount = trip_charge(
            loss=loss, rate=rate_of(sheet, self.rate), constant=constant, threshold=threshold
        )
        return amount.named(self.charge.name)


def _category(name: str, title: str, how: str) -> Category:
    citation = "tables 2.2 and 2.3; the formula and the detection are assumed"
    meaning = f"The unit pays the system operator for losing output {how}; the quantity is the MW lost."
    charge = system_charge(f"TRIP_{name.upper()}", title, "MW", citation, meaning)
    return Category(
        charge, *(Parameter(f"trips.{name}.{key}") for key in ("mw_per_second", "constant", "rate"))
    )


DIRECT = _category("direct", "Direct trip", "all at once, in a trip")
FAST = _category("fast", "Fast wind-down", "in a fast, unplanned wind-down")
SLOW = _category("slow", "Slow wind-down", "in a slow, unplanned wind-down")

CATEGORIES: Sequence[Category] = (DIRECT, FAST, SLOW)
