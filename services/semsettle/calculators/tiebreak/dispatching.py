"""The order in which constraints and curtailments are applied and lifted, and who goes first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from semsettle.calculators.formulas import island_split
from semsettle.calculators.tiebreak.farms import Farm
from semsettle.calculators.tiebreak.sharing import (
    ceiling,
    firm,
    headroom,
    nothing,
    reduced,
    released,
    total_output,
)
from semsettle.market.errors import SemsettleError
from semsettle.market.money import ZERO, number_text
from semsettle.market.rulebook import Parameter, Rules

FIRST_GATE_DOWN = Parameter[Decimal]("tiebreak.first_gate_down")
GROUP_RELEASE = Parameter[str]("tiebreak.group_release")
SHIFT_FACTOR_RELEASE = Parameter[str]("tiebreak.shift_factor_release")
NON_FIRM_RELEASE = Parameter[str]("tiebreak.non_firm_release")
ISLAND_SPLIT = Parameter[str]("tiebreak.island_split")


class UnreachableError(SemsettleError):
    """A total that the farms cannot be moved to."""


@dataclass(frozen=True)
class TieBreak:
    """`constrain` and `curtail` are the totals allowed, in MW. With both, the lower one binds."""

    rules: Rules
    constrain: Decimal | None = None
    curtail: Decimal | None = None
    group: bool = False
    keep_ramping: bool = False
    non_firm_first: bool = False

    def dispatched(self, farms: Sequence[Farm]) -> list[Farm]:
        """The farms with their new output and constraint setpoints. Constraints go on first and off last."""
        self._check_reach(farms)
        if self.constrain is None:
            return list(farms) if self.curtail is None else self._curtailed(farms, self.curtail)
        if self.curtail is None:
            return self._constrained(farms, self.constrain)
        allowed = min(self.constrain, self.curtail)
        if self.constrain <= total_output(farms):
            return self._curtailed(self._constrained(farms, self.constrain), allowed)
        return self._both_lifted(farms, self.constrain, allowed)

    def _both_lifted(self, farms: Sequence[Farm], constrain: Decimal, allowed: Decimal) -> list[Farm]:
        """Output rises into the room that the constraint gives only as far as the curtailment allows."""
        farms = self._curtailed(farms, allowed)
        lifted = zip(farms, self._constrained(farms, constrain), strict=True)
        farms = [new._replace(output_mw=min(old.output_mw, new.output_mw)) for old, new in lifted]
        return self._curtailed(farms, allowed)

    def _constrained(self, farms: Sequence[Farm], allowed: Decimal) -> list[Farm]:
        free = [farm._replace(constraint_setpoint_mw=None) for farm in farms if farm.relieves_constraint]
        excess = total_output(farms) - allowed
        moved = self._lowered(free, excess) if excess >= 0 else self._raised(free, -excess)
        return _with(farms, (farm._replace(constraint_setpoint_mw=farm.output_mw) for farm in moved))

    def _lowered(self, farms: Sequence[Farm], megawatts: Decimal) -> list[Farm]:
        """With `non_firm_first`, every tier comes down to its firm level before any goes below it."""
        tiers = self._tiers(farms)
        for floor in (firm, nothing) if self.non_firm_first else (nothing,):
            for place, tier in enumerate(tiers):
                tiers[place] = reduced(tier, megawatts, keep_ramping=self.keep_ramping, floor=floor)
                megawatts -= total_output(tier) - total_output(tiers[place])
        return [farm for tier in tiers for farm in tier]

    def _raised(self, farms: Sequence[Farm], megawatts: Decimal) -> list[Farm]:
        in_reverse = self.rules[GROUP_RELEASE if self.group else SHIFT_FACTOR_RELEASE] == "reverse"
        firm_first = self.non_firm_first and self.rules[NON_FIRM_RELEASE] == "firm_first"
        tiers = self._tiers(farms)[::-1] if in_reverse else [list(farms)]
        for top in (firm, ceiling) if firm_first else (ceiling,):
            for place, tier in enumerate(tiers):
                tiers[place] = released(tier, megawatts, top)
                megawatts -= total_output(tiers[place]) - total_output(tier)
        return [farm for tier in tiers for farm in tier]

    def _tiers(self, farms: Sequence[Farm]) -> list[list[Farm]]:
        return [list(tier) for _, tier in groupby(sorted(farms, key=self._tier), self._tier)]

    def _tier(self, farm: Farm) -> tuple[Decimal | int, ...]:
        """The lowest goes down first."""
        if not self.group:
            return (-(farm.shift_factor or ZERO),)
        if farm.temporary:
            return (0, 0)
        firmness = 2 if farm.firm_percent == 100 else 1 if farm.firm_percent else 0
        late_gate = farm.gate is not None and farm.gate >= self.rules[FIRST_GATE_DOWN]
        return (firmness, 0 if late_gate else 1)

    def _curtailed(self, farms: Sequence[Farm], allowed: Decimal) -> list[Farm]:
        if (excess := total_output(farms) - allowed) <= 0:
            return released(farms, -excess)
        sides = self._island_shares(farms, excess)
        moved = (farm for side, mw in sides for farm in reduced(side, mw, keep_ramping=self.keep_ramping))
        return _with(farms, moved)

    def _island_shares(self, farms: Sequence[Farm], excess: Decimal) -> list[tuple[Sequence[Farm], Decimal]]:
        installed = self.rules[ISLAND_SPLIT] == "installed"
        south, north = (
            {
                farm: size
                for farm in farms
                if farm.jurisdiction == jurisdiction
                and (size := farm.installed_mw if installed else farm.available_mw) is not None
            }
            for jurisdiction in ("ROI", "NI")
        )
        size_ROI, size_NI = sum(south.values(), ZERO), sum(north.values(), ZERO)
        if len(south) + len(north) < len(farms) or not (size_ROI or size_NI):
            return [(farms, excess)]
        from_ROI, from_NI = island_split.decimals(
            excess=excess,
            size_ROI=size_ROI,
            size_NI=size_NI,
            output_ROI=total_output(south),
            output_NI=total_output(north),
        )
        return [(list(south), from_ROI), (list(north), from_NI)]

    def _check_reach(self, farms: Sequence[Farm]) -> None:
        if self.constrain is not None:
            kept = total_output(farm for farm in farms if not farm.relieves_constraint)
            if self.constrain < kept:
                why = "the units that cannot relieve it keep"
                raise _unreachable("constraint", self.constrain, why, kept)
            most = kept + sum(farm.available_mw for farm in farms if farm.relieves_constraint)
            if self.constrain > most:
                raise _unreachable("constraint", self.constrain, "the units can give at most", most)
        elif self.curtail is not None and self.curtail > (most := total_output(farms) + headroom(farms)):
            raise _unreachable("curtailment", self.curtail, "availability and constraints allow", most)


def _unreachable(kind: str, total: Decimal, why: str, limit: Decimal) -> UnreachableError:
    wanted, gap, bound = map(number_text, (total, abs(total - limit), limit))
    return UnreachableError(f"a {kind} total of {wanted} MW is out of reach by {gap} MW: {why} {bound} MW")


def _with(farms: Sequence[Farm], changed: Iterable[Farm]) -> list[Farm]:
    by_unit = {farm.unit: farm for farm in changed}
    return [by_unit.get(farm.unit, farm) for farm in farms]
