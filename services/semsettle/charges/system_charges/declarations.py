"""Declarations that change something, each with the one that it replaces."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.market.facts import Declaration
from semsettle.market.kinds import Series
from semsettle.market.periods import MINUTE, day_start
from semsettle.market.unit_facts import UnitFacts, derived


class Redeclaration(NamedTuple):
    new: Declaration
    old: Declaration | None

    @property
    def notice(self) -> Decimal:
        """Minutes from issue to effect, at least 0."""
        return Decimal(max(self.new.effective - self.new.issued, 0)) / MINUTE


@derived
def redeclarations(facts: UnitFacts, series: Series[Declaration], day: date) -> Sequence[Redeclaration]:
    """Of two with one effective time only the later issued counts, and a repeat is ignored."""
    if not facts.on(series, day):
        return ()
    counting = facts.standing(series, day).values
    midnight = day_start(day)
    return [
        Redeclaration(new, old)
        for new, old in zip(counting, (None, *counting), strict=False)
        if new.effective >= midnight and (old is None or old.value != new.value)
    ]
