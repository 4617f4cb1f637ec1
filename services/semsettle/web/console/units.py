"""The units, and one unit's day."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from semsettle.app.queries.paging import paged
from semsettle.app.queries.permissions import asked_days
from semsettle.app.queries.unit_day import unit_day
from semsettle.app.queries.views import View, no_such_unit
from semsettle.charges.catalogue import CHARGES
from semsettle.ledger.statements import cents
from semsettle.market.lines import Row
from semsettle.market.periods import EARLIEST, LATEST, ONE_DAY, Instant, Span
from semsettle.market.totals import cents_text, totals_of
from semsettle.web.console import day_charts, wording
from semsettle.web.console.rendering import Shown, page
from semsettle.web.console.tallies import Tally, tally
from semsettle.web.parameters import MaybeDay, Name, Narrowed, OfRun, Reader

routes = APIRouter()

_LEVELS = ("available", "notified", "dispatch", "metered")


@routes.get("/units")
def units(request: Request, permissions: Narrowed, paging: Shown, find: Name = "") -> Response:
    view, sought = permissions.view(), find.strip().casefold()
    span = asked_days(view, None, None)
    held = permissions.holders()
    holders = [holding for holding in held.items() if sought in holding[0].casefold()]
    shown = paged(holders, lambda holding: holding[:1], paging)
    if sought and not holders:
        shown = replace(shown, hint=no_such_unit(find, held))
    tallies = {unit: _tally(view, unit, span) for unit, _ in shown.items}
    return page(request, "units", span=span, units=shown, tallies=tallies)


@routes.get("/units/day")
def day_of_unit(
    request: Request,
    permissions: Reader,
    unit: Name,
    day: Annotated[MaybeDay, Query()] = None,
    run: OfRun = None,
) -> Response:
    view = permissions.view(run)
    day = day or asked_days(view, None, None).last
    found, within = unit_day(view, unit, day), view.run.span if view.run else Span(EARLIEST, LATEST)
    present = {line.charge for line in found.lines}
    columns = sorted(
        (charge for charge in CHARGES.values() if charge.name in present), key=lambda charge: not charge.route
    )
    periods, lines = {period.start: period for period in found.periods}, _by_start(found.lines)
    return page(
        request,
        "unit_day",
        unit=unit,
        day=day,
        run=run,
        beside=[other if within.holds(other) else None for other in (day - ONE_DAY, day + ONE_DAY)],
        found=found,
        figures=day_charts.of_day(day, found),
        levels=[
            level for level in _LEVELS if any(getattr(period, level) is not None for period in found.periods)
        ],
        columns=columns,
        rows=[(start, periods.get(start), lines[start]) for start in sorted({*periods, *lines})],
        sums=_sums(found.lines),
    )


def _tally(view: View, unit: str, span: Span) -> Tally:
    results = filter(None, (result.of_accounts(view.accounts) for result in view.stored.of_unit(unit, span)))
    return tally([total for result in results for total in totals_of(result.groups)])


def _by_start(lines: Sequence[Row]) -> defaultdict[Instant, dict[str, Row]]:
    found: defaultdict[Instant, dict[str, Row]] = defaultdict(dict)
    for line in lines:
        found[wording.instant(line.start)][line.charge] = line
    return found


def _sums(lines: Sequence[Row]) -> dict[tuple[str, str], str]:
    """By charge and currency."""
    sums: dict[tuple[str, str], int] = defaultdict(int)
    for line in lines:
        if line.amount:
            sums[line.charge, line.currency] += cents(line.amount)
    return {key: cents_text(total) for key, total in sums.items()}
