"""A layout: a set of columns that the gateway knows, and how its rows become facts."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any

from semsettle.gateway.cells import Cells
from semsettle.gateway.grids import plain
from semsettle.market.batches import Batch
from semsettle.market.columns import Domain, Form
from semsettle.market.kinds import Kind

TEXT = Domain(Form.TEXT)
TIME = Domain(Form.TIME)
DATE = Domain(Form.TIME, midnight=True)


@dataclass(frozen=True)
class Draft:
    """Every unit's facts of one kind in a file, not yet checked.

    `headers` names the file's column for a fact's, where the two differ.
    """

    kind: Kind[Any]
    units: Sequence[str]
    rows: Sequence[int]
    columns: Mapping[str, Sequence[Any]]
    headers: Mapping[str, str] = field(default_factory=dict)
    recorded: Sequence[int | None] = ()
    withdrawn: Sequence[bool] = ()

    def keeping(self, wanted: Sequence[object]) -> "Draft":
        def kept(values: Sequence[Any]) -> list[Any]:
            return list(compress(values, wanted))

        columns = {name: kept(values) for name, values in self.columns.items()}
        marks = kept(self.recorded), kept(self.withdrawn)
        return Draft(self.kind, kept(self.units), kept(self.rows), columns, self.headers, *marks)

    def batch(self, unit: str, source: str, received: int, pick: Callable[[Sequence[Any]], Any]) -> Batch:
        """The rows that `pick` takes from each column, less the columns that are blank in all of them."""
        columns = {name: pick(values) for name, values in self.columns.items()}
        for column in self.kind.columns:
            values = columns.get(column.name)
            if values and not column.required and values.count(column.blank) == len(values):
                del columns[column.name]
        recorded = self.recorded and pick(self.recorded)
        withdrawn = self.withdrawn and pick(self.withdrawn)
        marks = recorded if any(recorded) else (), withdrawn if any(withdrawn) else ()
        return Batch(self.kind, unit, source, received, pick(self.rows), columns, *marks)


@dataclass(frozen=True, eq=False)
class Layout:
    """A file has it when its header has all of `required` and none of `unless`.

    Rows that agree in the columns `bound` make one fact, so none of them is kept without the others.
    """

    title: str
    required: Mapping[str, Domain]
    optional: Mapping[str, Domain]
    drafts: Callable[[Cells], Iterable[Draft]]
    unless: Collection[str] = ()
    bound: Sequence[str] = ()
    from_semo: bool = False

    @cached_property
    def domains(self) -> Mapping[str, Domain]:
        return {**self.required, **self.optional}

    def missing(self, names: Collection[str]) -> list[str]:
        return [header for header in self.required if plain(header) not in names]

    def fits(self, names: Collection[str]) -> bool:
        return not self.missing(names) and not any(plain(header) in names for header in self.unless)
