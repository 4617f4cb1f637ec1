"""A sum that remembers what it lacks and what stood in, as a line does."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from semsettle.engine.terms import Term
from semsettle.market.lines import ESTIMATED, OK, PENDING, LineGroup
from semsettle.market.money import ZERO
from semsettle.market.tables import INCOMPLETE


@dataclass
class Sum:
    """`value` is of the parts that are known, and None until one is."""

    value: Decimal | None = None
    missing: set[str] = field(default_factory=set)
    doubts: set[str] = field(default_factory=set)

    @property
    def status(self) -> str:
        return INCOMPLETE if self.missing else ESTIMATED if self.doubts else OK

    def add(self, value: Decimal | None, *factors: Term) -> None:
        """Adds their product, unless one of them is missing."""
        for factor in factors:
            self.missing |= factor.missing
            self.doubts |= factor.doubts
            value = None if value is None or factor.value is None else value * factor.value
        if value is not None:
            self.value = (self.value or ZERO) + value

    def rests_on(self, lines: LineGroup) -> None:
        if lines.status != OK:
            (self.missing if lines.status == PENDING else self.doubts).update(lines.note.split("; "))


def together(parts: Iterable[Sum]) -> Sum:
    whole = Sum()
    for part in parts:
        whole.add(part.value)
        whole.missing |= part.missing
        whole.doubts |= part.doubts
    return whole
