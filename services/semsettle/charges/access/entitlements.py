"""What a unit's access lets it bring to the ex-post schedule in each period that it nominated."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.access import formulas
from semsettle.engine.sheet import Notes
from semsettle.market.facts import Nomination, Registration
from semsettle.market.kinds import NOMINATION
from semsettle.market.periods import PERIOD_HOURS
from semsettle.market.rulebook import Rules
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.availability import actual_availability
from semsettle.quantities.dispatch import dispatch_quantities
from semsettle.quantities.units import unit_at


class Figure(NamedTuple):
    """MW with the doubts on them, or None with what is missing."""

    mw: Decimal | None
    notes: Notes = ()


class Entitlement(NamedTuple):
    """In the paper's terms: ANOME after its cap, SCC, IQ, AA, ANOMN and EAV."""

    nomination: Nomination
    register: Registration
    nominated: Decimal
    shallow: Decimal | None
    instructed: Figure
    available: Figure
    schedule_nomination: Figure
    schedule_availability: Figure

    @property
    def starting_point(self) -> Figure:
        """min(ANOMN, EAV)."""
        nominated, available = self.schedule_nomination, self.schedule_availability
        lower = None if nominated.mw is None or available.mw is None else min(nominated.mw, available.mw)
        return Figure(lower, notes_of(nominated, available))


def entitlements(facts: UnitFacts, rules: Rules, day: date) -> Iterator[Entitlement]:
    for nomination in facts.on(NOMINATION, day):
        start, nominated = nomination
        register = unit_at(facts, start).register
        if rules[formulas.CAP_AT_MEC] and register.mec_mw is not None:
            nominated = min(nominated, register.mec_mw)
        dispatch = dispatch_quantities(facts, day)
        if start in dispatch.mwh:
            instructed = Figure(dispatch.mwh[start] / PERIOD_HOURS, dispatch.doubts.get(start, ()))
        else:
            instructed = Figure(None, ("no dispatch quantity",))
        mean = actual_availability(facts, start)
        available = Figure(mean, ("no availability",) if mean is None else ())
        shallow = formulas.shallow_capacity(register)
        limited = (_limited(figure, instructed, shallow) for figure in (Figure(nominated), available))
        yield Entitlement(nomination, register, nominated, shallow, instructed, available, *limited)


def notes_of(*figures: Figure) -> Notes:
    """For what is computed from the figures: what is missing if any is, and otherwise their doubts."""
    missing = [figure for figure in figures if figure.mw is None]
    return tuple(dict.fromkeys(note for figure in missing or figures for note in figure.notes))


def _limited(figure: Figure, instructed: Figure, shallow: Decimal | None) -> Figure:
    if shallow is None:
        return figure
    if figure.mw is None or instructed.mw is None:
        return Figure(None, notes_of(figure, instructed))
    return Figure(formulas.within_access(figure.mw, instructed.mw, shallow), notes_of(figure, instructed))
