"""A bill against a run."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import polars as pl

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.comparisons import DIFFERENCES, MATCHED, Comparisons
from semsettle.app.bills.diagnosis import hints
from semsettle.app.bills.holding import Holders
from semsettle.app.bills.matching import Sides, compared, sides
from semsettle.app.bills.other_versions import diagnosed
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, MONEY
from semsettle.gateway.bills.bill import Bill
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span
from semsettle.market.spelling import known

_MOST_NAMES_TRIED = 10_000


class LeftOut(NamedTuple):
    """How many lines lie outside the scope."""

    ours: int
    theirs: int


class Reconciliation:
    """The view's accounts are part of the scope. `unmatched` is the `differences` and the `unchecked`."""

    def __init__(
        self, view: View, bill: Bill, matching: Matching | None = None, *, diagnose: bool = True
    ) -> None:
        self.view = view
        self.bill = bill
        self.matching = matching = matching or Matching()
        self._check_scope()
        self._sides = self._in_scope()
        found = compared(self._sides, matching, view.span()).frame
        if found.select((pl.col("account", "currency") == "").any()).row(0) != (False, False):
            found = found.with_columns(self._holders.of(found))
        self.comparisons = Comparisons(diagnosed(view, found, matching) if diagnose else found)
        self.unmatched = self.comparisons[: len(found) - self.comparisons.counted(MATCHED)]
        self.differences = self.unmatched[: self.comparisons.counted(*DIFFERENCES)]
        self.unchecked = self.unmatched[len(self.differences) :]
        self.left_out = LeftOut(self._ours_left_out(), bill.lines.height - self._sides.theirs.height)

    @property
    def is_all_clear(self) -> bool:
        """Everything in scope was compared and matched. A scope that leaves out every line clears nothing."""
        return not self.unmatched and (bool(self.comparisons) or not any(self.left_out))

    @property
    def billed(self) -> pl.DataFrame:
        """The bill's lines that are in scope, with our signs."""
        return self._sides.theirs

    @cached_property
    def hints(self) -> Sequence[str]:
        """Why little matches, if a simple cause fits, and what mends it."""
        return hints(self._sides, self.matching, self.view.span()) if self.differences else []

    def headline(self) -> str:
        """The outcome in a sentence or two, with all that was not compared."""
        differences = len(self.differences)
        counts = [
            f"{len(self.comparisons) - len(self.unmatched):,} matched",
            f"{differences:,} difference{'s' * (differences != 1)}",
            f"{len(self.unchecked):,} unchecked",
        ]
        outcome = f"{'All clear' if self.is_all_clear else 'Not clear'}: {', '.join(counts)}."
        if not any(self.left_out):
            return outcome
        ours, theirs = self.left_out
        return f"{outcome} The scope left out {theirs:,} of the bill's lines and {ours:,} of ours."

    @cached_property
    def _holders(self) -> Holders:
        return Holders(self.view, self.bill.lines["unit"])

    def _check_scope(self) -> None:
        matching = self.matching
        if matching.first and matching.last and matching.last < matching.first:
            raise SemsettleError(f"the last day, {matching.last}, is before the first, {matching.first}")
        for what, asked, ours in (
            ("unit", matching.units, self.view.units()),
            ("charge", matching.charges, CHARGES),
        ):
            billed = self.bill.lines[what].unique()
            for name in (name for name in asked if name not in billed):
                known(what, name, [*ours, *billed.head(_MOST_NAMES_TRIED)])

    def _in_scope(self) -> Sides:
        view, run, asked = self.view, self.view.span(), self.matching.days
        days = Span(max(run.first, asked.first), min(run.last, asked.last))
        rows = view.rows(days, set(self.matching.units) or None) if days.first <= days.last else ()
        ours, theirs = sides(self.bill, rows, self.matching)
        if view.accounts is not None:
            theirs = theirs.filter(self._holders.of(theirs)["account"].is_in(["", *view.accounts]))
        return Sides(ours, theirs)

    def _ours_left_out(self) -> int:
        if (run := self.view.run) is None:
            return 0
        outcome = self.view.deployment.runs.outcome(run)
        totals = outcome.of_accounts(self.view.own if self.view.discreet else None).totals
        return sum(total.lines for total in totals if total.charge in MONEY) - self._sides.ours.height
