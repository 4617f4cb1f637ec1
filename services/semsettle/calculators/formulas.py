"""The formulas of the two calculators, in MW. They print no workings, so they run on bare decimals."""

from collections.abc import Sequence

from semsettle.engine.expressions import Step, larger, let, smaller, within
from semsettle.engine.formulas import X, formula


@formula("A unit's part of what is to be moved, in proportion to its own room (assumed for EPUS)")
def pro_rata(*, level: X, own_room: X, moved: X, room: X) -> Step:
    return let("scheduled", level + own_room * moved / room, "MW")


@formula("SEM-11-105 note, Appendix 2: each farm goes the same share of the way to its limit")
def part_way(*, output: X, limit: X, moved: X, room: X) -> Step:
    # A recurring decimal's last digit must not carry it past the limit.
    shared = output + (limit - output) * moved / room
    return let("setpoint", within(shared, smaller(output, limit), larger(output, limit)), "MW")


@formula("SEM-11-105 note, section 2, item 7. What one jurisdiction cannot give passes to the other")
def island_split(*, excess: X, size_ROI: X, size_NI: X, output_ROI: X, output_NI: X) -> Sequence[Step]:
    share = excess * size_ROI / (size_ROI + size_NI)
    ROI = let("from_ROI", within(share, excess - output_NI, output_ROI), "MW")
    return ROI, let("from_NI", excess - ROI, "MW")


@formula("SEM-11-105 note, Appendix 2. `ceiling` is the lower of availability and the constraint setpoint")
def reductions(*, available: X, ceiling: X, setpoint: X) -> Sequence[Step]:
    return let("constraint", available - ceiling, "MW"), let("curtailment", ceiling - setpoint, "MW")
