"""The days that are shown when none are asked for. They follow the facts, not a mistyped date."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import islice

from semsettle.app.deployments.deployment import Deployment
from semsettle.market.errors import UnavailableError
from semsettle.market.index import FactIndex
from semsettle.market.kinds import MARKET, series_named
from semsettle.market.periods import ONE_DAY, Span, day_of, unbroken_spans
from semsettle.market.unit_facts import UnitFacts
from semsettle.storage.log import Positions


def settled_days(deployment: Deployment) -> Span | None:
    """The position's, less any stretch of open days at either end that has no fact and is in no run."""
    if (settled := deployment.position.extent()) is None:
        return None
    lines = deployment.position.extent(of_lines=True)
    try:
        positions = deployment.heads()
        stretches = unbroken_spans(UnitFacts(deployment.index(positions), MARKET).open_days(settled))
        kept = _held(deployment, positions, stretches) if len(stretches) > 1 else stretches
    except UnavailableError:
        return lines
    if not kept:
        return lines
    # A line can land before the first open day, as a trading year's does.
    landed = lines and kept[0] == stretches[0] and lines.first < kept[0].first
    return Span(lines.first if lines and landed else kept[0].first, kept[-1].last)


def latest_days(deployment: Deployment) -> Span | None:
    """Those of the position from the first to the last on which a unit has a fact."""
    with suppress(UnavailableError):
        settled = deployment.position.extent()
        if settled and (facts := _days_with_facts(deployment, tuple(deployment.heads().items()), settled)):
            return facts
    return deployment.position.extent(of_lines=True)


def _held(deployment: Deployment, positions: Positions, stretches: Sequence[Span]) -> list[Span]:
    facts = _days_with_facts(deployment, tuple(positions.items()), stretches[0].joined(stretches[-1]))
    held = [*(run.span for run in deployment.runs.standing()), *filter(None, [facts])]
    return [
        own for own in stretches if any(span.first <= own.last and own.first <= span.last for span in held)
    ]


@lru_cache(maxsize=4)
def _days_with_facts(
    deployment: Deployment, positions: tuple[tuple[str, int], ...], within: Span
) -> Span | None:
    index = deployment.index(dict(positions))
    first, last = _nearest(index, within.first, later=True), _nearest(index, within.last, later=False)
    return Span(first, last) if first and last and first <= last else None


def _nearest(index: FactIndex, day: date, *, later: bool) -> date | None:
    """From that day on, or back, the first on which a unit has a fact that is not withdrawn."""
    found: list[date] = []
    for unit in index.units():
        facts = UnitFacts(index, unit)
        for series in (own for own in map(series_named, index.series(unit)) if own.kind.opens_day):
            walk = facts.after(series, day - ONE_DAY) if later else facts.before(series, day + ONE_DAY)
            found += (day_of(own[0][0]) for own in islice(walk, 1))
            if day in found[-1:]:
                return day
    return (min if later else max)(found, default=None)
