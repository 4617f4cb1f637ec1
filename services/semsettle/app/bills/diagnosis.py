"""Why little matches, where a simple cause fits.

Each cause is tried by undoing it and counting the bill's amounts that then equal ours. Zeros prove nothing.
"""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice, product
from operator import attrgetter
from typing import NamedTuple

import polars as pl

from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.matching import LINE, Sides, is_checkable, is_tolerated, local_time, slot
from semsettle.app.bills.scopes import scope_hint
from semsettle.market.lines import PENDING
from semsettle.market.periods import MINUTE, Span

_MOST_TRIED = 20_000
_MOST_CODES = 20
_FEWEST_FOR_A_NAME = 10
"""Fewer lines than these are as likely to be billed to the wrong account."""
_SUMMER = 1
"""Among the shifts: an hour later, but only in summer time."""
_SHIFTS = (0, -30, _SUMMER, 30, 60, -60)
_TIMES = {
    -30: "half an hour late, as the ends of periods would be: give `start` `ends = true` in a mapping, or",
    _SUMMER: 'an hour early in summer, as UTC read as Irish time would be: give a mapping `zone = "UTC"`',
    30: "half an hour early: give a mapping",
    60: "an hour early: give a mapping",
    -60: 'an hour late: give a mapping `zone = "CET"` if they are Central European, or',
}
_TOTALS = {
    By.PERIOD: "The bill seems to put events at the start of their half hour: give --by period.",
    By.DAY: "The bill seems to hold daily totals: give --by day.",
}


class _Trial(NamedTuple):
    """One way of reading the bill, and how many of its amounts are then ours."""

    by: By
    shift: int
    flip: bool
    codes: Mapping[str, str]
    hits: int


def hints(both: Sides, matching: Matching, days: Span) -> list[str]:
    ours, theirs = _some_of(both, days)
    billed = _totals(theirs, matching.by)
    equal = _equal(_totals(ours, matching.by), billed, matching)
    hits = equal.filter(~pl.col("flip"), pl.col("charge") == pl.col("our_charge")).height
    fitting = (trial for trial in _trials(ours, theirs, matching) if _explains(trial, hits, billed.height))
    # Of equals the first is the simplest.
    if best := max(fitting, key=attrgetter("hits"), default=None):
        return list(_told(best, matching))
    if 2 * hits >= billed.height > 0:
        return list(filter(None, (_accounts_hint(both), scope_hint(both, days))))
    return []


def _some_of(both: Sides, days: Span) -> Sides:
    """The amounts of as many whole units as can be tried quickly."""
    theirs = both.theirs.filter(is_checkable(days), pl.col("amount") != 0)
    theirs = theirs.join(both.ours.filter(status=PENDING), LINE, "anti")
    counts = theirs.group_by("unit").len().sort("unit")
    units = counts.filter(pl.col("len").cum_sum() - pl.col("len") < _MOST_TRIED)["unit"].implode()
    ours = both.ours.filter(pl.col("amount") != 0)
    return Sides(
        *(side.filter(pl.col("unit").is_in(units)).select(*LINE, "amount") for side in (ours, theirs))
    )


def _trials(ours: pl.DataFrame, theirs: pl.DataFrame, matching: Matching) -> Iterator[_Trial]:
    coarser = list(By)[list(By).index(matching.by) :]
    our_totals = {by: _totals(ours, by) for by in coarser}
    lines = _totals(theirs, matching.by).height
    for shift, by in product(_SHIFTS, coarser):
        their_totals = _totals(theirs.with_columns(_shifted(shift)), by)
        # A bill of totals has no two lines to add up.
        if by is matching.by or their_totals.height == lines:
            equal = _equal(our_totals[by], their_totals, matching)
            for flip in (False, True):
                yield _Trial(by, shift, flip, *_codes(equal.filter(flip=flip), their_totals))


def _shifted(shift: int) -> pl.Expr:
    if shift == _SUMMER:
        return local_time().dt.replace_time_zone(None).dt.epoch("s")
    return pl.col("start") + shift * MINUTE


def _totals(lines: pl.DataFrame, by: By) -> pl.DataFrame:
    totals = lines.with_columns(slot(by)).group_by(LINE).agg(pl.col("amount").sum())
    return totals.filter(pl.col("amount") != 0)


def _equal(ours: pl.DataFrame, theirs: pl.DataFrame, matching: Matching) -> pl.DataFrame:
    """A row for each two amounts of one size, unit and time, whatever their charges and signs."""
    pairs = theirs.join(ours.rename({"charge": "our_charge", "amount": "ours"}), ["unit", "start"])
    amount, our_amount = pl.col("amount"), pl.col("ours")
    same_size = is_tolerated(amount.abs() - our_amount.abs(), matching)
    return pairs.filter(same_size).select("charge", "our_charge", flip=(amount > 0) != (our_amount > 0))


def _codes(equal: pl.DataFrame, theirs: pl.DataFrame) -> tuple[dict[str, str], int]:
    """Each of their codes whose amounts are mostly another charge's, and the hits when it is read so."""
    votes = equal.group_by("charge", "our_charge").len("hits")
    own = pl.col("charge") == pl.col("our_charge")
    likely = votes.join(theirs.group_by("charge").len(), "charge").filter(
        own | (2 * pl.col("hits") > pl.col("len"))
    )
    best = likely.sort(-pl.col("hits").cast(pl.Int64), ~own, "our_charge").unique("charge", keep="first")
    return dict(best.filter(~own).sort("charge").select("charge", "our_charge").rows()), int(
        best["hits"].sum()
    )


def _explains(trial: _Trial, hits: int, lines: int) -> bool:
    """A cause that touches every line must mend most that fail. One that touches few need only mend some."""
    if trial.hits <= hits or 2 * trial.hits < lines:
        return False
    return 2 * (trial.hits - hits) >= lines - hits or not (trial.shift or trial.flip)


def _told(trial: _Trial, matching: Matching) -> Iterator[str]:
    if trial.flip:
        mend = "leave out --flip-signs" if matching.flip_signs else "give --flip-signs"
        yield f"The bill's amounts seem to have the other sign: {mend}."
    if trial.shift:
        key = "" if trial.shift == _SUMMER else f" `shift_minutes = {trial.shift}`"
        yield f"The bill's times seem to be {_TIMES[trial.shift]}{key}."
    if trial.codes:
        yield f"The bill seems to have its own charge codes: {_code_lines('charge', trial.codes)}."
    if trial.by is not matching.by:
        yield _TOTALS[trial.by]


def _accounts_hint(both: Sides) -> str:
    """Of names that we do not have, each of which stands for just one of our accounts."""
    ours = both.ours.select("unit", ours="account").unique()
    foreign = both.theirs.select("unit", "account").unique()
    foreign = foreign.filter(~pl.col("account").is_in(["", *ours["ours"]]))
    pairs = foreign.join(ours, "unit").select("account", "ours").unique().sort("account")
    names = dict(pairs.filter(pl.col("account").is_unique()).rows())
    if (
        not names
        or both.theirs.height < _FEWEST_FOR_A_NAME
        or both.theirs["account"].is_in(ours["ours"].implode()).any()
    ):
        return ""
    mend = _code_lines("account", names)
    return f"The bill names none of our accounts. If it only calls them otherwise, {mend}."


def _code_lines(column: str, codes: Mapping[str, str]) -> str:
    quoted = partial(json.dumps, ensure_ascii=False)
    lines = (f"`{quoted(theirs)} = {quoted(ours)}`" for theirs, ours in islice(codes.items(), _MOST_CODES))
    return f"give a mapping {', '.join(lines)} under [codes.{column}]"
