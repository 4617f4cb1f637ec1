"""A unit's own plan, its Final Physical Notification (FPN): straight lines from one time to another."""

from decimal import Decimal
from operator import not_
from typing import Any

from semsettle.engine.reach import Reach, until_next
from semsettle.market.facts import Notification
from semsettle.market.kinds import NOTIFICATION, Series
from semsettle.market.periods import Instant, Span
from semsettle.market.timelines import Timeline, in_any_part
from semsettle.market.unit_facts import UnitFacts, derived

NOTIFICATION_READS: dict[Series[Any], Reach] = {NOTIFICATION: until_next}


@derived
def notifications(facts: UnitFacts, span: Span) -> Timeline[Notification | None]:
    """The one with the latest start counts. Once that has ended there is none."""
    steps: dict[Instant, Notification | None] = {0: None}
    stated = facts.through(NOTIFICATION, span)
    for line, following in zip(stated, [*stated[1:], None], strict=False):
        steps[line.start] = line
        if following is None or line.end < following.start:
            steps[line.end] = None
    return Timeline(steps.items())


@derived
def is_notified(facts: UnitFacts, span: Span) -> Timeline[bool]:
    """In each period that has any part of a notification."""
    return in_any_part(*span.instants, notifications(facts, span), bool)


@derived
def is_wholly_notified(facts: UnitFacts, span: Span) -> Timeline[bool]:
    gaps = in_any_part(*span.instants, notifications(facts, span), not_)
    return Timeline(zip(gaps.times, map(not_, gaps.values), strict=True))


def notified_level(line: Notification, instant: Instant) -> Decimal:
    return line.start_mw + (line.end_mw - line.start_mw) * (instant - line.start) / (line.end - line.start)
