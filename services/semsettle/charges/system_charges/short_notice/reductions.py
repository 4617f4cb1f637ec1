"""Reductions of availability, and how the small ones gather into one charge."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from semsettle.charges.system_charges.declarations import redeclarations
from semsettle.charges.system_charges.limits import at_most
from semsettle.charges.system_charges.short_notice.notice import TIME_ZERO
from semsettle.market.facts import Declaration
from semsettle.market.kinds import AVAILABILITY, Series
from semsettle.market.periods import MINUTE, ONE_DAY, Instant, Span, day_of, day_start
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import unit_at, unit_through

THRESHOLD = Parameter[Decimal]("snd.threshold_mw")
WINDOW = Parameter[Decimal]("snd.window_minutes")
EXEMPT_REASONS = Parameter[tuple[str, ...]]("snd.exempt_reasons")


class Reduction(NamedTuple):
    effective: Instant
    megawatts: Decimal
    notice: Decimal
    new: Declaration
    old: Declaration


class Terms(NamedTuple):
    threshold: Decimal
    window_seconds: Decimal
    enough_notice: Decimal
    exempt_reasons: frozenset[str]

    @classmethod
    def of(cls, rules: Rules) -> "Terms":
        exempt = frozenset(reason.casefold() for reason in rules[EXEMPT_REASONS])
        return cls(rules[THRESHOLD], rules[WINDOW] * MINUTE, rules[TIME_ZERO], exempt)

    def ignores(self, reduction: Reduction) -> bool:
        return (
            reduction.notice >= self.enough_notice or reduction.new.reason.casefold() in self.exempt_reasons
        )

    def gathers(self, reduction: Reduction) -> bool:
        return reduction.megawatts < self.threshold and not self.ignores(reduction)


@derived
def reductions_on(facts: UnitFacts, day: date) -> Sequence[Reduction]:
    """Each fall from the standing availability, unless the unit was wind or solar at the time."""
    variable = [unit.variable for unit in unit_through(facts, day).values]
    if all(variable):
        return ()
    return [
        Reduction(new.effective, old.value - new.value, change.notice, new, old)
        for change in redeclarations(facts, AVAILABILITY, day)
        for new, old in (change,)
        if old and new.value < old.value and not (any(variable) and unit_at(facts, new.effective).variable)
    ]


def gatherings(
    facts: UnitFacts, day: date, terms: Terms
) -> Iterator[tuple[Sequence[Reduction], Sequence[Reduction]]]:
    """For each small reduction of the day: it and those waiting with it, and the run that led up to it.

    A run is unbroken while each reduction is within the window of the one before. Which of them are still
    waiting depends on where earlier charges fell, and so on the whole run, but on nothing before it.
    """
    today = list(filter(terms.gathers, reductions_on(facts, day)))
    if not today:
        return
    run: list[Reduction] = []
    waiting: list[Reduction] = []
    for newest in (*reversed(list(_run_before(facts, day, today[0], terms))), *today):
        if run and newest.effective - run[-1].effective >= terms.window_seconds:
            run = []
        run.append(newest)
        waiting = [*(it for it in waiting if newest.effective - it.effective < terms.window_seconds), newest]
        if newest.effective >= day_start(day):
            yield waiting, run
        if total(waiting) >= terms.threshold:
            waiting = []


def total(reductions: Sequence[Reduction]) -> Decimal:
    return Decimal(sum(reduction.megawatts for reduction in reductions))


def availability_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """The next declaration falls from a new level, and from there a run of reductions can gather anew."""
    following = next(facts.after(series, day), None)
    if not following:
        return Span(day, day)
    window = at_most(WINDOW) * MINUTE
    latest: Instant = following[0].effective
    onward = day_of(latest)
    while day_start(onward) - latest < window:
        for reduction in reductions_on(facts, onward):
            if reduction.effective - latest >= window:
                return Span(day, day_of(latest))
            latest = reduction.effective
        onward += ONE_DAY
    return Span(day, day_of(latest))


def _run_before(facts: UnitFacts, day: date, first: Reduction, terms: Terms) -> Iterator[Reduction]:
    """The small reductions of earlier days that lead up to `first`, going back in time."""
    while first.effective - day_start(day) < terms.window_seconds:
        day -= ONE_DAY
        for earlier in filter(terms.gathers, reversed(reductions_on(facts, day))):
            if first.effective - earlier.effective >= terms.window_seconds:
                return
            yield (first := earlier)
