"""Sums over the stretches of a period, in each of which a level holds."""

from semsettle.engine.expressions import Step, let
from semsettle.engine.formulas import X, formula
from semsettle.market.periods import HOUR


@formula("A level that holds through a stretch of a period")
def held_area(*, level: X, seconds: X) -> Step:
    return let("area", level * seconds, "MW s")


@formula("The area under a level, as energy")
def energy(*, area: X) -> Step:
    return let("energy", area / HOUR, "MWh")
