"""What happens to every line after its formula: it is left out at zero, and converted to pounds."""

from collections.abc import Callable
from decimal import Decimal

from semsettle.engine.expressions import Step, let
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.numbers import Flag

_HALF_A_THOUSANDTH = Decimal("0.0005")
_HALF_A_CENT = Decimal("0.005")
_LARGEST_AMOUNT = Decimal(10) ** 12


@formula("A unit in Northern Ireland is settled in pounds; the unrounded amount is converted")
def in_pounds(*, euro: X, eur_gbp: X) -> Step:
    return let("pounds", euro * eur_gbp, "GBP")


def is_due(quantity: N, euro: N | None) -> Flag:
    """A line that is pending always is. One that rounds to nothing is not."""
    due = quantity.absent | quantity.size_is(">=", _HALF_A_THOUSANDTH)
    return due if euro is None else due | euro.absent | euro.size_is(">=", _HALF_A_CENT)


def amount_of(quantity: N, euro: N, converted: Flag, exchange_rate: Callable[[], N] | None) -> N:
    """In the unit's currency. A line that is pending anyway does not ask for a rate."""
    too_large = euro.size_is(">=", _LARGEST_AMOUNT)
    euro = euro.needing(quantity).withheld("the amount is too large to be plausible", too_large)
    if exchange_rate is None:
        return euro
    return euro.replaced(converted & euro.known, in_pounds(euro=euro, eur_gbp=exchange_rate()))
