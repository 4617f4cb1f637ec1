"""Reconciling a run with the operator's statement, and the evidence for a dispute."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from os import PathLike

from semsettle.app.audit.calculations import CALCULATION_COLUMNS, calculation
from semsettle.app.audit.explanations import FACT_COLUMNS, PARAMETER_COLUMNS, Explainer
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES
from semsettle.ledger import reconciliation
from semsettle.ledger.reconciliation import MATCHED, Comparison, LineKey
from semsettle.market.columns import Column, Domain, Form, number
from semsettle.market.errors import Fault, InputError
from semsettle.market.periods import instant_of, utc_text
from semsettle.market.tables import Table

_COLUMNS = (
    Column("unit", Domain(Form.TEXT), True, None),
    Column("charge", Domain(Form.TEXT), True, None),
    Column("start", Domain(Form.TIME), True, None),
    Column("amount", number(-(10**12), 10**12), False, None),
)
_NUMBERS = ("ours", "theirs", "difference")
_VERDICTS = (MATCHED, reconciliation.DIFFERING, reconciliation.MISSING, reconciliation.UNEXPECTED)
_LINE = ("unit", "charge", "start")


class Reconciliation:
    def __init__(
        self,
        view: View,
        statement: str | PathLike[str] | tuple[str, bytes],
        tolerance: Decimal = reconciliation.HALF_A_CENT,
    ) -> None:
        self._view = view
        self._name = statement[0] if isinstance(statement, tuple) else str(statement)
        self._tolerance = tolerance
        theirs = self._read(statement)
        self.comparisons = reconciliation.reconciled(view.rows(view.span()), theirs, tolerance)
        self.differences = [compared for compared in self.comparisons if compared.verdict != MATCHED]

    def lines(self, *, matched: bool = True) -> Table:
        rows = self.comparisons if matched else self.differences
        return Table("Lines" if matched else "Differences", Comparison._fields, rows, _NUMBERS)

    def verdicts(self) -> Table:
        sums: dict[tuple[int, str], list[Comparison]] = {}
        for compared in self.comparisons:
            sums.setdefault((_VERDICTS.index(compared.verdict), compared.currency), []).append(compared)
        rows = [
            (_VERDICTS[verdict], currency, str(len(group)), *(_total(group, name) for name in _NUMBERS))
            for (verdict, currency), group in sorted(sums.items())
        ]
        return Table("Summary", ("verdict", "currency", "lines", *_NUMBERS), rows, ("lines", *_NUMBERS))

    def evidence_pack(self) -> list[Table]:
        """The differences, and for each our workings, their sources, and the same as live formulas."""
        explainer = Explainer(self._view)
        workings: list[Sequence[str]] = []
        facts: list[Sequence[str]] = []
        figures: list[Sequence[str]] = []
        parameters: list[Sequence[str]] = []
        for line in sorted(compared[2:5] for compared in self.differences):
            unit, charge, start = line
            when = instant_of(datetime.fromisoformat(start))
            if why := explainer.find(unit, CHARGES[charge], when) if charge in CHARGES else None:
                basis = f"{why.charge.title} ({why.charge.basis}): {why.charge.citation}"
                workings += ((*line, step) for step in (basis, *why.workings(), why.caveat) if step)
                figures += ((*line, *row) for row in calculation(why))
                facts += ((*line, *row) for row in why.facts().rows)
                parameters += ((*line, *row) for row in why.rules().rows)
            else:
                workings.append((*line, "No fact in this run gives rise to such a line."))
        return [
            self.lines(matched=False),
            self.verdicts(),
            Table("Workings", (*_LINE, "step"), workings),
            Table("Inputs", (*_LINE, *FACT_COLUMNS), facts, ("version", "row")),
            Table("Parameters", (*_LINE, *PARAMETER_COLUMNS), parameters),
            Table("About", ("item", "value"), list(self._about())),
            Table("Calculation", (*_LINE, *CALCULATION_COLUMNS), figures, ("value",)),
        ]

    def _about(self) -> Iterator[tuple[str, str]]:
        if run := self._view.run:
            yield from (("Run", run.name), ("Issued", run.issued or ""), ("Software", run.software))
        yield from (("Days", str(self._view.span())), ("Operator's statement", self._name))
        yield from (("Tolerance", f"{self._tolerance:f}"), ("Difference", "theirs less ours"))
        yield "Signs", "a positive amount is paid to the participant"

    def _read(self, statement: str | PathLike[str] | tuple[str, bytes]) -> dict[LineKey, Decimal]:
        from semsettle.gateway.records import read_records

        records = read_records(statement, _COLUMNS)
        amounts, rows, faults = {}, dict[LineKey, int](), []
        for row, record in records:
            key = (record["unit"], record["charge"].upper(), utc_text(record["start"]))
            if rows.setdefault(key, row) != row:
                faults.append(Fault(self._name, f"row {rows[key]} has the same unit, charge and start", row))
            elif record["amount"] is not None:
                amounts[key] = record["amount"]
        if records and not amounts:
            faults.append(Fault(self._name, "no row has an amount", column="amount"))
        if faults:
            raise InputError(faults[:50])
        return amounts


def _total(comparisons: Sequence[Comparison], name: str) -> str:
    figures = [Decimal(text) for compared in comparisons if (text := getattr(compared, name))]
    return f"{sum(figures):f}" if figures else ""
