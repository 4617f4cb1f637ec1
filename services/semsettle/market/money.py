"""Decimal arithmetic, and the one rounding that a line gets."""

from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal
from itertools import repeat

ZERO = Decimal(0)
ONE = Decimal(1)

ARITHMETIC = Context(prec=38, rounding=ROUND_HALF_EVEN)
"""Every rule runs in this context, whatever the calling program has set."""

_CENT = Decimal("0.01")
_THOUSANDTH = Decimal("0.001")
_round = Context(prec=38, rounding=ROUND_HALF_UP).quantize

# A ramp's energy can be a recurring decimal that a price turns into exactly half a cent. Dropping the
# last twelve digits of noise first lets that half cent round as it would in exact arithmetic.
_without_noise = Context(prec=26, rounding=ROUND_HALF_EVEN).plus


def amount_text(amount: Decimal) -> str:
    return amount_texts((amount,))[0]


def quantity_text(quantity: Decimal) -> str:
    return quantity_texts((quantity,))[0]


def amount_texts(amounts: Iterable[Decimal]) -> list[str]:
    """To the cent, half away from zero."""
    return _rounded(amounts, _CENT, "0.00")


def quantity_texts(quantities: Iterable[Decimal]) -> list[str]:
    """To three places, half away from zero."""
    return _rounded(quantities, _THOUSANDTH, "0.000")


def _rounded(numbers: Iterable[Decimal], place: Decimal, zero: str) -> list[str]:
    texts = list(map(Decimal.__str__, map(_round, map(_without_noise, numbers), repeat(place))))
    minus_zero = "-" + zero
    return [zero if text == minus_zero else text for text in texts] if minus_zero in texts else texts


def number_text(number: Decimal) -> str:
    """A number inside a formula: whole if it ends within eight places, else cut there and marked."""
    exact = _without_noise(number)
    shown = exact.quantize(Decimal("1e-8"), context=Context(prec=80))
    text = f"{shown:f}".rstrip("0").rstrip(".") if shown else "0"
    return text if shown == exact else f"{text}…"
