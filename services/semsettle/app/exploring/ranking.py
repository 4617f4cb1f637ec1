"""The first lines in any order, from few blocks.

A part's totals say how early any of its lines could come: none is larger than the sum of the positive ones,
for example. Blocks are read in that order, until no other could hold a line that belongs among the first.
"""

from functools import partial
from typing import Any

import polars as pl

from semsettle.app.exploring import frames
from semsettle.app.exploring.ordering import Order
from semsettle.app.exploring.selections import Line, SelectedLines
from semsettle.ledger.statements import LINE_ORDER
from semsettle.market.lines import PENDING
from semsettle.market.periods import day_end, day_start, utc_text
from semsettle.market.totals import cents_text

_BLOCKS_AT_ONCE = 25
_FEW_UNIT_DAYS = 30
_BEYOND_ANY = 10**37


def first_lines(selected: SelectedLines, order: Order, wanted: int) -> list[Line]:
    parts, order = _candidates(selected, order, wanted), order if order.column else Order("unit")
    blocks = (
        parts.select(*frames.PLACE, "charge", bound=_bound(order))
        .sort("bound", "unit", "charge", "day", descending=order.descending, nulls_last=True)
        .unique(frames.PLACE, keep="first", maintain_order=True)
    )
    found: list[Line] = []
    for some in blocks.iter_slices(_BLOCKS_AT_ONCE):
        if len(found) >= wanted:
            found = in_order(found, order)[:wanted]
            last, possible = _rank(order, found[-1]), _earliest_rank(order, some.row(0, named=True))
            if (last > possible) == order.descending:
                break
        found += selected.lines_at(some.select(frames.PLACE).rows())
    return in_order(found, order)[:wanted]


def in_order(lines: list[Line], order: Order) -> list[Line]:
    return sorted(lines, key=partial(_rank, order), reverse=order.descending)


def _candidates(selected: SelectedLines, order: Order, wanted: int) -> pl.DataFrame:
    """In their own order, the first units have all that are wanted."""
    found = [frames.of_rows([])]
    for batch in selected.batches() if order.column else selected.batches(_FEW_UNIT_DAYS):
        found.append(batch)
        if not order.column and (wanted := wanted - int(batch["lines"].sum())) <= 0:
            break
    return pl.concat(found)


def _rank(order: Order, line: Line) -> tuple[Any, ...]:
    return *order.rank(getattr(line, order.column)), *LINE_ORDER(line)


def _earliest_rank(order: Order, part: dict[str, Any]) -> tuple[Any, ...]:
    edge, bound = utc_text((day_end if order.descending else day_start)(part["day"])), part["bound"]
    if bound is None:
        cell = ""
    elif order.numeric:
        cell = cents_text(bound)
    else:
        cell = edge if order.column == "start" else bound
    return *order.rank(cell), part["unit"], part["charge"], edge


def _bound(order: Order) -> pl.Expr:
    """The first value that one of a part's lines could have in that order. Null if none has a value."""
    if not order.numeric:
        return pl.col("day") if order.column == "start" else pl.col(order.column).replace("", None)
    sign = 1 if order.descending else -1
    if order.column == "quantity":
        return pl.repeat(sign * _BEYOND_ANY, pl.len(), dtype=pl.Int128)
    priced = (pl.col("currency") != "") & (pl.col("status") != PENDING)
    posted = priced | (pl.col("previous_gross") > 0)
    known, net, gross = {
        "amount": (priced, pl.col("cents"), "gross"),
        "previous": (posted, pl.col("previous"), "previous_gross"),
        "change": (posted, pl.col("cents") - pl.col("previous"), "change_gross"),
    }[order.column]
    return pl.when(known).then((net + sign * pl.col(gross)) // 2)
