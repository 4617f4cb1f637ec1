"""Offer curves, each standing until the next."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import TypeAlias

from semsettle.market.facts import OfferStep
from semsettle.market.kinds import OFFER
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

Curve: TypeAlias = Sequence[OfferStep]
"""One step or more, in rising order of MW."""


@derived
def offer_curves(facts: UnitFacts, day: date) -> Timeline[Curve]:
    steps = (*next(facts.before(OFFER, day), ()), *facts.on(OFFER, day))
    return Timeline((time, tuple(curve)) for time, curve in groupby(steps, attrgetter("from_")))


def step_at(curve: Curve, megawatts: Decimal) -> OfferStep:
    """The first step that reaches `megawatts`, or the last step."""
    for step in curve:
        if step.up_to_mw >= megawatts:
            return step
    return curve[-1]
