"""The types of a fact's columns, with the range that each can plausibly hold."""

from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from functools import cached_property
from typing import Annotated, Any


class Form(Enum):
    TIME = auto()
    NUMBER = auto()
    INTEGER = auto()
    TEXT = auto()
    FLAG = auto()


@dataclass(frozen=True)
class Domain:
    """What a column may hold. A time's `step` is the boundary it lies on; `midnight` makes it a date.

    A text that is one of `capitals`, in any case, is kept in capitals.
    """

    form: Form
    lowest: float = 0
    highest: float = 0
    choices: tuple[Any, ...] = ()
    step: int = 1
    midnight: bool = False
    pattern: str = ""
    longest: int = 200
    capitals: tuple[str, ...] = ()


@dataclass(frozen=True)
class Column:
    name: str
    domain: Domain
    required: bool
    default: Any

    @cached_property
    def header(self) -> str:
        """The name in files and schemas. `from` cannot name a field in Python."""
        return self.name.removesuffix("_")

    @property
    def blank(self) -> Any:
        """What a batch holds where the row gave no value."""
        return "" if self.domain.form in (Form.NUMBER, Form.TEXT) else self.default


MOST_MW = 10_000
"""More than the whole island's peak demand."""


def number(lowest: float, highest: float) -> Domain:
    return Domain(Form.NUMBER, lowest, highest)


def one_of(*choices: str) -> Domain:
    return Domain(Form.TEXT, choices=choices)


Time = Annotated[int, Domain(Form.TIME)]
PeriodStart = Annotated[int, Domain(Form.TIME, step=1800)]
Midnight = Annotated[int, Domain(Form.TIME, midnight=True)]
Text = Annotated[str, Domain(Form.TEXT)]
Whole = Annotated[int, Domain(Form.INTEGER)]
LongText = Annotated[str, Domain(Form.TEXT, longest=1000)]
Flag = Annotated[bool, Domain(Form.FLAG)]
Power = Annotated[Decimal, number(-MOST_MW, MOST_MW)]
Capacity = Annotated[Decimal, number(0, MOST_MW)]
Energy = Annotated[Decimal, number(-100_000, 100_000)]
BulkEnergy = Annotated[Decimal, number(-100_000_000, 100_000_000)]
EuroPerMwh = Annotated[Decimal, number(-1_000_000, 1_000_000)]
Share = Annotated[Decimal, number(0, 1)]
Duration = Annotated[Decimal, number(0, 100_000)]
