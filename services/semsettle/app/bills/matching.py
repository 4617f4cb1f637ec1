"""A bill against our lines. Pure, and in columns of exact decimals."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import polars as pl

from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.comparisons import (
    DIFFERING,
    MATCHED,
    MISSING,
    UNCHECKED,
    UNEXPECTED,
    VERDICT,
    Comparison,
    Comparisons,
)
from semsettle.charges import uncovered
from semsettle.charges.catalogue import CHARGES, MONEY
from semsettle.gateway.bills.bill import AMOUNT, Bill
from semsettle.market.lines import ESTIMATED, OK, PENDING, Row
from semsettle.market.periods import ALL_TIME, IRELAND, PERIOD, Span

LINE = ("unit", "charge", "start")
_HOLDER = ("account", "currency")
_STATUS = pl.Enum([OK, ESTIMATED, PENDING])
_NOT_COVERED = pl.col("charge").str.contains(uncovered.CODES)
_LINES_AT_ONCE = 50_000


class Sides(NamedTuple):
    """The lines in scope, in the columns of `Bill.lines`. Ours also have their `status` and `note`."""

    ours: pl.DataFrame
    theirs: pl.DataFrame


def matched(bill: Bill, rows: Iterable[Row], matching: Matching, days: Span = ALL_TIME) -> Comparisons:
    """`rows` are ours for `days`, in any order. A bill's line of another day is unchecked."""
    return compared(sides(bill, rows, matching), matching, days)


def sides(bill: Bill, rows: Iterable[Row], matching: Matching) -> Sides:
    ours = pl.concat(frame.filter(_in_scope(matching)) for frame in _frames(rows))
    theirs = bill.lines.filter(_in_scope(matching))
    return Sides(ours, theirs.with_columns(-pl.col("amount")) if matching.flip_signs else theirs)


def our_lines(rows: Iterable[Row]) -> pl.DataFrame:
    """Those that have an amount or wait for one, as in `Sides`."""
    return pl.concat(_frames(rows))


def compared(both: Sides, matching: Matching, days: Span) -> Comparisons:
    judged = (_judged(_paired(parcel, matching.by), matching, days) for parcel in _parcels(both))
    found = pl.concat(frame.sort(*LINE, *_HOLDER) for frame in judged)
    verdict, size = pl.col("verdict"), pl.coalesce("difference", "theirs").abs().fill_null(0)
    order = found.select(pl.arg_sort_by(verdict == MATCHED, verdict == UNCHECKED, -size, maintain_order=True))
    # A column at a time, so that the whole is never held twice.
    columns = [found.drop_in_place(name).gather(order.to_series()) for name in Comparison._fields]
    return Comparisons(pl.DataFrame(columns))


def slot(by: By) -> pl.Expr:
    """The `start` under which a line is compared."""
    start = pl.col("start")
    if by is By.DAY:
        return local_time().dt.truncate("1d").dt.epoch("s")
    return start - start % PERIOD if by is By.PERIOD else start


def local_time() -> pl.Expr:
    return pl.from_epoch("start").dt.replace_time_zone("UTC").dt.convert_time_zone(IRELAND.key)


def is_checkable(days: Span) -> pl.Expr:
    return _within(days) & ~_NOT_COVERED


def is_tolerated(difference: pl.Expr, matching: Matching) -> pl.Expr:
    return difference.abs() <= pl.lit(f"{matching.tolerance:.18f}").cast(AMOUNT)


def _frames(rows: Iterable[Row]) -> Iterator[pl.DataFrame]:
    """At least one, even if it is empty."""
    money = (row for row in rows if row.amount or (row.status == PENDING and row.charge in MONEY))
    while True:
        some = list(islice(money, _LINES_AT_ONCE))
        columns = list(zip(*some, strict=True))
        yield pl.DataFrame(columns, dict.fromkeys(Row._fields, pl.String), orient="col").select(
            "unit",
            "charge",
            pl.col("start").str.to_datetime("%Y-%m-%dT%H:%M:%SZ").dt.epoch("s"),
            pl.col("amount").replace("", None).cast(AMOUNT),
            *_HOLDER,
            pl.col("status").cast(_STATUS),
            "note",
        )
        if len(some) < _LINES_AT_ONCE:
            return


def _parcels(both: Sides) -> Iterator[Sides]:
    """Some units at a time and in order, so that the memory for joining does not grow with the bill."""
    counts = pl.concat(side["unit"] for side in both).value_counts().sort("unit")
    numbers = counts["count"].cum_sum() // (2 * _LINES_AT_ONCE)
    ours, theirs = (
        side["unit"].replace_strict(counts["unit"], numbers, return_dtype=pl.UInt32) for side in both
    )
    for number in sorted({0, *numbers.unique()}):
        yield Sides(both.ours.filter(ours == number), both.theirs.filter(theirs == number))


def _in_scope(matching: Matching) -> pl.Expr:
    wanted = _within(matching.days)
    for column, names in (("unit", matching.units), ("charge", matching.charges)):
        if names:
            wanted &= pl.col(column).is_in(names)
    return wanted


def _within(days: Span) -> pl.Expr:
    """A line with no time lies outside no days."""
    return pl.col("start").is_between(*days.instants, closed="left").fill_null(value=True)


def _paired(both: Sides, by: By) -> pl.DataFrame:
    """A row for each line, account and currency. Where the bill does not give those two, they are ours."""
    ours, theirs = (side.with_columns(slot(by)) for side in both)
    usual = ours.group_by(LINE).agg(pl.col(_HOLDER).first().name.prefix("our_"))
    theirs = theirs.join(usual, LINE, "left")
    if by is not By.LINE:
        # A total that names no account is for the whole period or day, even if the unit was sold in it.
        whole = theirs.filter(pl.col("account") == "").select(*LINE, "our_account").unique()
        ours = ours.join(whole, LINE, "left").with_columns(account=pl.coalesce("our_account", "account"))
    theirs = theirs.with_columns(
        pl.coalesce(pl.col(name).replace("", None), f"our_{name}", pl.lit("")) for name in _HOLDER
    )
    key = (*LINE, *_HOLDER)
    worst_first = ours.sort("status", descending=True, maintain_order=True)
    our_sums = worst_first.group_by(key).agg(pl.col("status", "note").first(), ours=pl.col("amount").sum())
    their_sums = theirs.group_by(key).agg(theirs=pl.col("amount").sum())
    return our_sums.join(their_sums, key, "full", coalesce=True)


def _judged(pairs: pl.DataFrame, matching: Matching, days: Span) -> pl.DataFrame:
    ours, theirs, charge = pl.col("ours"), pl.col("theirs"), pl.col("charge")
    pending = pl.col("status").eq_missing(PENDING)
    unchecked = pending | ~is_checkable(days)
    difference = theirs.fill_null(0) - ours.fill_null(0)
    verdict = _first_of(
        (unchecked, UNCHECKED),
        (is_tolerated(difference, matching), MATCHED),
        (theirs.is_null(), MISSING),
        (ours.is_null(), UNEXPECTED),
        (pl.lit(value=True), DIFFERING),
    )
    cause = _first_of(
        (_NOT_COVERED, "we do not cover this charge"),
        (~_within(days), "outside the run's days"),
        (~charge.is_in(list(CHARGES)), "no charge has this code"),
    )
    judged = pairs.with_columns(
        verdict=verdict.cast(VERDICT),
        ours=pl.when(~pending).then(ours),
        difference=pl.when(~unchecked).then(difference),
        status=pl.col("status").cast(pl.String).fill_null(""),
        note=pl.coalesce("note", cause, pl.lit("")),
    )
    return _with_other_holders(judged).with_columns(diagnosis=pl.lit("")).select(Comparison._fields)


def _first_of(*cases: tuple[pl.Expr, str]) -> pl.Expr:
    return pl.coalesce(pl.when(test).then(pl.lit(text)) for test, text in cases)


def _with_other_holders(judged: pl.DataFrame) -> pl.DataFrame:
    """A line billed to another account, or in another currency, is two differences that name each other."""
    others: Sequence[pl.DataFrame] = [
        judged.filter(pl.col("verdict") == verdict)
        .select(
            *LINE,
            verdict=pl.lit(told, VERDICT),
            other=pl.format(f"{whose} this line for {{}} in {{}}", *_HOLDER),
        )
        .unique(LINE, maintain_order=True)
        for verdict, told, whose in ((UNEXPECTED, MISSING, "the bill has"), (MISSING, UNEXPECTED, "we have"))
    ]
    notes = pl.concat_str("other", pl.col("note").replace("", None), separator="; ", ignore_nulls=True)
    return judged.join(pl.concat(others), [*LINE, "verdict"], "left").with_columns(note=notes)
