"""Measures of energy, power and price, and the exact factors between them."""

from decimal import Context, Decimal

from semsettle.gateway.numerals import decimal_text
from semsettle.market.periods import HOUR

ENERGY = {"MWh": Decimal(1), "kWh": Decimal("0.001"), "Wh": Decimal("0.000001"), "GWh": Decimal(1000)}
POWER = {"MW": Decimal(1), "kW": Decimal("0.001"), "GW": Decimal(1000)}
PRICE = {"EUR/MWh": Decimal(1), "EUR/kWh": Decimal(1000), "c/kWh": Decimal(10)}
SHARE = {"fraction": Decimal(1), "%": Decimal("0.01")}
MEASURES = {**ENERGY, **POWER, **PRICE, **SHARE}

EXACT = Context(prec=200)


def factor(given: str, wanted: str, seconds: int | None = None) -> Decimal | None:
    """What turns one measure into another, if anything does. Power is the average over `seconds`."""
    if not given or given == wanted:
        return Decimal(1)
    if given not in MEASURES or wanted not in MEASURES:
        return None
    ratio = MEASURES[given] / MEASURES[wanted]
    if any(given in family and wanted in family for family in (ENERGY, POWER, PRICE, SHARE)):
        return ratio
    if seconds and given in POWER and wanted in ENERGY:
        return ratio * seconds / HOUR
    if seconds and given in ENERGY and wanted in POWER:
        return ratio * HOUR / seconds
    return None


def times(number: str, by: Decimal) -> str:
    """Plain decimal text, in and out."""
    return exact_text(EXACT.multiply(Decimal(number), by))


def exact_text(number: Decimal) -> str:
    return decimal_text(EXACT.normalize(number)) if number else "0"
