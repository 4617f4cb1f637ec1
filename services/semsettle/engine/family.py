"""What a family declares: the facts that it reads, the days that each reaches, and its rule."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import localcontext
from typing import Any

from semsettle.engine.charge import Charge
from semsettle.engine.reach import Reach
from semsettle.engine.sheet import Sheet
from semsettle.market.kinds import Series
from semsettle.market.money import ARITHMETIC
from semsettle.market.periods import day_start
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts


def _on_the_day(facts: UnitFacts, days: Sequence[date]) -> Iterable[date]:
    return days


@dataclass(frozen=True, eq=False)
class Family:
    """A set of charges, settled together a unit-day at a time.

    A unit with no fact in any of `subjects` has no lines, and is passed over. `reads` must name every
    series that `rule` looks at. `landing` turns open days, in order, into the days on which their lines
    fall. Raise `revision` with any change that moves a line: stored positions are then recomputed.
    """

    name: str
    charges: tuple[Charge, ...]
    subjects: tuple[Series[Any], ...]
    reads: Mapping[Series[Any], Reach]
    rule: Callable[[Sheet], None]
    landing: Callable[[UnitFacts, Sequence[date]], Iterable[date]] = _on_the_day
    revision: int = 1

    def concerns(self, facts: UnitFacts) -> bool:
        return any(map(facts.has, self.subjects))

    def settle(self, facts: UnitFacts, rulebook: Rulebook, day: date, *, explaining: bool = False) -> Sheet:
        with localcontext(ARITHMETIC):
            sheet = Sheet(facts, rulebook, day, explaining=explaining)
            try:
                self.rule(sheet)
                sheet.close()
            except ArithmeticError:
                # The log is for ever, so numbers that no formula can take must not stop every later replay.
                sheet = Sheet(facts, rulebook, day, explaining=explaining)
                for charge in self.charges:
                    sheet.pending(charge, day_start(day), ("the day's numbers are out of range",))
                sheet.close()
        return sheet
