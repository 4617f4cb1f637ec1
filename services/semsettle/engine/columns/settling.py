"""Runs period rules on columns, and says which periods are left for terms."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import localcontext

import polars as pl

from semsettle.engine.columns.lines import LineColumns
from semsettle.engine.columns.periods import ManyPeriods
from semsettle.engine.columns.strips import Strip
from semsettle.engine.family import Family
from semsettle.market.money import ARITHMETIC
from semsettle.market.periods import PERIOD, Instant, day_of, unbroken_spans
from semsettle.market.rulebook import Rulebook, Rules
from semsettle.market.unit_facts import UnitFacts

BEYOND_COLUMNS = (ArithmeticError, pl.exceptions.ComputeError, pl.exceptions.InvalidOperationError)


def settle_periods(
    wanted: Iterable[tuple[UnitFacts, Mapping[Family, Collection[date]]]],
    rulebook: Rulebook,
    lines: LineColumns,
) -> dict[str, dict[date, list[Instant]]]:
    """Adds the lines of each unit's days. Returns, by unit and day, the periods that only terms can settle.

    Days with the same rules and the same families share columns, and so the quantities that they work out.
    """
    alike: dict[tuple[Rules, tuple[Family, ...]], list[Strip]] = defaultdict(list)
    for facts, days_of in wanted:
        families = [family for family in days_of if family.period_rule]
        days = defaultdict(list)
        for day in set().union(*(days_of[family] for family in families)):
            days[rulebook.on(day), tuple(family for family in families if day in days_of[family])].append(day)
        for key, own in days.items():
            alike[key] += (Strip(facts, span) for span in unbroken_spans(own))

    left: dict[str, dict[date, list[Instant]]] = defaultdict(lambda: defaultdict(list))
    with localcontext(ARITHMETIC):
        for (rules, together), strips in alike.items():
            for facts, start in _settle_strips(together, strips, rules, lines):
                left[facts.unit][day_of(start)].append(start)
    return left


def _settle_strips(
    families: Sequence[Family], strips: Sequence[Strip], rules: Rules, lines: LineColumns
) -> Iterator[tuple[UnitFacts, Instant]]:
    """Adds the lines of most periods, and yields the others. One unit's huge numbers slow no other unit."""
    periods = ManyPeriods(strips, rules)
    try:
        for family in families:
            periods.settle(family)
    except BEYOND_COLUMNS:
        if len(strips) == 1:
            yield from ((strips[0].facts, start) for start in range(*strips[0].span.instants, PERIOD))
        else:
            for half in (strips[: len(strips) // 2], strips[len(strips) // 2 :]):
                yield from _settle_strips(families, half, rules, lines)
    else:
        periods.add_lines(lines)
        yield from periods.close_calls()
