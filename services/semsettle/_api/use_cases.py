"""A store's use cases, with their results in the public types."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from os import fspath
from typing import cast

from semsettle._api import results
from semsettle._api.calls import AnyPath, Inputs, files, warn
from semsettle._api.lines import Line, StatementLine, Status, line_of, number, statement_of
from semsettle.app.audit.explanations import Explainer
from semsettle.app.bills.choices import Matching
from semsettle.app.bills.comparisons import Comparison
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.deliveries.authors import author
from semsettle.app.deliveries.delivering import deliver
from semsettle.app.deliveries.money import Moved
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.views import View, no_such_unit
from semsettle.app.runs.doubts import doubts_about
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import void_warning
from semsettle.app.settling import read_overlay, unwatched
from semsettle.charges.catalogue import charge_named
from semsettle.engine.evidence import Evidence
from semsettle.gateway.bills.reading import read_bill
from semsettle.gateway.mappings.keeping import given_mapping
from semsettle.gateway.reading import spool_paths
from semsettle.gateway.remarks import Remarks
from semsettle.ledger.statements import Statement
from semsettle.market.errors import SemsettleError
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.periods import MICROSECONDS, Instant, Span
from semsettle.market.spelling import known
from semsettle.reports.summary import count


def ingest(
    deployment: Deployment,
    inputs: Inputs,
    mapping: AnyPath | None,
    *,
    dry_run: bool,
    strict: bool,
    supersede: bool,
) -> results.Receipt:
    saved = deployment.mappings()
    given = given_mapping(fspath(mapping), saved) if mapping else None
    reading = spool_paths(files(inputs), mapping=given, saved=saved)
    warn(*reading.notices)
    receipt = deliver(
        deployment,
        reading.sources,
        author(),
        warnings=reading.warnings,
        strict=strict,
        supersede=supersede,
        dry_run=dry_run,
    )
    moved = receipt.moved(unwatched)
    warn(*receipt.warnings, *receipt.repeats)
    return results.Receipt(
        id=receipt.id,
        **receipt.counts,
        moved=None if moved is None else tuple(map(_moved, moved)),
        warnings=tuple(receipt.warnings),
    )


def run(
    deployment: Deployment, name: str, span: Span | None, rules: AnyPath | None, *, strict: bool
) -> results.Run:
    overlay = read_overlay(rules, remarks := Remarks())
    warn(*remarks.notices, *remarks.warnings, *doubts_about(deployment, name, span, overlay))
    finished = deployment.complete(start(deployment, name, span, overlay, strict=strict))
    if not finished.issued:
        raise SemsettleError(f"run {name} was not issued: {finished.reason}")
    outcome = deployment.runs.outcome(finished)
    doubtful = {status: count(outcome.totals, status) for status in (PENDING, ESTIMATED)}
    warn(*(f"run {name} has {many:,} {status} lines" for status, many in doubtful.items() if many))
    return results.Run(
        name=finished.name,
        first_day=finished.span.first,
        last_day=finished.span.last,
        lines=sum(total.lines for total in outcome.totals),
        pending=doubtful[PENDING],
        estimated=doubtful[ESTIMATED],
        posted={total["currency"]: Decimal(total["net"]) for total in outcome.control_totals()},
    )


def view_of(deployment: Deployment, run: results.Run | str | None, accounts: Sequence[str] = ()) -> View:
    """Of a run, with a warning if it is void, or else of the position."""
    name = run.name if isinstance(run, results.Run) else run
    view = View(deployment, name, accounts or None)
    for account in accounts:
        known("account", account, deployment.position.accounts())
    if view.run and view.run.void:
        warn(void_warning(view.run))
    return view


def lines(
    view: View, first: date | None, last: date | None, units: Sequence[str], charges: Sequence[str]
) -> list[Line]:
    return list(map(line_of, view.rows(view.span(first, last), _units(view, units), charges)))


def statement(view: View, units: Sequence[str], charges: Sequence[str]) -> list[StatementLine]:
    wanted = {charge_named(charge).name for charge in charges}
    rows = cast(Statement, view.stored).rows(view.accounts, _units(view, units))
    return statement_of(row for row in rows if not wanted or row.charge in wanted)


def explain(view: View, unit: str, charge: str, when: Instant) -> results.Explanation:
    why = Explainer(view).explain(unit, charge, when)
    if why.caveat:
        warn(why.caveat)
    return results.Explanation(
        line=line_of(why.line) if why.line else None,
        title=why.charge.title,
        basis=why.charge.basis,
        citation=why.charge.citation,
        workings=tuple(why.workings()),
        facts=_cited(why.evidence),
        lost=_cited(why.lost),
        parameters=tuple(
            results.CitedParameter(
                name=entry.parameter,
                value=entry.text,
                first_day=entry.start,
                basis=entry.basis,
                citation=entry.citation,
            )
            for entry in why.parameters
        ),
        caveat=why.caveat,
    )


def reconcile(
    view: View, inputs: Inputs, mapping: AnyPath | None, matching: Matching
) -> results.Reconciliation:
    saved = view.deployment.mappings()
    given = given_mapping(fspath(mapping), saved) if mapping else None
    bill = read_bill(files(inputs), mapping=given, saved=saved)
    warn(*bill.notices, *bill.warnings)
    found = Reconciliation(view, bill, matching)
    return results.Reconciliation(
        all_clear=found.is_all_clear,
        headline=found.headline(),
        matched=len(found.comparisons) - len(found.unmatched),
        differences=tuple(map(_comparison, found.differences)),
        unchecked=tuple(map(_comparison, found.unchecked)),
        hints=tuple(found.hints),
    )


def _units(view: View, asked: Sequence[str]) -> list[str]:
    held = view.units()
    warn(*(no_such_unit(unit, held) for unit in sorted({*asked} - {*held})))
    return sorted({*asked} & {*held}) if asked else held


def _moved(row: Moved) -> results.Moved:
    return results.Moved(
        account=row.account,
        currency=row.currency,
        charge=row.charge,
        change=Decimal(row.change),
        more_pending=row.pending,
    )


def _cited(evidence: Iterable[Evidence]) -> tuple[results.CitedFact, ...]:
    return tuple(
        results.CitedFact(
            kind=fact.kind,
            identity=fact.identity,
            values=fact.values,
            version=fact.version,
            recorded=datetime.fromtimestamp(fact.origin.recorded // MICROSECONDS, UTC),
            source=fact.origin.source,
            row=fact.origin.row,
        )
        for fact in evidence
    )


def _comparison(row: Comparison) -> results.Comparison:
    return results.Comparison(
        verdict=cast(results.Verdict, row.verdict),
        account=row.account,
        unit=row.unit,
        charge=row.charge,
        start=datetime.fromisoformat(row.start) if row.start else None,
        ours=number(row.ours),
        theirs=number(row.theirs),
        difference=number(row.difference),
        currency=row.currency or None,
        status=cast(Status, row.status) if row.status else None,
        note=row.note,
        diagnosis=row.diagnosis,
    )
