"""A fact as an explanation cites it."""

from typing import Any, NamedTuple

from semsettle.market.columns import Column, Form
from semsettle.market.kinds import Series
from semsettle.market.periods import day_of, utc_text
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import Origin


class Evidence(NamedTuple):
    """A fact that a line rests on. `identity` is the columns that its versions share; `values` the rest."""

    kind: str
    identity: str
    values: str
    version: int
    origin: Origin
    series: Series[Any]
    fact: Any


def evidence(facts: UnitFacts, series: Series[Any], fact: Any) -> Evidence:
    origin, version = facts.provenance(series, fact)
    identity: list[str] = []
    values: list[str] = []
    for column, value in zip(series.kind.columns, fact, strict=True):
        if column.required or value != column.default:
            named = column.name in (*series.kind.identity, series.kind.steps)
            (identity if named else values).append(f"{column.header}={_shown(column, value)}")
    return Evidence(series.kind.name, " ".join(identity), " ".join(values), version, origin, series, fact)


def _shown(column: Column, value: Any) -> str:
    if column.domain.form is Form.TIME:
        return str(day_of(value)) if column.domain.midnight else utc_text(value)
    if column.domain.form is Form.NUMBER:
        return f"{value:f}"
    return "yes" if value is True else str(value)
