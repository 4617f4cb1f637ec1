"""The product's own forms. Each is its kind's columns, so a new kind of fact brings its form with it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from semsettle.gateway import times
from semsettle.gateway.cells import Cells
from semsettle.gateway.layouts import TEXT, TIME, Draft, Layout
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
    )


def _drafts(kind: Kind[Any], cells: Cells) -> Iterator[Draft]:
    given = [column for column in _form_columns(kind) if column.header in cells]
    yield Draft(
        kind,
        units=() if kind.market_wide else cells["unit"],
        rows=cells.grid.rows,
        columns={column.name: _values(cells, column) for column in given},
        recorded=cells.parsed("recorded", times.microseconds) if "recorded" in cells else (),
        withdrawn=list(map(bool, cells["withdrawn"])) if "withdrawn" in cells else (),
    )


def _values(cells: Cells, column: Column) -> Sequence[Any]:
    if column.name == "forward_month":
        return cells.parsed(column.header, times.month, "")
    values = cells[column.header]
    if column.blank in (None, ""):
        return values
    return [column.blank if value is None else value for value in values]


OWN_FORMS = {name: _layout(kind) for name, kind in kinds.KINDS.items() if kind not in _WITHOUT_A_FORM}
