"""What a family declares: the facts that it reads, the days that each reaches, and its rules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import localcontext
from typing import Any

from semsettle.engine.charge import Charge
from semsettle.engine.one_period import OnePeriod
from semsettle.engine.periods import Periods
from semsettle.engine.reach import Reach
from semsettle.engine.sheet import Holders, Sheet
from semsettle.engine.terms import lacking
from semsettle.market.kinds import Series
from semsettle.market.money import ARITHMETIC
from semsettle.market.periods import Instant, day_start, periods
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts


def _the_same_days(facts: UnitFacts, days: Sequence[date]) -> Iterable[date]:
    return days


@dataclass(frozen=True, eq=False)
class Family:
    """A set of charges, settled together a unit-day at a time.

    A unit with no fact in any of `subjects` has no lines, and is passed over. `reads` must name every
    series that the rules look at. `period_rule` writes lines that each period has by itself, and runs on
    columns. `day_rule` writes those that take a search, such as a trip's.

    `line_days` gives the days whose lines some changed days bear on: a CHP volume of 9 June moves the line
    of the trading year that began on 1 January. Raise `revision` with any change that moves a line: stored
    positions are then recomputed.
    """

    name: str
    charges: tuple[Charge, ...]
    subjects: tuple[Series[Any], ...]
    reads: Mapping[Series[Any], Reach]
    holders: Holders
    period_rule: Callable[[Periods[Any]], None] | None = None
    day_rule: Callable[[Sheet], None] | None = None
    line_days: Callable[[UnitFacts, Sequence[date]], Iterable[date]] = _the_same_days
    revision: int = 1

    def concerns(self, facts: UnitFacts) -> bool:
        return any(map(facts.has, self.subjects))

    def settle(
        self, facts: UnitFacts, rulebook: Rulebook, day: date, starts: Iterable[Instant] | None = None
    ) -> Sheet:
        """On terms. With `starts`, the period rule is run for those periods alone."""
        with localcontext(ARITHMETIC):
            sheet = Sheet(facts, rulebook, day, self.holders)
            try:
                if self.day_rule:
                    self.day_rule(sheet)
                if self.period_rule:
                    for start in periods(day) if starts is None else starts:
                        self.period_rule(OnePeriod(sheet, start))
            except ArithmeticError:
                # The log is for ever, so numbers that no formula can take must not stop every later replay.
                sheet = Sheet(facts, rulebook, day, self.holders)
                for charge in self.charges:
                    sheet.line(charge, day_start(day), lacking("the day's numbers are out of range"))
        return sheet
