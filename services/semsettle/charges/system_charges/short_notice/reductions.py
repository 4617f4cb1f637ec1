"""Reductions of availability, and how the small ones gather into one charge."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from semsettle.charges.system_charges.declarations import redeclarations
from semsettle.charges.system_charges.limits import at_most
from semsettle.charges.system_charges.short_notice import formulas
from semsettle.engine.terms import Term
from semsettle.market.kinds import AVAILABILITY, Series
from semsettle.market.periods import MINUTE, ONE_DAY, Instant, Span, day_of, day_start
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import unit_at, unit_through

TIME_ZERO = Parameter[Decimal]("snd.time_zero")
THRESHOLD = Parameter[Decimal]("snd.threshold_mw")
WINDOW = Parameter[Decimal]("snd.window_minutes")
EXEMPT_REASONS = Parameter[tuple[str, ...]]("snd.exempt_reasons")


class Reduction(NamedTuple):
    effective: Instant
    megawatts: Term
    notice: Term
    reason: str


class Thresholds(NamedTuple):
    """What decides whether a reduction is ignored, gathered with others, or charged whole."""

    megawatts: Decimal
    window_seconds: Decimal
    enough_notice: Decimal
    exempt_reasons: frozenset[str]

    @classmethod
    def of(cls, rules: Rules) -> "Thresholds":
        exempt = frozenset(reason.casefold() for reason in rules[EXEMPT_REASONS])
        return cls(rules[THRESHOLD], rules[WINDOW] * MINUTE, rules[TIME_ZERO], exempt)

    def excuse(self, reduction: Reduction) -> str:
        """Why it is ignored, if it is."""
        if reduction.notice.decimal >= self.enough_notice:
            return "there was enough notice"
        return "the reason is exempt" if reduction.reason.casefold() in self.exempt_reasons else ""

    def gathers(self, reduction: Reduction) -> bool:
        return reduction.megawatts.decimal < self.megawatts and not self.excuse(reduction)


@derived
def reductions_on(facts: UnitFacts, day: date) -> Sequence[Reduction]:
    """Each fall from the standing availability, unless the unit was wind or solar at the time."""
    if all(unit.variable for unit in unit_through(facts, day).values):
        return ()
    reductions = []
    for change in redeclarations(facts, AVAILABILITY, day):
        new, (declared, standing) = change.new, change.values
        if change.old and new.value < change.old.value and not unit_at(facts, new.effective).variable:
            megawatts = formulas.reduction(standing=standing, declared=declared)
            megawatts = megawatts.doubted("no reason was given for the reduction", not new.reason)
            reductions.append(Reduction(new.effective, megawatts, change.notice, new.reason))
    return reductions


def gatherings(
    facts: UnitFacts, day: date, thresholds: Thresholds
) -> Iterator[tuple[Sequence[Reduction], Sequence[Reduction]]]:
    """For each small reduction of the day: it and those waiting with it, and the run that led up to it.

    A run is unbroken while each reduction is within the window of the one before. Which of them are still
    waiting depends on where earlier charges fell, and so on the whole run, but on nothing before it.
    """
    today = list(filter(thresholds.gathers, reductions_on(facts, day)))
    if not today:
        return
    run: list[Reduction] = []
    waiting: list[Reduction] = []
    for newest in (*reversed(list(_run_before(facts, day, today[0], thresholds))), *today):
        if run and newest.effective - run[-1].effective >= thresholds.window_seconds:
            run = []
        run.append(newest)
        since = newest.effective - thresholds.window_seconds
        waiting = [*(earlier for earlier in waiting if earlier.effective > since), newest]
        if newest.effective >= day_start(day):
            yield waiting, run
        if total(waiting).decimal >= thresholds.megawatts:
            waiting = []


def total(reductions: Sequence[Reduction]) -> Term:
    megawatts = [reduction.megawatts for reduction in reductions]
    return megawatts[0] if len(megawatts) == 1 else formulas.gathered(reduction=megawatts)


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


def _run_before(facts: UnitFacts, day: date, first: Reduction, thresholds: Thresholds) -> Iterator[Reduction]:
    """The small reductions of earlier days that lead up to `first`, going back in time."""
    while first.effective - day_start(day) < thresholds.window_seconds:
        day -= ONE_DAY
        for earlier in filter(thresholds.gathers, reversed(reductions_on(facts, day))):
            if first.effective - earlier.effective >= thresholds.window_seconds:
                return
            yield (first := earlier)
