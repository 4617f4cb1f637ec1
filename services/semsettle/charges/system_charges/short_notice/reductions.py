"""Reductions of availability, and how the small ones gather into one charge."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from semsettle.charges.system_charges.declarations import Redeclaration, redeclarations
from semsettle.charges.system_charges.levy import exempt
from semsettle.charges.system_charges.limits import at_most
from semsettle.charges.system_charges.short_notice import formulas
from semsettle.engine.terms import Term
from semsettle.market.kinds import AVAILABILITY, Series
from semsettle.market.periods import MINUTE, ONE_DAY, Instant, Span, day_of, day_start
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import UNASSIGNED, Unit, unit_at

TIME_ZERO = Parameter[Decimal]("snd.time_zero")
THRESHOLD = Parameter[Decimal]("snd.threshold_mw")
WINDOW = Parameter[Decimal]("snd.window_minutes")
EXEMPT_REASONS = Parameter[tuple[str, ...]]("snd.exempt_reasons")


class Reduction(NamedTuple):
    effective: Instant
    megawatts: Term
    notice: Term
    reason: str
    unit: Unit


class Thresholds(NamedTuple):
    """What decides whether a reduction is ignored, gathered with others, or charged whole."""

    megawatts: Decimal
    window_seconds: Decimal
    enough_notice: Decimal
    exempt_reasons: frozenset[str]
    rules: Rules

    @classmethod
    def of(cls, rules: Rules) -> "Thresholds":
        reasons = frozenset(reason.casefold() for reason in rules[EXEMPT_REASONS])
        return cls(rules[THRESHOLD], rules[WINDOW] * MINUTE, rules[TIME_ZERO], reasons, rules)

    def excuse(self, reduction: Reduction) -> str:
        """Why it is ignored, if it is."""
        if exempt(reduction.unit, self.rules):
            return f"a unit of kind {reduction.unit.kind} is not liable"
        if reduction.notice.decimal >= self.enough_notice:
            return "there was enough notice"
        return "the reason is exempt" if reduction.reason.casefold() in self.exempt_reasons else ""

    def gathers(self, reduction: Reduction) -> bool:
        return reduction.megawatts.decimal < self.megawatts and not self.excuse(reduction)


@derived
def reductions_on(facts: UnitFacts, day: date) -> Sequence[Reduction]:
    """Each fall from the standing availability."""
    reductions = []
    for fall in _falls(facts, day):
        new, (declared, standing) = fall.new, fall.values
        megawatts = formulas.reduction(standing=standing, declared=declared)
        megawatts = megawatts.doubted("no reason was given for the reduction", not new.reason)
        unit = unit_at(facts, new.effective)
        reductions.append(Reduction(new.effective, megawatts, fall.notice, new.reason, unit))
    return reductions


def _falls(facts: UnitFacts, day: date) -> Iterator[Redeclaration]:
    changes = redeclarations(facts, AVAILABILITY, day)
    return (change for change in changes if change.old and change.new.value < change.old.value)


def gatherings(
    facts: UnitFacts, day: date, thresholds: Thresholds
) -> Iterator[tuple[Sequence[Reduction], Sequence[Reduction]]]:
    """For each small reduction of the day: it and those waiting with it, and the run that led up to it.

    A run is unbroken while each reduction is within the window of the one before. Which of them are still
    waiting depends on where earlier charges fell, and so on the whole run, but on nothing before it.
    A new owner does not take over those that were waiting.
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
        owners = (newest.unit.account, UNASSIGNED)
        waiting = [
            *(small for small in waiting if small.effective > since and small.unit.account in owners),
            newest,
        ]
        if newest.effective >= day_start(day):
            yield waiting, run
        if total(waiting).decimal >= thresholds.megawatts:
            waiting = []


def total(reductions: Sequence[Reduction]) -> Term:
    megawatts = [reduction.megawatts for reduction in reductions]
    return megawatts[0] if len(megawatts) == 1 else formulas.gathered(reduction=megawatts)


def availability_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """The next declaration falls from a new level, and from there a run of reductions can gather anew.

    Every fall counts here, whatever the unit's kind, because an overlay can make any kind liable.
    """
    following = next(facts.after(series, day), None)
    if not following:
        return Span(day, day)
    window = at_most(WINDOW) * MINUTE
    latest: Instant = following[0].effective
    onward = day_of(latest)
    while day_start(onward) - latest < window:
        for fall in _falls(facts, onward):
            if fall.new.effective - latest >= window:
                return Span(day, day_of(latest))
            latest = fall.new.effective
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
