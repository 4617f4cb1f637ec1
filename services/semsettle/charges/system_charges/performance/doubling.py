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
from semsettle.market.periods import HOUR, Instant, Span, day_of, day_start
from semsettle.market.rulebook import Entry, Parameter

NOTICE = Parameter[Decimal]("gpi.doubling.notice_minutes")
HOURS = Parameter[Decimal]("gpi.doubling.hours")
FACTOR = Parameter[Decimal]("gpi.doubling.factor")
SPARES_IMPROVEMENT = Parameter[bool]("gpi.doubling.spares_improvement")


class Aftermath(NamedTuple):
    """The hours after a declaration. `switch` is the rule on improvements, if it was one."""

    since: Instant
    until: Instant
    doubles: bool
    standard: Standard
    change: Redeclaration
    switch: Entry | None


def aftermaths(sheet: Sheet, incentive: Incentive) -> Iterator[Aftermath]:
    """One for each declaration recent enough to double some part of the day."""
    if incentive is SECONDARY_FUEL and not sheet.rules[FUEL_DOUBLES]:
        return
    length, midnight = int(sheet.rules[HOURS] * HOUR), day_start(sheet.day)
    for standard in incentive.standards:
        for day in Span(day_of(midnight - length), sheet.day).days():
            for change in redeclarations(sheet.facts, standard.series, day):
                if (since := change.new.effective) + length > midnight:
                    doubles, switch = _judged(sheet, standard, change)
                    yield Aftermath(since, since + length, doubles, standard, change, switch)


def _judged(sheet: Sheet, standard: Standard, change: Redeclaration) -> tuple[bool, Entry | None]:
    new, old = change
    if change.notice >= sheet.rules[NOTICE]:
        return False, None
    required = standard.required(conditions_at(sheet.facts, new.effective), sheet.rules)
    if not isinstance(required, Decimal) or (gap := standard.gap(new.value, required)) <= 0:
        return False, None
    if old is None or gap >= standard.gap(old.value, required):
        return True, None
    # Hours that began before the switch run their course, so it is read on the declaration's own day.
    switch = sheet.rulebook.on(day_of(new.effective)).entry(SPARES_IMPROVEMENT)
    return not (switch and switch.value), switch
