"""What a column's heading says besides its name: `Metered (kWh)` has a measure, and `Start (UTC)` a zone."""

import re
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from semsettle.gateway.measures import ENERGY, POWER
from semsettle.market.columns import Domain, Form

IRISH = "Europe/Dublin"
IN_OWN_CURRENCY = ("award_price", "contract_price")
"""A Northern unit's are in pounds. Every other price is in euro."""

_ZONES = {
    **dict.fromkeys(("utc", "gmt", "z", "zulu"), "UTC"),
    **dict.fromkeys(("local", "irish", "ist", "bst", "dublin"), IRISH),
    **dict.fromkeys(("cet", "cest"), "Europe/Brussels"),
}
_CURRENCIES = {
    **dict.fromkeys(("€", "eur", "euro", "euros", "c", "cent", "cents"), "EUR"),
    **dict.fromkeys(("£", "gbp", "stg", "sterling", "pound", "pounds", "pence"), "GBP"),
    **dict.fromkeys(("$", "usd", "dollar", "dollars"), "USD"),
}
_CENTS = {"c", "cent", "cents"}
_AMOUNTS = {measure.lower(): measure for measure in (*ENERGY, *POWER)}
_PERCENT = {"%", "percent", "pct"}
_ASIDES = {"in", "per", "of", "the", "avg", "average", "mean"}
_PATTERN = re.compile(r"dd.mm.yy(?:yy)?|yyyy.mm.dd|hh:?mm(?::?ss)?|\b1 ?- ?(?:48|50)\b", re.IGNORECASE)
_JOINED = re.compile(r"(?<=[a-zA-Z]{2})((?i:[km]wh?|gwh|utc)|GMT|EUR|GBP)\b")
_PARTED = re.compile(r"\b([kmg]) (wh)\b", re.IGNORECASE)
_WORD = re.compile(r"[€£$%]|[^\W_]+")


class Heading(NamedTuple):
    """`stem` is the plain name without the rest. What the heading does not say is empty."""

    stem: str
    measure: str
    zone: str
    currency: str


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    text = _PARTED.sub(r"\1\2", _PATTERN.sub(" ", normalize("NFKC", header)))
    words = _WORD.findall(_JOINED.sub(r" \1", text).casefold())
    stem = (word for word in words if not any(word in said for said in _SAID))
    zones = [_ZONES[word] for word in words if word in _ZONES]
    currencies = [_CURRENCIES[word] for word in words if word in _CURRENCIES]
    currency = max(currencies, key=lambda code: code != "EUR", default="")
    measure = next((_AMOUNTS[word] for word in words if word in _AMOUNTS), "")
    if measure and (currency or "price" in words):
        measure = f"{'c' if _CENTS.intersection(words) else 'EUR'}/{measure}"
    elif _CENTS.intersection(words):
        measure = "c"
    elif _PERCENT.intersection(words):
        measure = "%"
    # `GMT/BST` is the clock on the wall.
    return Heading("".join(stem), measure, IRISH if IRISH in zones else next(iter(zones), ""), currency)


def measure_of(header: str, domain: Domain) -> str:
    """That of a column of one of the product's own forms."""
    if domain.form is not Form.NUMBER:
        return ""
    if header.lower().endswith("price"):
        return "EUR/MWh"
    return heading(header).measure or ("fraction" if 0 < domain.highest <= 2 else "")


_SAID = (_ZONES, _CURRENCIES, _AMOUNTS, _PERCENT, _ASIDES)
