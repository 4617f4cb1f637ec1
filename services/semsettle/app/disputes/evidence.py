"""The evidence for a dispute: of a reconciliation, saved or not, or of one query."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import polars as pl

from semsettle.app.audit.calculations import CALCULATION_COLUMNS, calculation
from semsettle.app.audit.explanations import FACT_COLUMNS, PARAMETER_COLUMNS, Explainer
from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.comparisons import NUMBERS, VERDICT, Comparison, Comparisons
from semsettle.app.bills.matching import our_lines, slot
from semsettle.app.bills.other_versions import diagnosed
from semsettle.app.bills.reconciling import LeftOut
from semsettle.app.disputes.amounts import verdict_on
from semsettle.app.disputes.cover import MOST_EXPLAINED, Dispute, about, cover
from semsettle.app.disputes.desk import Desk, WantedQueries
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.listing import queries_table
from semsettle.app.disputes.subjects import QueryIndex
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES
from semsettle.gateway.bills.bill import AMOUNT
from semsettle.ledger.queries import Query
from semsettle.ledger.saved_bills import Saved
from semsettle.market.errors import ConflictError
from semsettle.market.periods import Instant, Span, day_of, utc_text
from semsettle.market.tables import Table

_LINE = ("unit", "charge", "start")
_HEADING = "Differences from the market operator's bill"


def evidence_pack(desk: Desk, findings: Findings) -> list[Table]:
    view = desk.view(findings.run, findings.accounts)
    return _sheets(Dispute(view, findings, desk.author, findings.differences), _HEADING, findings.differences)


def saved_evidence(desk: Desk, saved: Saved) -> list[Table]:
    findings = desk.findings(saved)
    index = QueryIndex(desk.queries(WantedQueries(saved=saved.id)), findings.matching.by)
    queries = list(map(index.of, findings.differences))
    still = pl.Series([not (query and query.is_closed) for query in queries], dtype=pl.Boolean)
    disputed = Comparisons(findings.differences.frame.filter(still))
    view = desk.view(findings.run, findings.accounts)
    dispute = Dispute(view, findings, desk.author, disputed, list(dict.fromkeys(filter(None, queries))))
    return _sheets(dispute, _HEADING, disputed)


def query_evidence(desk: Desk, query: Query) -> list[Table]:
    """As it stands now. It holds nothing of the bill's other lines."""
    if not query.latest.figures.run:
        raise ConflictError(f"no run covers {query.subject.day}, so query {query.id} has no workings")
    view, findings = _alone(desk, query)
    line = findings.comparisons
    dispute = Dispute(
        view, findings, desk.author, line[:0] if query.is_closed else findings.differences, [query]
    )
    return _sheets(dispute, f"Query {query.id} on the market operator's bill", line)


def diagnosis_of(desk: Desk, query: Query) -> str:
    """Of its figures as they stand, and for this reader's eyes."""
    return _alone(desk, query)[1].comparisons[0].diagnosis if query.latest.figures.run else ""


def _alone(desk: Desk, query: Query) -> tuple[View, Findings]:
    """A reconciliation of its line and no other."""
    subject, figures = query.subject, query.latest.figures
    accounts = [subject.account] if subject.account else list(subject.owner) or None
    view, saved = desk.view(figures.run, accounts), desk.saved.get(figures.bill)
    scope = ((subject.unit,), (subject.charge,), subject.day, subject.day)
    matching = Matching(By(subject.by), False, Decimal(figures.tolerance), *scope)
    return view, Findings(
        run=figures.run,
        accounts=accounts,
        matching=matching,
        comparisons=Comparisons(diagnosed(view, _line_of(query, view), matching)),
        files=[file.name for file in saved.files] if saved else ["as saved by another user"],
        headline=f"The query is {query.latest.status}. The bill's other lines are not covered here.",
        all_clear=figures.agree,
        left_out=LeftOut(0, 0),
    )


def _line_of(query: Query, view: View) -> pl.DataFrame:
    subject, figures = query.subject, query.latest.figures
    ours = _behind(view, subject.unit, subject.charge, subject.instant, By(subject.by))
    status, note = next(ours.sort("status", descending=True).select("status", "note").iter_rows(), ("", ""))
    amounts = (figures.ours, figures.theirs, figures.difference)
    line = Comparison(verdict_on(figures), *subject[:4], *amounts, subject.currency, status, note)
    return pl.DataFrame([line], dict.fromkeys(Comparison._fields, pl.String), orient="row").with_columns(
        pl.col("verdict").cast(VERDICT),
        pl.col(NUMBERS).replace("", None).cast(AMOUNT),
        start=pl.lit(subject.instant, pl.Int64),
    )


def _sheets(dispute: Dispute, heading: str, explained: Comparisons) -> list[Table]:
    """For each difference our workings, their sources, and the same as live formulas."""
    explainer, findings = Explainer(dispute.view), dispute.findings
    workings: list[Sequence[str]] = []
    facts: list[Sequence[str]] = []
    figures: list[Sequence[str]] = []
    parameters: list[Sequence[str]] = []
    for unit, charge, start in _places(dispute.view, explained[:MOST_EXPLAINED], findings.matching.by):
        line = (unit, charge, utc_text(start))
        if why := explainer.find(unit, CHARGES[charge], start) if charge in CHARGES else None:
            basis = f"{why.charge.title} ({why.charge.basis}): {why.charge.citation}"
            workings += ((*line, step) for step in (basis, *why.workings(), why.caveat) if step)
            figures += ((*line, *row) for row in calculation(why))
            facts += ((*line, *row) for row in why.facts().rows)
            parameters += ((*line, *row) for row in why.rules().rows)
        else:
            workings.append((*line, "No fact in this run gives rise to such a line."))
    listed = queries_table(dispute.queries)
    return [
        cover(dispute, heading),
        findings.unmatched.table("Differences"),
        findings.comparisons.by_verdict(),
        Table("Workings", (*_LINE, "step"), workings),
        Table("Inputs", (*_LINE, *FACT_COLUMNS), facts, ("version", "row")),
        Table("Parameters", (*_LINE, *PARAMETER_COLUMNS), parameters),
        Table("About", ("item", "value"), list(about(dispute))),
        Table("Calculation", (*_LINE, *CALCULATION_COLUMNS), figures, ("value",)),
        *([listed.only(*listed.columns[: listed.columns.index("changed")])] if dispute.queries else []),
    ]


def _places(view: View, lines: Comparisons, by: By) -> Iterator[tuple[str, str, Instant]]:
    """A total is explained by each of our lines in it."""
    for unit, charge, start in lines.frame.select(_LINE).unique().sort(_LINE).iter_rows():
        starts = [] if by is By.LINE else _behind(view, unit, charge, start, by)["start"].to_list()
        yield from ((unit, charge, own) for own in starts or [start])


def _behind(view: View, unit: str, charge: str, start: Instant, by: By) -> pl.DataFrame:
    """Our lines that are compared under that start."""
    day = Span(day_of(start), day_of(start))
    return our_lines(view.rows(day, [unit], [charge]) if charge in CHARGES else ()).filter(slot(by) == start)
