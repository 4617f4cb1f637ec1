"""A unit's shortfall from an incentive at each instant of a day."""

from collections.abc import Sequence

from semsettle.charges.system_charges.performance.conditions import conditions_through
from semsettle.charges.system_charges.performance.incentives import Incentive
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Term, fact_term
from semsettle.market.periods import day_end, day_start
from semsettle.market.timelines import Timeline, stretches


def shortfalls(sheet: Sheet, incentive: Incentive) -> Timeline[Term]:
    """It has no step until something stands declared."""
    facts, day = sheet.facts, sheet.day
    standards = [standard for standard in incentive.standards if facts.has(standard.series)]
    declared = [facts.standing(standard.series, day) for standard in standards]
    steps = []
    if any(timeline.times for timeline in declared):
        conditions = conditions_through(facts, day)
        for begin, _ in stretches(day_start(day), day_end(day), conditions, *declared):
            now = conditions.standing_at(begin)
            findings = [
                incentive.shortfall(standard, fact_term(standard.series, fact, "value"), now, sheet.rules)
                for standard, timeline in zip(standards, declared, strict=True)
                if (fact := timeline.at(begin))
            ]
            if findings:
                steps.append((begin, _worst(findings)))
    return Timeline(steps)


def _worst(findings: Sequence[Term]) -> Term:
    """One standard that is failed settles it, even if another cannot be judged."""
    failed = [finding for finding in findings if finding.value]
    unjudged = [finding for finding in findings if finding.absent]
    worst = (failed or unjudged[-1:] or findings)[0]
    return worst if len(findings) == 1 else worst.citing(*findings)
