"""The choices and rates that best reproduce a bill, as a report and an overlay. Nothing is stored."""

from collections.abc import Sequence
from itertools import groupby
from math import ceil
from typing import NamedTuple

import polars as pl

from semsettle.app.audit.bearing import UnitDay
from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.matching import slot
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.calibration.search import Search, upheld, without
from semsettle.app.calibration.trials import FEWEST_LINES, Effect, Setting, Trials
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, MONEY, family_of
from semsettle.gateway.bills.bill import Bill
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span, day_of, tariff_year
from semsettle.market.rulebook import toml_of
from semsettle.market.tables import Table

CHOSEN = "chosen"

_UNIT_DAYS_A_CHARGE = 60
"""Of each tariff year, for the search. What it finds is then judged on the whole bill."""


class Tried(NamedTuple):
    """`gained` and `lost` are the lines that it makes match, or differ, by itself. `needed_by` are those
    that would differ without it, once all that is chosen is in place."""

    parameter: str
    first: str
    last: str
    ours: str
    basis: str
    tried: str
    gained: str
    lost: str
    needed_by: str
    verdict: str


class Calibration:
    """`lines` is how many of the bill's can be compared; `before` and `after`, how many of those match."""

    def __init__(self, view: View, bill: Bill, matching: Matching) -> None:
        self._view, self._bill = view, bill
        found = Reconciliation(view, bill, matching, diagnose=False)
        run, asked = view.span(), matching.days
        days = Span(max(run.first, asked.first), min(run.last, asked.last))
        billed = _comparable(found.billed, view, days)
        if billed.is_empty():
            cause = f"{bill.name} has no line of our units and charges on the run's days, {run}, and in scope"
            raise SemsettleError("\n".join((cause, *found.hints)))
        sample = _sample(billed, found)
        whole = _trials(found, billed)
        some = whole if 2 * sample.height > billed.height else _trials(found, sample)
        self._searched = _count(some, [])[0]
        search = Search(some, matching, days)
        self.chosen = sorted(upheld(whole, upheld(some, search.best())))
        self._needed = {own: whole.effect(without(self.chosen, own), self.chosen).net for own in self.chosen}
        (self.lines, self.before), (_, self.after) = _count(whole, []), _count(whole, self.chosen)
        solved = {own[:2] for own in self.chosen}
        others = (own for own in search.singles([]) if own not in self.chosen)
        shown = (*self.chosen, *(own for own in others if own.value is not None or own[:2] not in solved))
        # A list has a trial for each possible member, and most of those are of no unit here.
        self.tried = [
            self._tried(own, some)
            for own in shown
            if not isinstance(own.value, tuple) or own in self.chosen or some.effect([], [own]).moved
        ]
        self.hints = () if self.chosen else found.hints

    def table(self) -> Table:
        return Table(
            "What was tried",
            ("parameter", "from", "until", *Tried._fields[3:]),
            self.tried,
            ("gained", "lost", "needed_by"),
        )

    def overlay(self) -> str | None:
        """None if nothing fits."""
        run = f" against run {self._view.run.name}" if self._view.run else ""
        entries = [
            own.entry(f"Fitted to the bill {self._bill.name}{run}, of which {lines:,} lines need it")
            for own, lines in self._needed.items()
        ]
        return toml_of(entries) if entries else None

    def headline(self) -> str:
        count = f"{self.before:,} of the bill's {self.lines:,} lines"
        if self.chosen:
            changes = ", ".join(f"{own.parameter} = {own.entry().text}" for own in self.chosen)
            outcome = f"The run's rules match {count}. With {changes}, {self.after:,} match."
        elif self.before == self.lines:
            outcome = f"Nothing to change: the run's rules match {count}."
        else:
            outcome = f"Nothing fits: no choice or rate is borne out. The run's rules match {count}."
        if self._searched < self.lines:
            outcome += f" What each gains and loses by itself is of a sample of {self._searched:,} lines."
        return f"{outcome} Nothing was posted."

    def _tried(self, setting: Setting, trials: Trials) -> Tried:
        name, days, value = setting
        rulebook = self._view.processor.rulebook
        entries = [entry for day in days.days() if (entry := rulebook.on(day).entries.get(name))]
        ours = " then ".join(dict.fromkeys(entry.text for entry in entries)) or "not set"
        basis = " then ".join(dict.fromkeys(entry.basis for entry in entries))
        place = (name, str(days.first), str(days.last), ours, basis)
        if value is None:
            return Tried(*place, "", "", "", "", "no better value found")
        effect, needed = trials.effect([], [setting]), self._needed.get(setting)
        counts = (str(effect.gained), str(effect.lost), "" if needed is None else str(needed))
        return Tried(*place, setting.entry().text, *counts, _verdict(effect) if needed is None else CHOSEN)


def _verdict(effect: Effect) -> str:
    if not effect.moved:
        return "moves no line"
    if effect.net <= 0:
        return "worse" if effect.net else "no better"
    if effect.is_convincing:
        return "fits too, but is not needed"
    return "fits too few lines" if effect.net < FEWEST_LINES else "leaves most of its lines unmatched"


def _count(trials: Trials, settings: Sequence[Setting]) -> tuple[int, int]:
    """The bill's lines, and those of them that match."""
    billed = trials.lines(settings).drop_nulls("theirs")
    return billed.height, int(billed["agrees"].sum())


def _comparable(billed: pl.DataFrame, view: View, days: Span) -> pl.DataFrame:
    """With the first instant of each line's `day`."""
    return billed.filter(
        pl.col("unit").is_in(view.units()),
        pl.col("charge").is_in(MONEY),
        pl.col("start").is_between(*days.instants, closed="left"),
    ).with_columns(day=slot(By.DAY))


def _sample(billed: pl.DataFrame, found: Reconciliation) -> pl.DataFrame:
    """Whole unit-days, evenly spread. Those with a difference may be few, so they are sampled apart."""
    place = ("charge", "day", "unit")
    unmatched = found.unmatched.frame.select("charge", "unit", day=slot(By.DAY)).unique()
    wanted: set[tuple[str, int]] = set()
    for frame in (billed.select(place).unique(), unmatched.join(billed, place, "semi").select(place)):
        for _, group in groupby(frame.sort(place).rows(), lambda row: (row[0], tariff_year(day_of(row[1])))):
            own = [(unit, day) for _, day, unit in group]
            wanted.update(own[:: ceil(len(own) / _UNIT_DAYS_A_CHARGE)])
    chosen = pl.DataFrame(sorted(wanted), {"unit": pl.String, "day": pl.Int64}, orient="row")
    return billed.join(chosen, ["unit", "day"], "semi")


def _trials(found: Reconciliation, billed: pl.DataFrame) -> Trials:
    """Of the families that the bill has, on the unit-days that it has."""
    families = {name: family_of(CHARGES[name]).name for name in billed["charge"].unique()}
    of_family = {
        family: billed.filter(pl.col("charge").replace(families) == family).drop("day")
        for family in sorted(set(families.values()))
    }
    days = billed.select("unit", "day").unique().rows()
    return Trials(
        found, of_family, (UnitDay(unit, family, day_of(day)) for unit, day in days for family in of_family)
    )
