"""Counts of how well some pairs of figures agree."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from decimal import Decimal

from semsettle.market.money import ZERO
from semsettle.market.totals import cents_text

CLOSE, NEAR = Decimal("0.001"), Decimal("0.1")

COLUMNS = ("published", "compared", "not_worked_out", "estimated", f"%_within_{CLOSE}", f"%_within_{NEAR}")


@dataclass(slots=True)
class Tally:
    """`missed` is the sum of the sizes of the differences."""

    compared: int = 0
    not_worked_out: int = 0
    estimated: int = 0
    close: int = 0
    near: int = 0
    missed: Decimal = ZERO

    def count(self, miss: Decimal, *, estimated: bool) -> None:
        self.compared += 1
        self.estimated += estimated
        self.close += miss <= CLOSE
        self.near += miss <= NEAR
        self.missed += miss

    def cells(self) -> tuple[str, ...]:
        """A share is rounded down, so that 100.00 means every one."""
        counts = (self.compared + self.not_worked_out, self.compared, self.not_worked_out, self.estimated)
        shares = (
            cents_text(10_000 * part // self.compared) if self.compared else ""
            for part in (self.close, self.near)
        )
        return (*map(str, counts), *shares)


def together(tallies: Iterable[Tally]) -> Tally:
    whole = Tally()
    for tally in tallies:
        for field in fields(Tally):
            setattr(whole, field.name, getattr(whole, field.name) + getattr(tally, field.name))
    return whole
