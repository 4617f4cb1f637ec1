"""The rulebook that a log's overlays give."""

from semsettle.market.index import FactIndex
from semsettle.market.kinds import MARKET, OVERLAY
from semsettle.market.rulebook import Rulebook, built_in
from semsettle.market.unit_facts import UnitFacts


def rulebook_of(index: FactIndex, beneath: Rulebook | None = None) -> Rulebook:
    """The built-in rulebook, or another, under every ingested overlay, the latest on top."""
    market = UnitFacts(index, MARKET)
    latest = [
        history[-1] for day in market.days(OVERLAY) for history in market.histories(OVERLAY, day).values()
    ]
    rulebook = beneath or built_in()
    for origin, overlay in sorted(latest):
        if not origin.withdrawn:
            rulebook = rulebook.overlaid(overlay.text, origin.source)
    return rulebook
