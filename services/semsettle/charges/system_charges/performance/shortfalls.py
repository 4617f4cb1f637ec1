"""A day cut into stretches, in each of which a unit is short of an incentive by one amount."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from semsettle.charges.system_charges.performance.conditions import Conditions, conditions_through
from semsettle.charges.system_charges.performance.doubling import Aftermath
from semsettle.charges.system_charges.performance.incentives import Incentive, Standard
from semsettle.engine.charge import Missing
from semsettle.engine.sheet import Sheet
from semsettle.market.facts import Declaration
from semsettle.market.money import ZERO
from semsettle.market.periods import PERIOD, Instant, day_end, day_start, period_of
from semsettle.market.timelines import stretches


class Finding(NamedTuple):
    """What one standing declaration falls short by."""

    standard: Standard
    declaration: Declaration
    shortfall: Decimal | Missing


class Stretch(NamedTuple):
    """`shortfall` is the worst of the findings."""

    begin: Instant
    end: Instant
    conditions: Conditions
    findings: Sequence[Finding]
    shortfall: Decimal | Missing


class Piece(NamedTuple):
    """The part of a stretch that lies in one period, and is doubled throughout or not at all."""

    begin: Instant
    seconds: int
    doubled: bool
    stretch: Stretch


def judged_stretches(sheet: Sheet, incentive: Incentive) -> Iterator[Stretch]:
    """The stretches of the day in which something stands declared."""
    facts, day = sheet.facts, sheet.day
    declared = [(it, facts.standing(it.series, day)) for it in incentive.standards if facts.has(it.series)]
    if not declared:
        return
    conditions = conditions_through(facts, day)
    for begin, seconds in stretches(day_start(day), day_end(day), conditions, *(it for _, it in declared)):
        now = conditions.during(begin, begin + 1)[0]
        findings = [
            Finding(standard, declaration, incentive.shortfall(standard, declaration.value, now, sheet.rules))
            for standard, timeline in declared
            if (declaration := timeline.at(begin))
        ]
        if findings:
            yield Stretch(begin, begin + seconds, now, findings, _worst(findings))


def by_period(
    judged: Sequence[Stretch], aftermaths: Sequence[Aftermath]
) -> Mapping[Instant, Sequence[Piece]]:
    doubled = [(it.since, it.until) for it in aftermaths if it.doubles]
    periods: dict[Instant, list[Piece]] = defaultdict(list)
    for stretch in judged:
        edges = {stretch.begin, stretch.end, *range(period_of(stretch.begin) + PERIOD, stretch.end, PERIOD)}
        edges.update(edge for hours in doubled for edge in hours if stretch.begin < edge < stretch.end)
        for begin, end in pairwise(sorted(edges)):
            twice = any(since <= begin < until for since, until in doubled)
            periods[period_of(begin)].append(Piece(begin, end - begin, twice, stretch))
    return periods


def _worst(findings: Sequence[Finding]) -> Decimal | Missing:
    """One standard that is failed settles it, even if another cannot be judged."""
    worst: Decimal | Missing = ZERO
    for finding in findings:
        if isinstance(finding.shortfall, Missing):
            worst = finding.shortfall
        elif finding.shortfall:
            return finding.shortfall
    return worst
