"""The two calculators: wind tie-breaks, and the ex-post schedule. Neither keeps anything."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal, localcontext
from itertools import chain, islice
from typing import NamedTuple

from semsettle.calculators import epus
from semsettle.calculators.tiebreak import farms as wind
from semsettle.calculators.tiebreak.dispatching import TieBreak, UnreachableError
from semsettle.charges.access.entitlements import entitlements
from semsettle.charges.access.formulas import PRICE_GOING_DOWN
from semsettle.gateway.records import read_records
from semsettle.market.errors import Fault, InputError, SemsettleError
from semsettle.market.index import FactIndex
from semsettle.market.kinds import DEMAND, MARKET, NOMINATION
from semsettle.market.money import ARITHMETIC, quantity_text
from semsettle.market.periods import Instant, Span, utc_text
from semsettle.market.rulebook import Rulebook, Rules
from semsettle.market.tables import Table
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.offers import offer_curves

_MOST_FAULTS = 20


class Answer(NamedTuple):
    table: Table
    warnings: Sequence[str]


def break_tie(path: str, tie_break: TieBreak) -> Answer:
    warnings: list[str] = []
    rows = [wind.Farm(row, **values) for row, values in read_records(path, wind.COLUMNS, warnings)]
    if not rows:
        raise InputError([Fault(path, "has no wind farm in it")])
    with localcontext(ARITHMETIC):
        _refuse(path, wind.objections(rows))
        _refuse(
            path,
            chain(
                wind.group_objections(rows) if tie_break.group else (),
                wind.island_objections(rows) if tie_break.curtail is not None else (),
            ),
        )
        farms = wind.merged(rows)
        no_minimum = [farm.unit for farm in farms if farm.dmol_mw is None] if tie_break.keep_ramping else []
        if len(no_minimum) == len(farms):
            raise InputError([Fault(path, "no unit has one, and keeping ramping needs it", column="dmol_mw")])
        try:
            cells = [_setpoint_row(farm) for farm in tie_break.dispatched(farms)]
        except UnreachableError as error:
            raise InputError([Fault(path, str(error))]) from None
    numbers = ("setpoint_mw", "constraint_mw", "curtailment_mw")
    warnings += [f"{unit} has no dmol_mw, so all of its output shares in a reduction" for unit in no_minimum]
    return Answer(Table("Setpoints", ("unit", *numbers), cells, numbers), warnings)


def ex_post_schedule(index: FactIndex, rulebook: Rulebook, span: Span) -> Answer:
    """XNOM in each period that has a demand. A period is left out if any unit's starting point is unknown."""
    market = UnitFacts(index, MARKET)
    days = [day for day in market.days(DEMAND, span) if market.on(DEMAND, day)]
    if not days:
        raise SemsettleError("there is no demand to meet on those days: give a file of start,demand_mw")
    units = [unit for unit in index.units() if NOMINATION.key in index.series(unit)]
    rows: list[tuple[str, str, str]] = []
    unmet: list[str] = []
    troubles: dict[str, list[Instant]] = defaultdict(list)
    with localcontext(ARITHMETIC):
        for day in days:
            rules, every = rulebook.on(day), [UnitFacts(index, unit, market) for unit in units]
            demands = dict(market.on(DEMAND, day))
            for start, bidders in _bidders(every, rules, day, sorted(demands), troubles).items():
                schedule = epus.schedule(bidders, demands[start], rules[PRICE_GOING_DOWN])
                rows += (
                    (unit, utc_text(start), quantity_text(mw)) for unit, mw in schedule.megawatts.items()
                )
                unmet += _unmet(start, schedule.unmet)
    warnings = [f"{trouble}, in {_count(starts)}" for trouble, starts in sorted(troubles.items())]
    table = Table("Ex-post schedule", ("unit", "start", "xnom_mw"), sorted(rows), ("xnom_mw",))
    return Answer(table, [*warnings, *unmet])


def _refuse(path: str, objections: Iterator[wind.Objection]) -> None:
    if found := list(islice(sorted(objections), _MOST_FAULTS)):
        raise InputError([Fault(path, cause, row, column) for row, column, cause in found])


def _setpoint_row(farm: wind.Farm) -> tuple[str, ...]:
    figures = (farm.output_mw, farm.available_mw - farm.ceiling, farm.ceiling - farm.output_mw)
    return (farm.unit, *map(quantity_text, figures))


def _bidders(
    units: Sequence[UnitFacts],
    rules: Rules,
    day: date,
    starts: Sequence[Instant],
    troubles: dict[str, list[Instant]],
) -> dict[Instant, list[epus.Bidder]]:
    bidders: dict[Instant, list[epus.Bidder]] = {start: [] for start in starts}
    unknown = set()
    for facts in units:
        for period in entitlements(facts, rules, day):
            if (start := period.nomination.start) not in bidders:
                continue
            (level, notes), available = period.starting_point, period.schedule_availability.mw
            if level is None or available is None:
                unknown.add(start)
                troubles[f"{facts.unit} has {' and '.join(notes)}, so nothing is scheduled"].append(start)
                continue
            for note in notes:
                troubles[f"{facts.unit} is estimated because {note}"].append(start)
            if (curve := offer_curves(facts, day).at(start)) is None:
                troubles[f"{facts.unit} has no offer, so it stays at min(ANOMN, EAV)"].append(start)
            mec = period.register.mec_mw
            ceiling = available if mec is None else min(available, mec)
            bidders[start].append(epus.Bidder(facts.unit, level, ceiling, curve or ()))
    return {start: found for start, found in bidders.items() if start not in unknown}


def _unmet(start: Instant, megawatts: Decimal) -> Iterator[str]:
    if (size := quantity_text(abs(megawatts))) != "0.000":
        what = "of demand cannot be met" if megawatts > 0 else "above demand cannot be removed"
        yield f"{utc_text(start)}: {size} MW {what}"


def _count(starts: Sequence[Instant]) -> str:
    first = utc_text(starts[0])
    return f"the period at {first}" if len(starts) == 1 else f"{len(starts):,} periods from {first}"
