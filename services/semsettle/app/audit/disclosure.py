"""Which facts, and how much of their sources, a discreet view may show."""

from typing import Any

from semsettle.app.queries.views import View
from semsettle.market.kinds import Series
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import Origin
from semsettle.quantities.units import UNASSIGNED, unit_at


def disclosable(view: View, facts: UnitFacts, series: Series[Any], fact: Any) -> bool:
    """A unit's fact belongs to the account that held the unit at the fact's time."""
    if not view.discreet or series.kind.market_wide:
        return True
    return unit_at(facts, fact[0]).account in (UNASSIGNED, *(view.accounts or ()))


def disclosed(view: View, origin: Origin) -> Origin:
    """One file can hold the facts of many accounts, so even its name may tell of another."""
    return origin._replace(source="the operator's file") if view.discreet else origin
