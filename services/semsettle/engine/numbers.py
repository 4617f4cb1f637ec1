"""What a rule may do with a number, whether it is one period's term or a column of many periods."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Self, TypeAlias

from semsettle.engine.expressions import Step, Symbol

Flag: TypeAlias = Any
"""Yes or no for each period: a bool, or a column of them. Join flags with `&`, `|` and `^`."""


class Number(ABC):
    """It has no arithmetic of its own, so every sum is in a formula.

    It is missing while it has a note of what it lacks, and estimated while it has a doubt.
    """

    __slots__ = ()

    @classmethod
    @abstractmethod
    def worked_out(cls, results: Sequence[Step], inputs: Mapping[Symbol, Self]) -> Sequence[Self]: ...

    @property
    @abstractmethod
    def known(self) -> Flag: ...

    @property
    @abstractmethod
    def absent(self) -> Flag: ...

    @abstractmethod
    def size_is(self, comparison: str, limit: Decimal) -> Flag:
        """Whether it is known, and its size is `>`, `>=`, `<` or `<=` the limit."""

    @abstractmethod
    def replaced(self, where: Flag, other: Self) -> Self:
        """`other` where the flag is up, with its notes instead of ours."""

    @abstractmethod
    def doubted(self, note: str, where: Flag = True) -> Self:
        """Estimated, and so is all that is worked out from it."""

    @abstractmethod
    def withheld(self, note: str, where: Flag = True) -> Self:
        """Missing, and so is all that is worked out from it."""

    @abstractmethod
    def needing(self, *others: Self) -> Self:
        """Missing or estimated wherever one of the others is."""

    def citing(self, *grounds: Any) -> Self:
        """With more for its explanation to show. Only a term has one."""
        return self

    def its_facts(self) -> Any:
        """Its facts and parameters, for another number to cite without showing this one."""
        return None

    def named(self, name: str) -> Self:
        """Under another name in its explanation."""
        return self

    def otherwise(self, other: Self) -> Self:
        """`other` stands in where this is missing."""
        return self.replaced(self.absent, other)
