"""Declarations that change something, each with the one that it replaces."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from semsettle.engine.expressions import Step, larger, let
from semsettle.engine.formulas import X, formula
from semsettle.engine.terms import Term, cite, fact_term, given
from semsettle.market.facts import Declaration
from semsettle.market.kinds import Series
from semsettle.market.periods import MINUTE, day_start, utc_text
from semsettle.market.unit_facts import UnitFacts, derived


@formula("Other System Charges consultation 2011/12: the notice that a declaration gave")
def notice_given(*, seconds: X) -> Step:
    return let("t", larger(seconds, 0) / MINUTE, "minutes")


class Redeclaration(NamedTuple):
    series: Series[Declaration]
    new: Declaration
    old: Declaration | None

    @property
    def notice(self) -> Term:
        about = f"from the issue of the declaration for {utc_text(self.new.effective)} until then"
        return notice_given(
            seconds=given(self.new.effective - self.new.issued, about, cite(self.series, self.new))
        )

    @property
    def values(self) -> tuple[Term, Term]:
        """The new value, and the old."""
        return fact_term(self.series, self.new, "value"), fact_term(self.series, self.old, "value")


@derived
def redeclarations(facts: UnitFacts, series: Series[Declaration], day: date) -> Sequence[Redeclaration]:
    """Of two with one effective time only the later issued counts, and a repeat is ignored."""
    if not facts.on(series, day):
        return ()
    counting = facts.standing(series, day).values
    midnight = day_start(day)
    return [
        Redeclaration(series, new, old)
        for new, old in zip(counting, (None, *counting), strict=False)
        if new.effective >= midnight and (old is None or old.value != new.value)
    ]
