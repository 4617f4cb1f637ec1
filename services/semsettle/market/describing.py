"""A fact in words."""

from typing import Any

from semsettle.market.columns import Column, Form
from semsettle.market.kinds import Kind
from semsettle.market.periods import day_of, utc_text


def described(kind: Kind[Any], fact: Any) -> tuple[str, str]:
    """The columns that its versions share, and the rest. A withdrawal need not have the rest."""
    identity: list[str] = []
    values: list[str] = []
    for column, value in zip(kind.columns, fact, strict=True):
        if value not in (None, "") and (column.required or value != column.default):
            named = column.name in (*kind.identity, kind.steps)
            (identity if named else values).append(f"{column.header}={_shown(column, value)}")
    return " ".join(identity), " ".join(values)


def _shown(column: Column, value: Any) -> str:
    if column.domain.form is Form.TIME:
        return str(day_of(value)) if column.domain.midnight else utc_text(value)
    if column.domain.form is Form.NUMBER:
        return f"{value:f}"
    return "yes" if value is True else str(value)
