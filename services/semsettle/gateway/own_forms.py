"""The product's own forms. Each is its kind's columns, so a new kind of fact brings its form with it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from semsettle.gateway import times
from semsettle.gateway.cells import Cells
from semsettle.gateway.drafts import Draft
from semsettle.gateway.layouts import TEXT, TIME, Layout
from semsettle.market import kinds
from semsettle.market.columns import Column, Domain, Form
from semsettle.market.kinds import Kind

REVISION_COLUMNS = {"recorded": TIME, "withdrawn": Domain(Form.FLAG)}

_WITHOUT_A_FORM: tuple[Kind[Any], ...] = (kinds.LISTING, kinds.DAY_OPENED, kinds.OVERLAY)


def _form_columns(kind: Kind[Any]) -> list[Column]:
    return [column for column in kind.columns if column.name != "from_semo"]


def _layout(kind: Kind[Any]) -> Layout:
    unit = {} if kind.market_wide else {"unit": TEXT}
    columns = _form_columns(kind)
    return Layout(
        kind.name,
        required=unit | {column.header: column.domain for column in columns if column.required},
        optional={column.header: column.domain for column in columns if not column.required}
        | REVISION_COLUMNS,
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
    for column in _form_columns(kind):
        if column.header in cells:
            columns[column.name] = _values(cells, column)
    if "recorded" in cells:
        columns["recorded"] = cells.parsed("recorded", times.microseconds, pl.Int64)
    if "withdrawn" in cells:
        columns["withdrawn"] = cells["withdrawn"].fill_null(value=False)
    yield Draft(kind, pl.DataFrame(columns))


def _values(cells: Cells, column: Column) -> pl.Series:
    if column.name == "forward_month":
        return cells.parsed(column.header, times.month, pl.String, "")
    values = cells[column.header]
    return values if column.blank in (None, "") else values.fill_null(column.blank)


OWN_FORMS = {name: _layout(kind) for name, kind in kinds.KINDS.items() if kind not in _WITHOUT_A_FORM}
