"""Moving some farms' output by a number of MW, pro rata (the note's Appendix 2)."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TypeAlias

from semsettle.calculators.formulas import part_way
from semsettle.calculators.tiebreak.farms import Farm
from semsettle.market.money import ZERO

Level: TypeAlias = Callable[[Farm], Decimal]


def nothing(farm: Farm) -> Decimal:
    return ZERO


def firm(farm: Farm) -> Decimal:
    return min(farm.firm_level, farm.ceiling)


def ceiling(farm: Farm) -> Decimal:
    return farm.ceiling


def total_output(farms: Iterable[Farm]) -> Decimal:
    return sum((farm.output_mw for farm in farms), ZERO)


def headroom(farms: Iterable[Farm]) -> Decimal:
    return sum((farm.ceiling - farm.output_mw for farm in farms), ZERO)


def reduced(
    farms: Sequence[Farm], megawatts: Decimal, *, keep_ramping: bool, floor: Level = nothing
) -> list[Farm]:
    """By output above the floor. To keep ramping, first by that above the Design Minimum Operating Level."""
    if keep_ramping:
        before = total_output(farms)
        farms = _towards(
            farms, megawatts, lambda farm: min(farm.output_mw, max(floor(farm), farm.dmol_mw or ZERO))
        )
        megawatts -= before - total_output(farms)
    return _towards(farms, megawatts, lambda farm: min(farm.output_mw, floor(farm)))


def released(farms: Sequence[Farm], megawatts: Decimal, top: Level = ceiling) -> list[Farm]:
    """By headroom, up to the lower of availability and the constraint setpoint, or to a lower `top`."""
    return _towards(farms, megawatts, lambda farm: max(farm.output_mw, top(farm)))


def _towards(farms: Sequence[Farm], megawatts: Decimal, limit: Level) -> list[Farm]:
    """Each farm goes the same share of the way to its limit, and never past it."""
    room = sum((abs(limit(farm) - farm.output_mw) for farm in farms), ZERO)
    if megawatts >= room:
        return [farm._replace(output_mw=limit(farm)) for farm in farms]
    if megawatts <= 0:
        return list(farms)
    moved = []
    for farm in farms:
        [setpoint] = part_way.decimals(output=farm.output_mw, limit=limit(farm), moved=megawatts, room=room)
        moved.append(farm._replace(output_mw=setpoint))
    return moved
