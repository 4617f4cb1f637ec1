"""How one line came about, written down by the calculation itself."""

from decimal import Decimal
from typing import Any, NamedTuple

from semsettle.market.columns import Column, Form
from semsettle.market.kinds import F, Series
from semsettle.market.money import number_text
from semsettle.market.periods import day_of, utc_text
from semsettle.market.rulebook import Entry, Parameter, Rules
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


class Workings:
    def __init__(self, facts: UnitFacts, rules: Rules) -> None:
        self.branch = ""
        self.steps: list[str] = []
        self.parameters: dict[str, Entry] = {}
        self._cited: dict[tuple[Series[Any], Any], None] = {}
        self._facts = facts
        self._rules = rules

    def step(self, formula: str, *values: object) -> None:
        """A line of arithmetic, with a `{}` for each value."""
        shown = (number_text(value) if isinstance(value, Decimal) else value for value in values)
        self.steps.append(formula.format(*shown))

    def cite(self, series: Series[F], *facts: F | None) -> None:
        self._cited.update(((series, fact), None) for fact in facts if fact is not None)

    def rule(self, *parameters: Parameter[Any]) -> None:
        for parameter in parameters:
            if entry := self._rules.entry(parameter):
                self.parameters[parameter.name] = entry

    def evidence(self) -> list[Evidence]:
        return [evidence(self._facts, series, fact) for series, fact in self._cited]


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
