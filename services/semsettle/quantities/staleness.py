"""Values that have stood for too long to be believed: releases and declarations do go missing."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest

from semsettle.engine.terms import Term
from semsettle.market.money import number_text
from semsettle.market.periods import HOUR, Instant, day_of
from semsettle.market.rulebook import Parameter
from semsettle.market.unit_facts import UnitFacts

STALE_AFTER = Parameter[Decimal]("dispatch.stale_after_hours")


def going_stale(
    facts: UnitFacts, steps: Sequence[tuple[Instant, Term]], what: str
) -> Iterator[tuple[Instant, Term]]:
    """The steps, in order, with one more wherever a value outlasts the hours in force on its own day."""
    for (time, term), following in zip_longest(steps, (time for time, _ in steps[1:])):
        yield time, term
        rules = facts.rulebook.on(day_of(time))
        stale = time + int(rules[STALE_AFTER] * HOUR)
        if term.known and (following is None or stale < following):
            note = f"{what} has stood for more than {number_text(rules[STALE_AFTER])} hours"
            yield stale, term.doubted(note).citing(rules.entry(STALE_AFTER))
