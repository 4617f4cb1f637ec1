"""Money as bills write it: `€200.00`, `1.00-`, `1.00 CR`, `(1.00)`, and `-` for nothing."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from semsettle.gateway.bills.form import BILL
from semsettle.gateway.grids import Grid
from semsettle.gateway.numerals import Numerals, proved_mark
from semsettle.market.checks import outside

CURRENCY_SIGNS = {"EUR": "€|EUR", "GBP": "£|GBP|STG"}
CREDIT = r"(?i)CR\.?\s*$"

_DOMAIN = BILL.domains["amount"]
_CURRENCY = re.compile(rf"\s*(?:{'|'.join(CURRENCY_SIGNS.values())})\s*", re.IGNORECASE)
_SIGN_AFTER = re.compile(r"([^-−–+(].*?)\s*(?:([-−–]|CR\.?)|DR\.?)", re.IGNORECASE)
_USUAL = r"^(?:(?:-?[€£]?|[€£]-)[0-9]{1,12}(?:\.[0-9]{1,18})?)?$"
_NOTHING = ("-", "–", "—")
_NAMES = {
    **dict.fromkeys(("€", "EURO", "EUROS"), "EUR"),
    **dict.fromkeys(("£", "STG", "STERLING", "POUND", "POUNDS"), "GBP"),
}


def numerals_of(grid: Grid, positions: Sequence[int]) -> Numerals:
    """A table's way with the amounts in these columns."""

    def columns() -> Iterator[pl.Series]:
        return (piece.column(position) for piece in grid.pieces() for position in positions)

    marks = {"."}
    if grid.delimiter == ";" or any(column.str.contains(",").any() for column in columns()):
        # Which mark a number proves depends on where its digits are, and on whether they are zeros.
        shapes = {shape for column in columns() for shape in column.str.replace_all("[1-9]", "1").unique()}
        marks = {proved_mark(_bare(shape), _DOMAIN) for shape in shapes}
    return Numerals(marks - {""}, grid.delimiter, grid.decimal)


def plain_at_sight(numerals: Numerals, texts: pl.Series) -> pl.Series:
    """Blanks, and the usual amounts, which need only lose a currency sign. Null for the others."""
    usual = texts.str.contains(_USUAL if numerals.point_is_decimal else "^$")
    return pl.select(pl.when(usual).then(texts.str.replace("[€£]", ""))).to_series()


def plain_amount(numerals: Numerals, text: str) -> str:
    """Raises ValueError with the cause."""
    bare = _bare(text)
    if "$" in text or "USD" in text:
        raise ValueError(f"{text[:40]!r} is not an amount of euro or pounds")
    try:
        number = numerals.plain(bare)
    except ValueError as error:
        raise ValueError(str(error).replace(repr(bare[:40]), repr(text[:40]), 1)) from None
    if cause := outside(_DOMAIN, number):
        raise ValueError(cause)
    return number


def currency_code(text: str) -> str:
    if not re.fullmatch("[A-Z]{3}", code := _NAMES.get(text.upper(), text.upper())):
        raise ValueError(f"{text[:40]!r} is not a currency, such as EUR or GBP")
    return code


def _bare(text: str) -> str:
    """Without its currency, and with its sign in front."""
    text = _CURRENCY.sub("", text, count=1).strip()
    if text in _NOTHING:
        return "0"
    if signed := _SIGN_AFTER.fullmatch(text):
        return f"-{signed[1]}" if signed[2] else signed[1]
    return text
