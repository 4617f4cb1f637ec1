"""The layouts of the product's own forms."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from semsettle.gateway import times
from semsettle.gateway.cells import Cells
from semsettle.gateway.drafts import Draft
from semsettle.gateway.forms import KINDS_WITH_A_FORM, form_columns, optional_in, required_in
from semsettle.gateway.layouts import Layout
from semsettle.market.columns import Column
from semsettle.market.kinds import NOTIFICATION, Kind


def _layout(kind: Kind[Any]) -> Layout:
    return Layout(
        kind.name,
        required=required_in(kind),
        optional=optional_in(kind),
        drafts=partial(_drafts, kind),
        # A `price` beside a unit is that unit's own, and must never pass for the market's.
        unless=("unit",) if kind.market_wide else (),
        bound=("unit", kind.columns[0].header, "recorded") if kind.steps else (),
        unit="" if kind.market_wide else "unit",
    )


def _drafts(kind: Kind[Any], cells: Cells) -> Iterator[Draft]:
    columns = {"row": cells.rows}
    if not kind.market_wide:
        columns["unit"] = cells["unit"]
    for column in form_columns(kind):
        if column.header in cells:
            columns[column.name] = _values(cells, column)
    if "recorded" in cells:
        columns["recorded"] = cells.microseconds("recorded")
    if "withdrawn" in cells:
        columns["withdrawn"] = cells["withdrawn"].fill_null(value=False)
        if kind is NOTIFICATION:
            # Its schema has no blank `end`, and that of a withdrawal is never read.
            ends = columns["end"]
            columns["end"] = columns["start"].zip_with(columns["withdrawn"] & ends.is_null(), ends)
    yield Draft(kind, pl.DataFrame(columns))


def _values(cells: Cells, column: Column) -> pl.Series:
    if column.name == "forward_month":
        return cells.parsed(column.header, times.month, pl.String, "")
    values = cells[column.header]
    return values if column.blank in (None, "") else values.fill_null(column.blank)


OWN_FORMS = {name: _layout(kind) for name, kind in KINDS_WITH_A_FORM.items()}
