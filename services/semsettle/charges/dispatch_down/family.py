"""Family `dispatch_down`: the MWh lost to constraint, to curtailment, and to setpoints of unknown cause."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from semsettle.charges.dispatch_down import formulas
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.reach import combined, that_day
from semsettle.engine.sheet import Notes, Sheet
from semsettle.market.facts import MeterRead
from semsettle.market.kinds import METER_READ
from semsettle.market.money import ZERO
from semsettle.market.periods import HOUR, Instant, utc_text
from semsettle.market.rulebook import ASSUMED, PAPER
from semsettle.quantities.metering import cite_meter_read, meter_reads
from semsettle.quantities.setpoints import (
    NOT_OPEN,
    SETPOINT_READS,
    Stretch,
    cite_setpoints,
    period_stretches,
    periods_with_a_setpoint,
)
from semsettle.quantities.units import SETPOINT_SERIES, UNIT_READS

_NOTE = "EirGrid's information note on SEM-11-105, Appendix 2"

CONSTRAINT = Charge("CONSTRAINT", "Energy lost to a constraint", "MWh", PAPER, _NOTE)
CURTAILMENT = Charge("CURTAILMENT", "Energy lost to curtailment", "MWh", PAPER, _NOTE)
UNKNOWN_CAUSE = Charge(
    "DISPATCH_DOWN",
    "Energy lost to a setpoint of unknown cause",
    "MWh",
    ASSUMED,
    f"{_NOTE}, extended to setpoints that are published without their cause",
)


class _Cause(NamedTuple):
    """`rival` is the setpoint that must stay closed for the meter to count; without one it never does."""

    charge: Charge
    formula: str
    levels: Callable[[Decimal, Stretch], tuple[Decimal, Decimal]]
    setpoint: Callable[[Stretch], Decimal]
    rival: Callable[[Stretch], Decimal] | None
    doubts: Notes = ()


_CAUSES = (
    _Cause(
        CONSTRAINT,
        "A − min(A, constraint setpoint)",
        formulas.constrained,
        attrgetter("constraint"),
        attrgetter("curtailment"),
    ),
    _Cause(
        CURTAILMENT,
        "min(A, constraint setpoint) − min(A, both setpoints)",
        formulas.curtailed,
        attrgetter("curtailment"),
        attrgetter("constraint"),
    ),
    _Cause(
        UNKNOWN_CAUSE,
        "min(A, the other setpoints) − min(A, every setpoint)",
        formulas.lost_to_unknown_cause,
        attrgetter("unknown_cause"),
        None,
        ("a setpoint of unknown cause is open",),
    ),
)


def _settle(sheet: Sheet) -> None:
    for start in periods_with_a_setpoint(sheet.facts, sheet.day):
        period = list(period_stretches(sheet.facts, start))
        for cause in _CAUSES:
            if held := [stretch for stretch in period if cause.setpoint(stretch) != NOT_OPEN]:
                _volume(sheet, cause, start, held, whole_period=len(held) == len(period))


def _volume(
    sheet: Sheet, cause: _Cause, start: Instant, held: Sequence[Stretch], *, whole_period: bool
) -> None:
    alone = whole_period and cause.rival and all(cause.rival(stretch) == NOT_OPEN for stretch in held)
    if sheet.explaining:
        why = sheet.why(cause.charge, start)
        cite_setpoints(why, sheet.facts, start)
        if alone:
            why.rule(formulas.USE_METER)
    known = [(stretch.available, stretch) for stretch in held if stretch.available is not None]
    if len(known) < len(held):
        sheet.pending(cause.charge, start, ("no availability",))
    elif (
        alone and sheet.rules[formulas.USE_METER] and (read := meter_reads(sheet.facts, sheet.day).get(start))
    ):
        _by_meter(sheet, cause, known, read)
    else:
        _by_setpoints(sheet, cause, start, known)


def _by_meter(sheet: Sheet, cause: _Cause, held: Sequence[tuple[Decimal, Stretch]], read: MeterRead) -> None:
    available_mwh = sum((available * stretch.seconds for available, stretch in held), ZERO) / HOUR
    volume = formulas.metered_volume(available_mwh, read.metered_mwh)
    if sheet.explaining:
        why = sheet.why(cause.charge, read.start)
        why.branch = "One kind of setpoint was open for the whole period, so the meter decides"
        cite_meter_read(why, sheet.facts, read.start)
        for available, stretch in held:
            why.step("from {} for {} s, A = {} MW", utc_text(stretch.start), stretch.seconds, available)
        formula = "{} = max(available − metered, 0) = max({} − {}, 0) = {} MWh"
        why.step(formula, cause.charge.name, available_mwh, read.metered_mwh, volume)
    sheet.volume(cause.charge, read.start, volume)


def _by_setpoints(
    sheet: Sheet, cause: _Cause, start: Instant, held: Sequence[tuple[Decimal, Stretch]]
) -> None:
    levels = [(stretch, *cause.levels(available, stretch)) for available, stretch in held]
    volume = sum(((before - after) * stretch.seconds for stretch, before, after in levels), ZERO) / HOUR
    if sheet.explaining:
        why = sheet.why(cause.charge, start)
        why.branch = f"From the setpoints: {cause.formula}"
        for stretch, before, after in levels:
            when = (utc_text(stretch.start), stretch.seconds)
            numbers = (stretch.available, cause.setpoint(stretch), before, after, before - after)
            why.step("from {} for {} s, A = {} and the setpoint is {}: {} − {} = {} MW", *when, *numbers)
        why.step("{} = the integral of that over the period = {} MWh", cause.charge.name, volume)
    sheet.volume(cause.charge, start, volume, cause.doubts)


DISPATCH_DOWN = Family(
    name="dispatch_down",
    charges=(CONSTRAINT, CURTAILMENT, UNKNOWN_CAUSE),
    subjects=SETPOINT_SERIES,
    reads=combined(UNIT_READS, SETPOINT_READS, {METER_READ: that_day}),
    rule=_settle,
)
