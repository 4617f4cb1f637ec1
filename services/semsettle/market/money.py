"""Decimal arithmetic, and the one rounding that a line gets."""

from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal

ZERO = Decimal(0)
ONE = Decimal(1)

ARITHMETIC = Context(prec=38, rounding=ROUND_HALF_EVEN)
"""Every rule runs in this context, whatever the calling program has set."""

_CENT = Decimal("0.01")
_THOUSANDTH = Decimal("0.001")
_round = Context(prec=38, rounding=ROUND_HALF_UP).quantize

# A ramp's energy can be a recurring decimal that a price turns into exactly half a cent. Dropping the
# last twelve digits of noise first lets that half cent round as it would in exact arithmetic.
without_noise = Context(prec=26, rounding=ROUND_HALF_EVEN).plus


def amount_text(amount: Decimal) -> str:
    """To the cent, half away from zero."""
    return _rounded(amount, _CENT)


def quantity_text(quantity: Decimal) -> str:
    """To three places, half away from zero."""
    return _rounded(quantity, _THOUSANDTH)


def _rounded(number: Decimal, place: Decimal) -> str:
    rounded = _round(without_noise(number), place)
    return str(rounded or rounded.copy_abs())


def number_text(number: Decimal) -> str:
    """A number inside a formula: whole if it ends within eight places, else cut there and marked."""
    exact = without_noise(number)
    shown = exact.quantize(Decimal("1e-8"), context=Context(prec=80))
    text = f"{shown:f}".rstrip("0").rstrip(".") if shown else "0"
    return text if shown == exact else f"{text}…"
