"""The scope that a bill seems to have, where it leaves out whole units, charges or days."""

from collections.abc import Iterator, Sequence
from shlex import quote

import polars as pl

from semsettle.app.bills.matching import Sides, is_checkable
from semsettle.market.periods import Span, day_of

_MOST_NAMED = 12
_FEWEST_BEYOND = 2
_SHARE_BEYOND = 0.1
"""Fewer of our lines than these may just be missing."""


def scope_hint(both: Sides, days: Span) -> str:
    """Nothing, if the bill seems to be meant for all of our lines."""
    ours, theirs = both.ours.drop_nulls("amount"), both.theirs.filter(is_checkable(days))
    starts = theirs["start"].drop_nulls().sort()
    units, charges = (theirs[column].unique().sort().to_list() for column in ("unit", "charge"))
    billed = Span(day_of(starts[0]), day_of(starts[-1]))
    enough = max(_FEWEST_BEYOND, _SHARE_BEYOND * ours.height)
    kinds, flags = list[str](), list[str]()
    for kind, within, told in (
        ("units", pl.col("unit").is_in(units), _units(ours, units)),
        ("charges", pl.col("charge").is_in(charges), _repeated("--charge", charges)),
        ("days", is_checkable(billed), [f"--from {billed.first} --to {billed.last}"]),
    ):
        if (beyond := ours.filter(~within).height) >= enough or (kinds and beyond):
            kinds.append(kind)
            flags += told
    if not kinds:
        return ""
    return f"The bill has only some of our {' and '.join(kinds)}. If it is meant to, give {' '.join(flags)}."


def _units(ours: pl.DataFrame, units: Sequence[str]) -> Iterator[str]:
    accounts = ours.filter(pl.col("unit").is_in(units))["account"].unique().to_list()
    held = set(ours.filter(pl.col("account").is_in(accounts))["unit"].unique())
    if len(accounts) == 1 < len(held) and held <= set(units):
        yield f"--account {quote(accounts[0])}"
    else:
        yield from _repeated("--unit", units)


def _repeated(flag: str, names: Sequence[str]) -> Iterator[str]:
    yield from (f"{flag} {quote(name)}" for name in names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        yield f"(and {len(names) - _MOST_NAMED:,} more)"
