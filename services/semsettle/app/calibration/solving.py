"""The value of a number in the rulebook that gives most of the bill's amounts.

Two trials give each line a slope, and so the range of values that would give its amount. The value is sought
where most ranges overlap, so a few wrong lines do not pull it. It counts only once a trial confirms it.
"""

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate
from statistics import quantiles
from typing import NamedTuple

import polars as pl

from semsettle.app.bills.choices import HALF_A_CENT, By, Matching
from semsettle.app.calibration.trials import FEWEST_LINES, Effect, Setting, Trials
from semsettle.market.definitions import LARGEST, Definition
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import Span

_FAR, _NEAR = Decimal(100), Decimal("0.1")
_MOST_NEAR_PROBES = 4
_MOST_CONFIRMED = 4
_MOST_PLACES = 10
_ROUNDINGS_A_DAY = 12
"""A day's 48 roundings mostly cancel."""


class _Root(NamedTuple):
    """The value that gives one line's amount, and how far out rounding to the cent may have put that."""

    value: Decimal
    doubt: Decimal


class Solver:
    """For one parameter on some days, over the `beneath` settings, which must not set it."""

    def __init__(
        self, trials: Trials, matching: Matching, beneath: Sequence[Setting], parameter: str, days: Span
    ) -> None:
        self._trials, self._matching, self._beneath = trials, matching, beneath
        self._unset = Setting(parameter, days, None)
        rulebook = trials.rulebook(beneath)
        self._definition = rulebook.definitions[parameter]
        entry = rulebook.on(days.first).entries.get(parameter)
        self._anchor: Decimal = entry.value if entry else ZERO if _allows(self._definition, ZERO) else ONE
        self._anchored = beneath if entry else self._with(self._anchor)
        self._far = self._beside(_FAR * max(abs(self._anchor), ONE))

    def bears(self) -> bool:
        """Whether it moves any line of the bill's charges, and not just others of their family."""
        return (
            self._far is not None and not self._trials.moved(self._anchored, self._with(self._far)).is_empty()
        )

    def solution(self, *, only_linear: bool = False) -> Setting | None:
        """A far probe is exact where amounts are linear. Otherwise nearer ones close in on the value."""
        if (far := self._far) is None:
            return None
        moved = self._trials.moved(self._anchored, self._with(far))
        unmatched = moved.filter(~pl.col("agrees_before"))
        if unmatched.height < FEWEST_LINES and self._anchored is self._beneath:
            return None
        # The lines that a rate of nothing takes away have no amounts to solve for.
        zero = [ZERO] if unmatched["theirs"].null_count() >= FEWEST_LINES else []
        effects = self._confirmed([*_likely(self._roots(moved, far)), *zero])
        probe = None if only_linear else self._beside(_NEAR * (abs(self._anchor) or ONE))
        for _ in range(_MOST_NEAR_PROBES):
            if probe is None or any(effect.is_conclusive for effect in effects.values()):
                break
            roots = self._roots(self._trials.moved(self._anchored, self._with(probe)), probe)
            effects |= self._confirmed(_likely(roots))
            probe = self._closer(roots, probe)
        helping = (value for value, effect in effects.items() if effect.net > 0)
        best = max(helping, key=lambda value: (effects[value].net, -_digits(value)), default=None)
        return None if best is None else self._unset._replace(value=best)

    def _confirmed(self, values: Sequence[Decimal]) -> dict[Decimal, Effect]:
        """Each value's real effect, up to the first that leaves nothing to gain."""
        effects = {}
        for value in (value for value in values if _allows(self._definition, value)):
            effects[value] = effect = self._trials.effect(self._beneath, self._with(value))
            if 0 < effect.agree == effect.moved:
                break
        return effects

    def _with(self, value: Decimal) -> list[Setting]:
        return [*self._beneath, self._unset._replace(value=value)]

    def _beside(self, step: Decimal) -> Decimal | None:
        """The value furthest from the anchor, within a step, that the parameter may have."""
        anchor, definition = self._anchor, self._definition
        limits = (Decimal(limit) for limit in (definition.at_most, definition.at_least) if limit is not None)
        values = (value for value in (anchor + step, anchor - step, *limits) if _allows(definition, value))
        within = [value for value in values if 0 < abs(value - anchor) <= step]
        return max(within, key=lambda value: abs(value - anchor), default=None)

    def _roots(self, moved: pl.DataFrame, probe: Decimal) -> list[_Root]:
        rounding = HALF_A_CENT * (_ROUNDINGS_A_DAY if self._matching.by is By.DAY else 1)
        step, roots = probe - self._anchor, []
        for before, after, theirs in moved.select("ours_before", "ours", "theirs").drop_nulls().iter_rows():
            share = (theirs - before) / (after - before)
            slack = self._matching.tolerance + rounding * (abs(share) + abs(1 - share))
            roots.append(_Root(self._anchor + share * step, slack * abs(step / (after - before))))
        return roots

    def _closer(self, roots: Sequence[_Root], probe: Decimal) -> Decimal | None:
        """None unless the lines broadly agree on where to go."""
        if len(roots) < FEWEST_LINES:
            return None
        low, middle, high = quantiles((root.value for root in roots), method="inclusive")
        middle = round(middle, _MOST_PLACES) if abs(middle) < LARGEST else self._anchor
        is_new = middle != probe and high - low < abs(middle - self._anchor)
        return middle if is_new and _allows(self._definition, middle) else None


def _likely(roots: Sequence[_Root]) -> list[Decimal]:
    """The shortest decimals in the range that suits most lines, if that suits enough of them."""
    if not roots:
        return []
    ends = sorted(end for value, doubt in roots for end in ((value - doubt, False), (value + doubt, True)))
    depths = list(accumulate(-1 if closes else 1 for _, closes in ends))
    deepest = depths.index(max(depths))
    low, high = ends[deepest][0], ends[deepest + 1][0]
    if 10 * depths[deepest] < len(roots) or max(abs(low), abs(high)) >= LARGEST:
        return []
    suited = [(value, doubt**-2) for value, doubt in roots if value - doubt <= low and high <= value + doubt]
    mean = sum(value * weight for value, weight in suited) / sum((weight for _, weight in suited), ZERO)
    centre = min(max(mean, low), high)
    rounded = dict.fromkeys(
        Decimal(f"{round(centre, places) + 0:f}") for places in range(-3, _MOST_PLACES + 1)
    )
    return [value for value in rounded if low <= value <= high][:_MOST_CONFIRMED]


def _digits(value: Decimal) -> int:
    return len(value.normalize().as_tuple().digits)


def _allows(definition: Definition, value: Decimal) -> bool:
    try:
        definition.checked(value)
    except ValueError:
        return False
    return True
