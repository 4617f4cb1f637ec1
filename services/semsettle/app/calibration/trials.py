"""Some unit-days settled under other settings, and what that does to the lines that match a bill."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from semsettle.app.audit.bearing import UnitDay, WatchedRulebook, settled
from semsettle.app.bills.comparisons import MATCHED, UNCHECKED
from semsettle.app.bills.matching import LINE, matched
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.charges.catalogue import FAMILIES
from semsettle.market.lines import sorted_rows
from semsettle.market.periods import Span
from semsettle.market.rulebook import OBSERVED, Entry, Rulebook, toml_of
from semsettle.processor.loop import Processor

FEWEST_LINES = 3
"""Some value fits any one line, and may fit a second by chance."""

_NEARLY_ALL = 0.9


class Setting(NamedTuple):
    parameter: str
    days: Span
    value: Any

    def entry(self, citation: str = "") -> Entry:
        return Entry(self.parameter, self.days.first, self.value, OBSERVED, citation, self.days.last)


class Effect(NamedTuple):
    """Counts of lines. Of those that `moved`, some `agree` afterwards."""

    moved: int
    agree: int
    gained: int
    lost: int

    @property
    def net(self) -> int:
        return self.gained - self.lost

    @property
    def is_a_lead(self) -> bool:
        """Worth keeping for now, since a second setting may be what the other lines need."""
        return self.net >= FEWEST_LINES and 10 * self.agree >= self.moved

    @property
    def is_convincing(self) -> bool:
        return self.net >= FEWEST_LINES and 2 * self.agree > self.moved

    @property
    def is_conclusive(self) -> bool:
        return self.net >= FEWEST_LINES and self.agree >= _NEARLY_ALL * self.moved


class _Settled(NamedTuple):
    settings: frozenset[Setting]
    asked: Collection[str]
    lines: pl.DataFrame


class Trials:
    """`billed` has each family's lines of the bill, and `unit_days` are those that are settled for them.

    A family is settled again only if the settings differ in a parameter that it asked for.
    """

    def __init__(
        self, found: Reconciliation, billed: Mapping[str, pl.DataFrame], unit_days: Iterable[UnitDay]
    ) -> None:
        self._view, self._bill, self._billed = found.view, found.bill, billed
        self._matching = replace(found.matching, flip_signs=False)
        self._unit_days: dict[str, list[UnitDay]] = defaultdict(list)
        for unit_day in sorted(unit_days):
            self._unit_days[unit_day.family].append(unit_day)
        self._done: dict[str, list[_Settled]] = defaultdict(list)

    def rulebook(self, settings: Sequence[Setting]) -> Rulebook:
        """Through an overlay's text, so that what is tried is what would be written."""
        rulebook = self._view.processor.rulebook
        return rulebook.overlaid(toml_of([own.entry() for own in settings]), "calibrate")

    def has_any(self, days: Span) -> bool:
        return any(days.holds(own.day) for of_family in self._unit_days.values() for own in of_family)

    def parameters(self, settings: Sequence[Setting], *, of_unmatched: bool = False) -> list[str]:
        """Those that bear on the bill's charges, or just on the families with some lines to mend."""
        each = (self._settled(family, settings) for family in self._unit_days)
        wanted = (own for own in each if not of_unmatched or (~own.lines["agrees"]).sum() >= FEWEST_LINES)
        return sorted({name for own in wanted for name in own.asked})

    def lines(self, settings: Sequence[Setting]) -> pl.DataFrame:
        """`ours` is null if it is pending, `theirs` if the bill lacks it, and `agrees` if both are so."""
        return pl.concat(self._settled(family, settings).lines for family in self._unit_days)

    def moved(self, before: Sequence[Setting], after: Sequence[Setting]) -> pl.DataFrame:
        """The lines whose amounts differ, with `ours_before` and `agrees_before`."""
        old, new = self.lines(before), self.lines(after)
        keys = pl.concat(side.select(*LINE, "theirs") for side in (old, new)).unique(LINE)
        both = _completed(new, keys).join(_completed(old, keys), LINE, suffix="_before")
        return both.filter(pl.col("ours").ne_missing(pl.col("ours_before")))

    def effect(self, before: Sequence[Setting], after: Sequence[Setting]) -> Effect:
        """That the bill lacks a line is evidence only where nearly all of that charge then agrees."""
        moved, billed = self.moved(before, after), pl.col("theirs").is_not_null()
        agrees, agreed = pl.col("agrees"), pl.col("agrees_before")
        shares = self.lines(after).group_by("charge").agg(agrees.mean())
        whole = shares.filter(agrees >= _NEARLY_ALL)["charge"].to_list()
        counts = moved.filter(billed | pl.col("charge").is_in(whole), agrees.is_not_null()).select(
            pl.len(), agrees.sum(), gained=(agrees & ~agreed).sum(), lost=(agreed & ~agrees).sum()
        )
        return Effect(*counts.row(0))

    def _settled(self, family: str, settings: Sequence[Setting]) -> _Settled:
        for done in self._done[family]:
            if not any(own.parameter in done.asked for own in done.settings ^ {*settings}):
                return done
        view, rulebook = self._view, WatchedRulebook(self.rulebook(settings))
        processor = Processor([FAMILIES[family]], view.processor.index, rulebook)
        results = (own.of_accounts(view.accounts) for own in settled(processor, self._unit_days[family]))
        rows = (row for result in results if result for row in sorted_rows([result]))
        billed = self._billed[family]
        matching = replace(self._matching, charges=tuple(billed["charge"].unique()))
        compared = matched(replace(self._bill, lines=billed), rows, matching).frame
        lines = compared.group_by(LINE).agg(
            ours=pl.when((pl.col("verdict") != UNCHECKED).all()).then(pl.col("ours").sum()),
            theirs=pl.when(pl.col("theirs").count() > 0).then(pl.col("theirs").sum()),
            agrees=(pl.col("verdict") == MATCHED).all(),
        )
        is_known = pl.col("ours").is_not_null() | pl.col("theirs").is_not_null()
        lines = lines.with_columns(pl.when(is_known).then("agrees"))
        self._done[family].append(done := _Settled(frozenset(settings), rulebook.asked, lines))
        return done


def _completed(lines: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """A line that neither we nor the bill have is one of nothing, on which we agree."""
    absent = keys.join(lines, LINE, "anti").with_columns(ours=pl.lit(0, lines["ours"].dtype), agrees=True)
    return pl.concat([lines, absent.select(lines.columns)])
