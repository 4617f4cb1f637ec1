"""Which facts, and how much of their sources, a discreet view may show, and which it may suppose."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any

from semsettle.app.queries.views import View
from semsettle.market.batches import Batch, Source
from semsettle.market.errors import Fault, InputError
from semsettle.market.kinds import LISTED_MEMBER, LISTED_PARTICIPANT, LISTING, REGISTER, Series
from semsettle.market.periods import EARLIEST, Instant, day_start
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import Origin
from semsettle.quantities.units import UNASSIGNED, unit_at


def disclosable(view: View, facts: UnitFacts, series: Series[Any], fact: Any) -> bool:
    """A unit's fact belongs to the account that held the unit at the fact's time."""
    return not view.discreet or series.kind.market_wide or _is_own(view, facts, fact[0])


def disclosed(view: View, origin: Origin) -> Origin:
    """One file can hold the facts of many accounts, so even its name may tell of another."""
    return origin._replace(source="the admin's file") if view.discreet else origin


def check_own(view: View, sources: Iterable[Source]) -> None:
    """A supposed fact must not bring another's into the viewer's lines, as a claim to its unit would.

    Another's unit is refused in the same words as one that does not exist.
    """
    if not view.discreet:
        return
    own = set(view.units())
    batches = (batch for source in sources for batch in source.batches if not batch.kind.market_wide)
    faults = []
    for batch in batches:
        if batch.unit not in own:
            faults.append(Fault(batch.source, f"{batch.unit} is not one of your units", batch.rows[0]))
        elif (row := _row_reaching_another(view, batch)) is not None:
            cause = (
                f"another account holds {batch.unit} at some time, so you may try only facts of your own "
                "time, and no register row, listing or withdrawal"
            )
            faults.append(Fault(batch.source, cause, row))
    if faults:
        raise InputError(faults[:50])


def _row_reaching_another(view: View, batch: Batch) -> int | None:
    """Withdrawing one's own offer, say, would leave the last holder's standing."""
    facts = view.processor.facts(batch.unit)
    # The first listing also speaks for the days before it.
    times = [day_start(EARLIEST)]
    times += [row.valid_from for day in facts.days(REGISTER) for row in facts.on(REGISTER, day)]
    times += (day_start(day) for series in (LISTED_PARTICIPANT, LISTED_MEMBER) for day in facts.days(series))
    if all(_is_own(view, facts, time) for time in times):
        return None
    marks = zip(batch.rows, batch.columns[batch.kind.time], batch.withdrawn or repeat(False), strict=False)
    names_a_holder = batch.kind in (REGISTER, LISTING)
    return next(
        (
            row
            for row, time, withdrawn in marks
            if names_a_holder or withdrawn or not _is_own(view, facts, time)
        ),
        None,
    )


def _is_own(view: View, facts: UnitFacts, time: Instant) -> bool:
    return unit_at(facts, time).account in (UNASSIGNED, *(view.accounts or ()))
