"""The ex-post schedule that some facts give. Nothing is kept."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext

from semsettle.calculators import epus
from semsettle.charges.access.charges import XNOM
from semsettle.charges.access.entitlements import PRICE_GOING_DOWN, entitlement, nomination
from semsettle.engine.one_period import OnePeriod
from semsettle.engine.sheet import Sheet
from semsettle.market.errors import SemsettleError
from semsettle.market.index import FactIndex
from semsettle.market.kinds import DEMAND, MARKET, NOMINATION
from semsettle.market.money import ARITHMETIC, quantity_text
from semsettle.market.periods import Instant, Span, utc_text
from semsettle.market.rulebook import Rulebook
from semsettle.market.tables import Table
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.offers import offers
from semsettle.quantities.units import holders


def ex_post_schedule(index: FactIndex, rulebook: Rulebook, span: Span) -> tuple[Table, list[str]]:
    """XNOM in each period that has a demand, and any warnings.

    A period is left out if any unit's starting point is unknown.
    """
    market = UnitFacts(index, MARKET, rulebook=rulebook)
    days = [day for day in market.days(DEMAND, span) if market.on(DEMAND, day)]
    if not days:
        raise SemsettleError("there is no demand to meet on those days: give a file of start,demand_mw")
    units = [unit for unit in index.units() if NOMINATION.key in index.series(unit)]
    rows: list[tuple[str, str, str]] = []
    unmet: list[str] = []
    troubles: dict[str, list[Instant]] = defaultdict(list)
    with localcontext(ARITHMETIC):
        for day in days:
            sheets = [Sheet(UnitFacts(index, unit, market), rulebook, day, holders) for unit in units]
            for start, demand in market.on(DEMAND, day):
                if (bidders := _bidders(sheets, start, troubles)) is None:
                    continue
                schedule = epus.schedule(bidders, demand)
                rows += (
                    (unit, utc_text(start), quantity_text(mw)) for unit, mw in schedule.megawatts.items()
                )
                unmet += _unmet(start, schedule.unmet)
    warnings = [f"{trouble}, in {_count(starts)}" for trouble, starts in sorted(troubles.items())]
    table = Table("Ex-post schedule", ("unit", "start", "xnom_mw"), sorted(rows), ("xnom_mw",))
    return table, [*warnings, *unmet]


def _bidders(
    sheets: Sequence[Sheet], start: Instant, troubles: dict[str, list[Instant]]
) -> list[epus.Bidder] | None:
    """None if some unit's starting point is not known."""
    bidders, all_known = [], True
    for sheet in sheets:
        unit, period = sheet.facts.unit, OnePeriod(sheet, start)
        if (nominated := nomination(period)).absent:
            continue
        entitled = entitlement(period, nominated)
        if (level := entitled.starting_point()).absent:
            lacks = XNOM.note(level.missing).replace("; ", " and ")
            troubles[f"{unit} has {lacks}, so nothing is scheduled"].append(start)
            all_known = False
            continue
        for doubt in level.doubts:
            troubles[f"{unit} is estimated because {doubt}"].append(start)
        offer = period.table(offers("price", sheet.rules[PRICE_GOING_DOWN]))
        steps = [[term.decimal for term in column if term.known] for column in offer]
        if not steps[0]:
            troubles[f"{unit} has no offer, so it stays at min(ANOMN, EAV)"].append(start)
        ceiling = min(limit.decimal for limit in (entitled.EAV, entitled.MEC) if limit.known)
        bidders.append(epus.Bidder(unit, level.decimal, ceiling, *steps))
    return bidders if all_known else None


def _unmet(start: Instant, megawatts: Decimal) -> Iterator[str]:
    if (size := quantity_text(abs(megawatts))) != "0.000":
        what = "of demand cannot be met" if megawatts > 0 else "above demand cannot be removed"
        yield f"{utc_text(start)}: {size} MW {what}"


def _count(starts: Sequence[Instant]) -> str:
    first = utc_text(starts[0])
    return f"the period at {first}" if len(starts) == 1 else f"{len(starts):,} periods from {first}"
