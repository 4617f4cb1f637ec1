"""Double charging after a late declaration (consultation, section 1.3.2)."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.system_charges.declarations import Redeclaration, redeclarations
from semsettle.charges.system_charges.performance.conditions import conditions_at
from semsettle.charges.system_charges.performance.incentives import (
    FUEL_DOUBLES,
    SECONDARY_FUEL,
    Incentive,
    Standard,
)
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Ground, Term, cite, given, parameter_term
from semsettle.market.money import number_text
from semsettle.market.periods import HOUR, Instant, Span, day_of, day_start, utc_text
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline

NOTICE = Parameter[Decimal]("gpi.doubling.notice_minutes")
HOURS = Parameter[Decimal]("gpi.doubling.hours")
FACTOR = Parameter[Decimal]("gpi.doubling.factor")
SPARES_IMPROVEMENT = Parameter[bool]("gpi.doubling.spares_improvement")


class _Aftermath(NamedTuple):
    """The hours after a declaration."""

    since: Instant
    until: Instant
    doubles: bool
    grounds: tuple[Ground, ...]


def factors(sheet: Sheet, incentive: Incentive) -> Timeline[Term]:
    """What the amount is multiplied by, at each instant of the day."""
    rules, midnight = sheet.rules, day_start(sheet.day)
    single = given(1, "not doubled", rules.entry(FUEL_DOUBLES) if incentive is SECONDARY_FUEL else None)
    if incentive is SECONDARY_FUEL and not rules[FUEL_DOUBLES]:
        return Timeline([(midnight, single)])
    recent, steps = list(_aftermaths(sheet, incentive)), []
    for time in {midnight, *(edge for aftermath in recent for edge in (aftermath.since, aftermath.until))}:
        running = [aftermath for aftermath in recent if aftermath.since <= time < aftermath.until]
        factor = parameter_term(rules, FACTOR) if any(aftermath.doubles for aftermath in running) else single
        grounds = (ground for aftermath in running for ground in aftermath.grounds)
        steps.append((time, factor.citing(rules.entry(NOTICE), rules.entry(HOURS), *grounds)))
    return Timeline(steps)


def _aftermaths(sheet: Sheet, incentive: Incentive) -> Iterator[_Aftermath]:
    """One for each declaration recent enough to double some part of the day."""
    length, midnight = int(sheet.rules[HOURS] * HOUR), day_start(sheet.day)
    for standard in incentive.standards:
        for day in Span(day_of(midnight - length), sheet.day).days():
            for change in redeclarations(sheet.facts, standard.series, day):
                if change.new.effective + length > midnight:
                    yield _aftermath(sheet, standard, change, change.new.effective + length)


def _aftermath(sheet: Sheet, standard: Standard, change: Redeclaration, until: Instant) -> _Aftermath:
    since, notice, (new, old) = change.new.effective, change.notice.decimal, change.values
    cited = cite(standard.series, change.old, change.new)
    required = standard.required(conditions_at(sheet.facts, since), sheet.rules)
    if notice >= sheet.rules[NOTICE] or required is None or required.absent:
        return _Aftermath(since, until, False, (cited,))
    if (gap := standard.gap(declared=new, required=required).decimal) <= 0:
        return _Aftermath(since, until, False, (cited, required.named("required")))
    switch = None
    if old.known and gap < standard.gap(declared=old, required=required).decimal:
        # Hours that began before the switch run their course, so it is read on the declaration's own day.
        switch = sheet.rulebook.on(day_of(since)).entry(SPARES_IMPROVEMENT)
    doubles = not (switch and switch.value)
    outcome = f"doubled until {utc_text(until)}" if doubles else "an improvement, so it doubles nothing"
    declared = f"{number_text(new.decimal)} was declared for {utc_text(since)}"
    remark = f"{declared} with {number_text(notice)} minutes' notice: {outcome}"
    return _Aftermath(since, until, doubles, (cited, switch, required.named("required"), remark))
