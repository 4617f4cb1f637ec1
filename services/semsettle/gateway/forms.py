"""The product's own forms. Each is its kind's columns, so a new kind of fact brings its form with it."""

from typing import Any

from semsettle.market import kinds
from semsettle.market.columns import Column, Domain, Form
from semsettle.market.kinds import Kind

REVISION_COLUMNS = {"recorded": Domain(Form.TIME), "withdrawn": Domain(Form.FLAG)}

_WITHOUT_A_FORM: tuple[Kind[Any], ...] = (kinds.LISTING, *kinds.BOOKKEEPING, kinds.OVERLAY, kinds.MAPPING)
KINDS_WITH_A_FORM = {name: kind for name, kind in kinds.KINDS.items() if kind not in _WITHOUT_A_FORM}


def form_columns(kind: Kind[Any]) -> list[Column]:
    return [column for column in kind.columns if column.name != "from_semo"]


def required_in(kind: Kind[Any]) -> dict[str, Domain]:
    unit = {} if kind.market_wide else {"unit": Domain(Form.TEXT)}
    return unit | {column.header: column.domain for column in form_columns(kind) if _is_needed(kind, column)}


def optional_in(kind: Kind[Any]) -> dict[str, Domain]:
    own = {column.header: column.domain for column in form_columns(kind) if not _is_needed(kind, column)}
    return own | REVISION_COLUMNS


def _is_needed(kind: Kind[Any], column: Column) -> bool:
    """In the header. Either 5-minute price may be blank, but `start` alone does not tell a form."""
    return column.required or kind is kinds.FIVE_MINUTE_PRICE
