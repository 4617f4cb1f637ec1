"""A period's row of import and its row of export, made into one read."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import cast

import polars as pl

from semsettle.gateway.cells import Cells
from semsettle.gateway.composing import ComposedCells
from semsettle.gateway.drafts import Draft
from semsettle.gateway.layouts import Layout
from semsettle.gateway.measures import EXACT, exact_text


def netted(layout: Layout) -> Layout:
    """The same layout, unless it is of reads with a `direction`."""
    header = "metered_mwh"
    if header not in layout.recipes or not layout.recipes[header].direction:
        return layout
    bound = ("unit", "start", "recorded")
    return replace(layout, drafts=partial(_drafts, layout, header), bound=bound, whole_units=True)


def _drafts(layout: Layout, header: str, cells: Cells) -> Iterator[Draft]:
    directions = cast(ComposedCells, cells).directions(header).to_list()
    for draft in layout.drafts(cells):
        frame, values, rows = draft.frame, draft.frame[header].to_list(), draft.frame["row"].to_list()
        periods = defaultdict(list)
        identity = [name for name in ("unit", *draft.kind.identity, "recorded") if name in frame]
        for index, key in enumerate(frame.select(identity).iter_rows()):
            periods[key].append(index)
        ways = set(zip(frame["unit"], directions, strict=True))
        kept = [True] * frame.height
        for (unit, *_), indexes in periods.items():
            first, last = indexes[0], indexes[-1]
            if len(indexes) == 1:
                if (unit, 1) in ways and (unit, -1) in ways:
                    cells.warn(rows[first], "has no row for the other direction, which was taken as zero")
            elif len(indexes) > 2 or directions[first] == directions[last]:
                cells.refuse(
                    rows[last], header, f"row {rows[first]} is of the same unit, period and direction"
                )
            elif values[first] and values[last]:
                values[last] = exact_text(EXACT.add(Decimal(values[first]), Decimal(values[last])))
                kept[first] = False
        yield draft.having(**{header: pl.Series(values, dtype=pl.String)}).keeping(
            pl.Series(kept, dtype=pl.Boolean)
        )
