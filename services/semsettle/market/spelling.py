"""Near misses of the names that people type."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from semsettle.market.errors import NotFoundError

_PUNCTUATION = re.compile(r"[\W_]+")
_NEAR = 0.7
_MOST_SUGGESTED = 3


def did_you_mean(typed: str, names: Iterable[str]) -> str:
    """Such as `; did you mean PT_400021?`, or nothing. Give only the names that the reader may see."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(names) - {typed}):
        spellings.setdefault(_bare(name), []).append(name)
    nearest = get_close_matches(_bare(typed), spellings, n=1, cutoff=_NEAR)
    return f"; did you mean {' or '.join(spellings[nearest[0]][:_MOST_SUGGESTED])}?" if nearest else ""


def known(what: str, typed: str, names: Iterable[str]) -> str:
    """The name, if it is exactly one of these."""
    if typed not in (names := set(names)):
        raise NotFoundError(f"there is no {what} {typed!r}{did_you_mean(typed, names)}")
    return typed


def _bare(name: str) -> str:
    return _PUNCTUATION.sub("", name[:200]).casefold()
