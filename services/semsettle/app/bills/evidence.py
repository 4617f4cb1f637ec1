"""The evidence for a dispute."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from semsettle.app.audit.calculations import CALCULATION_COLUMNS, calculation
from semsettle.app.audit.explanations import FACT_COLUMNS, PARAMETER_COLUMNS, Explainer
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.charges.catalogue import CHARGES
from semsettle.market.periods import instant_of
from semsettle.market.tables import Table

_LINE = ("unit", "charge", "start")


def evidence_pack(found: Reconciliation) -> list[Table]:
    """The differences, and for each our workings, their sources, and the same as live formulas."""
    explainer = Explainer(found.view)
    workings: list[Sequence[str]] = []
    facts: list[Sequence[str]] = []
    figures: list[Sequence[str]] = []
    parameters: list[Sequence[str]] = []
    for line in sorted(compared[2:5] for compared in found.differences):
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
        found.lines(matched=False),
        found.verdicts(),
        Table("Workings", (*_LINE, "step"), workings),
        Table("Inputs", (*_LINE, *FACT_COLUMNS), facts, ("version", "row")),
        Table("Parameters", (*_LINE, *PARAMETER_COLUMNS), parameters),
        Table("About", ("item", "value"), list(_about(found))),
        Table("Calculation", (*_LINE, *CALCULATION_COLUMNS), figures, ("value",)),
    ]


def _about(found: Reconciliation) -> Iterator[tuple[str, str]]:
    if run := found.view.run:
        yield from (("Run", run.name), ("Issued", run.issued or ""), ("Software", run.software))
    yield from (("Days", str(found.view.span())), ("Operator's statement", found.bill.name))
    yield from (("Tolerance", f"{found.matching.tolerance:f}"), ("Difference", "theirs less ours"))
    yield "Signs", "a positive amount is paid to the participant"
