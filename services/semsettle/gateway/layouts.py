"""A layout: a set of columns that the gateway knows, and how its rows become facts."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from semsettle.gateway.cells import Cells
from semsettle.gateway.drafts import Draft
from semsettle.gateway.headers import plain
from semsettle.gateway.recipes import Recipe
from semsettle.market.columns import Domain, Form

TEXT = Domain(Form.TEXT)
TIME = Domain(Form.TIME)
DATE = Domain(Form.TIME, midnight=True)


@dataclass(frozen=True, eq=False)
class Layout:
    """A file has it when its header has all of `required` and none of `unless`.

    Rows that agree in the columns `bound` make one fact, so none of them is kept without the others.
    `unit` is the column that names the unit. With `whole_units`, `drafts` must see all a unit's rows at once.
    With `recipes`, they say where every column is, and the table's own names count for nothing.
    """

    title: str
    required: Mapping[str, Domain]
    optional: Mapping[str, Domain]
    drafts: Callable[[Cells], Iterable[Draft]]
    unless: Collection[str] = ()
    bound: Sequence[str] = ()
    from_semo: bool = False
    unit: str = ""
    whole_units: bool = False
    recipes: Mapping[str, Recipe] = field(default_factory=dict)

    @cached_property
    def domains(self) -> Mapping[str, Domain]:
        return {**self.required, **self.optional}

    @cached_property
    def _required_names(self) -> Mapping[str, str]:
        return {header: plain(header) for header in self.required}

    def missing(self, names: Collection[str]) -> list[str]:
        return [header for header, name in self._required_names.items() if name not in names]

    def fits(self, names: Collection[str]) -> bool:
        return not self.missing(names) and not any(plain(header) in names for header in self.unless)
