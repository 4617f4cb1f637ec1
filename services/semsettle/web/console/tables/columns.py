"""What a table's columns are."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import TypeAlias

from semsettle.web.console import wording

Record: TypeAlias = Mapping[str, str]
"""A row by its columns' names. A row of totals has only its sums and its currency."""

Link: TypeAlias = Callable[[Record], str]
"""Where a cell leads, or "" for nowhere."""


class Kind(StrEnum):
    """`WHEN` is a day or an instant. `DAY` and `CLOCK` show only that much of an instant."""

    TEXT = auto()
    PROSE = auto()
    WHEN = auto()
    DAY = auto()
    CLOCK = auto()
    BADGE = "word"
    CHARGE = auto()
    COUNT = auto()
    NUMBER = auto()
    MONEY = auto()


@dataclass(frozen=True)
class Column:
    """`name` is the one in an address and in a file. Money is in its `currency`, or else in its row's.

    A sum that is `only_whole` is not known unless all of its cells are, where a part would mislead.

    `detail` names another field, which is shown beside it in small. An `optional` column is left off a page
    on which it would be empty, and one that is not `shown` is only in the files. On a narrow screen a row is
    headed by its `lead` columns and its `main` figure.
    """

    name: str
    kind: Kind = Kind.TEXT
    title: str = ""
    link: Link | None = None
    total_link: Link | None = None
    summed: bool = False
    only_whole: bool = False
    currency: str = ""
    detail: str = ""
    optional: bool = False
    shown: bool = True
    lead: bool = False
    main: bool = False

    @property
    def heading(self) -> str:
        return self.title or wording.heading(self.name)

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.COUNT, Kind.NUMBER, Kind.MONEY)


def in_files(*names: str) -> list[Column]:
    return [Column(name, shown=False) for name in names]
