"""Explaining a line, by settling it again on terms and reading back their arithmetic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from semsettle.app.audit.disclosure import disclosable, disclosed
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import charge_named, family_of
from semsettle.engine.charge import Charge
from semsettle.engine.evidence import Evidence, lost_to
from semsettle.engine.family import Family
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Figure
from semsettle.market.errors import NotFoundError
from semsettle.market.kinds import LISTING, REGISTER
from semsettle.market.lines import DayResult, Row, sorted_rows
from semsettle.market.periods import MICROSECONDS, Instant, Span, day_of, utc_text
from semsettle.market.rulebook import Entry
from semsettle.market.spelling import did_you_mean
from semsettle.market.tables import Table
from semsettle.market.unit_facts import UnitFacts

FACT_COLUMNS = ("fact", "identity", "values", "version", "recorded", "source", "row")
PARAMETER_COLUMNS = ("parameter", "value", "from", "basis", "citation")

_WITHHELD = "Facts from when another account held the unit are not listed."


@dataclass(frozen=True)
class Explanation:
    """`line` is None where the line came to zero and was left out. `caveat` is set where the stored line is
    not what these workings give. `figures` has every number of the steps, and so the line's own two."""

    unit: str
    charge: Charge
    start: Instant
    line: Row | None
    branch: str
    steps: Sequence[str]
    evidence: Sequence[Evidence]
    parameters: Sequence[Entry]
    caveat: str
    figures: Sequence[Figure]
    quantity: Figure | None
    amount: Figure | None
    lost: Sequence[Evidence]

    def facts(self) -> Table:
        return _cited("Facts", self.evidence)

    def lost_versions(self) -> Table:
        return _cited("Versions that lost", self.lost)

    def rules(self) -> Table:
        rows = [
            (entry.parameter, entry.text, str(entry.start), entry.basis, entry.citation)
            for entry in self.parameters
        ]
        return Table("Parameters", PARAMETER_COLUMNS, rows)

    def workings(self) -> Iterator[str]:
        yield from filter(None, (self.branch, *self.steps))
        if self.line is None:
            yield "The line comes to zero, so it is left out."
        elif self.line.amount:
            yield f"Rounded once, half away from zero: {self.line.amount} {self.line.currency}"
        elif self.line.quantity:
            yield f"Rounded once, half away from zero: {self.line.quantity} {self.charge.measure}"
        if self.line and self.line.note:
            yield f"{self.line.status.capitalize()}: {self.line.note}"

    def record(self) -> dict[str, Any]:
        charge, facts, rules = self.charge, self.facts(), self.rules()
        return {
            "unit": self.unit,
            "charge": charge.name,
            "start": utc_text(self.start),
            "title": charge.title,
            "basis": charge.basis,
            "citation": charge.citation,
            "line": self.line and self.line._asdict(),
            "workings": list(self.workings()),
            "facts": [dict(zip(facts.columns, row, strict=True)) for row in facts.rows],
            "lost": [dict(zip(facts.columns, row, strict=True)) for row in self.lost_versions().rows],
            "parameters": [dict(zip(rules.columns, row, strict=True)) for row in rules.rows],
            "caveat": self.caveat,
        }


@dataclass(frozen=True)
class _Day:
    sheet: Sheet
    recomputed: dict[tuple[str, str], Row]
    stored: dict[tuple[str, str], Row]


class Explainer:
    def __init__(self, view: View) -> None:
        self._view = view
        self._day = lru_cache(maxsize=64)(self._settled)

    def explain(self, unit: str, charge: str, start: Instant) -> Explanation:
        if (found := self.find(unit, charge_named(charge), start)) is None:
            where = f"run {self._view.run.name}" if self._view.run else "the position"
            hint = "nothing gave rise to one at that time"
            if unit not in (units := self._view.units()):
                hint = f"no such unit{did_you_mean(unit, units)}"
            raise NotFoundError(
                f"{where} has no {charge.upper()} line for {unit} at {utc_text(start)}: {hint}"
            )
        return found

    def grounds(self, unit: str, charge: Charge, start: Instant) -> tuple[list[Evidence], list[Entry]]:
        """Just the facts and parameters of its explanation, if any. They cost far less than the rest."""
        if (settled := self._day_with(unit, charge, start)) is None:
            return [], []
        why = settled.sheet.workings(charge, start)
        return self._disclosed(settled, why.evidence()), list(why.parameters.values())

    def find(self, unit: str, charge: Charge, start: Instant) -> Explanation | None:
        if (settled := self._day_with(unit, charge, start)) is None:
            return None
        key = (charge.name, utc_text(start))
        line, stored = settled.recomputed.get(key), settled.stored.get(key)
        why = settled.sheet.workings(charge, start)
        parameters = list(why.parameters.values())
        caveat = self._caveat(stored) if line != stored else ""
        cited = why.evidence()
        evidence = self._disclosed(settled, cited)
        # The figures include the inputs of cases that were not met, which could be another account's.
        steps, figures = (
            (why.steps, why.figures) if len(evidence) == len(cited) else ([*why.steps, _WITHHELD], [])
        )
        told = (why.branch, steps, evidence, parameters, caveat)
        lost = self._lost(settled.sheet.facts, evidence)
        return Explanation(unit, charge, start, line, *told, figures, why.quantity, why.amount, lost)

    def _day_with(self, unit: str, charge: Charge, start: Instant) -> _Day | None:
        """None if it has no such line that the view may show."""
        view, day = self._view, day_of(start)
        if view.run and not view.run.span.holds(day):
            return None
        settled, key = self._day(family_of(charge), unit, day), (charge.name, utc_text(start))
        line, stored = settled.recomputed.get(key), settled.stored.get(key)
        accounts = {row.account for row in (line, stored) if row} or {
            settled.sheet.holders.standing_at(start).account
        }
        exists = stored or settled.sheet.written(charge, start)
        return settled if exists and (view.accounts is None or accounts <= set(view.accounts)) else None

    def _disclosed(self, settled: _Day, cited: Sequence[Evidence]) -> list[Evidence]:
        return [
            fact._replace(origin=disclosed(self._view, fact.origin))
            for fact in cited
            if disclosable(self._view, settled.sheet.facts, fact.series, fact.fact)
        ]

    def _lost(self, facts: UnitFacts, evidence: Sequence[Evidence]) -> list[Evidence]:
        """A register row or a listing that lost may name another account, so a participant sees none."""
        shown = (
            own for own in evidence if not self._view.discreet or own.series.kind not in (REGISTER, LISTING)
        )
        lost = dict.fromkeys(version for cited in shown for version in lost_to(facts, cited))
        return [version._replace(origin=disclosed(self._view, version.origin)) for version in lost]

    def _settled(self, family: Family, unit: str, day: date) -> _Day:
        processor = self._view.processor
        sheet = family.settle(processor.facts(unit), processor.rulebook, day)
        recomputed = [DayResult(family.name, unit, day, sheet.groups())]
        stored = self._view.stored.of_unit(unit, Span(day, day), [family.name])
        return _Day(sheet, _by_key(recomputed), _by_key(stored))

    def _caveat(self, stored: Row | None) -> str:
        has = f"{stored.amount or stored.quantity or 'no amount'} ({stored.status})" if stored else "no line"
        if run := self._view.run:
            return (
                f"Run {run.name} was issued with {has}, by software {run.software}. See `semsettle verify`."
            )
        return (
            f"The position has {has}: this day has not opened, or its newest facts are still being settled."
        )


def _cited(title: str, evidence: Sequence[Evidence]) -> Table:
    rows = [
        (
            kind,
            identity,
            values,
            str(version),
            utc_text(origin.recorded // MICROSECONDS),
            origin.source,
            str(origin.row),
        )
        for kind, identity, values, version, origin, _, _ in evidence
    ]
    return Table(title, FACT_COLUMNS, rows, ("version", "row"))


def _by_key(results: Sequence[DayResult]) -> dict[tuple[str, str], Row]:
    return {(row.charge, row.start): row for row in sorted_rows(results)}
