"""The sheet on which the evidence opens. It is for the market operator, so it has none of our notes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import PurePath
from typing import NamedTuple

import polars as pl

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.comparisons import NUMBERS, Comparisons
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.listing import queries_table
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES
from semsettle.ledger.queries import Query
from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.rulebook import PAPER
from semsettle.market.tables import Cover, Table
from semsettle.reports.about import TIMES
from semsettle.reports.covers import TOTAL

MOST_EXPLAINED = 20_000

_MOST_LISTED = 100
_MOST_NAMED = 20


class Dispute(NamedTuple):
    """`disputed` is the differences but those whose queries have closed. Only the saved have `queries`."""

    view: View
    findings: Findings
    author: str
    disputed: Comparisons
    queries: Sequence[Query] = ()


def cover(dispute: Dispute, heading: str) -> Cover:
    particulars = [*_parties(dispute), *about(dispute), *_caveats(dispute)]
    parts = [_disputed(dispute.disputed), _queries(dispute.queries), _unchecked(dispute.findings)]
    shown = [part for part in parts if part.rows]
    return Cover("Cover", ("item", "value"), particulars, heading=heading, parts=shown)


def about(dispute: Dispute) -> Iterator[tuple[str, str]]:
    view, findings = dispute.view, dispute.findings
    if run := view.run:
        yield from (("Run", run.name), ("Issued", run.issued or ""), ("Software", run.software))
    yield "Days", str(view.span())
    yield "Operator's statement", _some([PurePath(name).name for name in findings.files])
    yield "Compared", choices_in_words(findings.matching, findings.accounts)
    yield from (("Tolerance", f"{findings.matching.tolerance:f}"), ("Difference", "theirs less ours"))
    yield "Signs", "a positive amount is paid to the participant"
    yield TIMES


def choices_in_words(matching: Matching, accounts: Sequence[str] | None) -> str:
    scope = [_some(names) for names in (accounts, matching.units, matching.charges) if names]
    scope += [f"{end} {day}" for end, day in (("from", matching.first), ("to", matching.last)) if day]
    signs = ", with the bill's signs reversed" * matching.flip_signs
    return f"by {matching.by}{signs}" + f"; only {', '.join(scope)}" * bool(scope)


def _parties(dispute: Dispute) -> Iterator[tuple[str, str]]:
    if (run := dispute.view.run) and run.void:
        yield "VOID", f"Run {run.name} was voided at {run.void.voided}, so its figures no longer stand."
    lines = dispute.disputed or dispute.findings.comparisons
    accounts = sorted(set(lines.frame["account"].unique()) - {""}) or dispute.findings.accounts
    yield "From", _some(accounts) if accounts else dispute.author
    yield from (("To", "The market operator"), ("Prepared by", dispute.author))
    sums = [
        f"{currency or 'No currency given:'} {Decimal(difference):,f} net, on {_lines(int(lines))}"
        for currency, lines, *_, difference in dispute.disputed.sums("currency").rows
    ]
    yield "In dispute", "; ".join(sums) or "Nothing"


def _caveats(dispute: Dispute) -> Iterator[tuple[str, str]]:
    findings, disputed = dispute.findings, dispute.disputed
    yield "Outcome", findings.headline
    if closed := len(findings.differences) - len(disputed):
        yield "Closed since", f"{_lines(closed)} that differed. They are not counted as in dispute."
    yield "Not checked", f"{_lines(len(findings.unchecked))}, listed below" if findings.unchecked else "None"
    if estimated := (disputed.frame["status"] == ESTIMATED).sum():
        yield "Estimated", f"On {_lines(int(estimated))} in dispute, ours rests on a default for an input."
    if len(disputed) > MOST_EXPLAINED:
        yield "Workings", f"Given for the {MOST_EXPLAINED:,} largest differences only"
    ours = (CHARGES[name] for name in sorted(disputed.frame["charge"].unique()) if name in CHARGES)
    assumed = [charge.name for charge in ours if charge.basis != PAPER]
    yield (
        "Our rules",
        "Ours is an independent calculation. Its rules are in part assumed, and may not be the operator's"
        + f": that is so of {', '.join(assumed)}" * bool(assumed)
        + ". The sheets Workings and Parameters give the basis of each.",
    )


def _disputed(lines: Comparisons) -> Table:
    """Each currency's charges and units, and then its total."""
    sums, rows = lines.sums("currency", "charge", "unit"), defaultdict(list)
    for row in sums.rows:
        rows[row[0]].append(row)
    for currency, *total in lines.sums("currency").rows:
        rows[currency].append((currency, TOTAL, "", *total))
    every = [row for own in rows.values() for row in own]
    return Table("In dispute, by charge and unit", sums.columns, every, sums.numbers)


def _queries(queries: Sequence[Query]) -> Table:
    shown = ("id", "status", "reference", "unit", "charge", "start", "difference", "currency")
    rows = list(queries_table(queries[:_MOST_LISTED]).only(*shown).rows)
    more = f": the first {_MOST_LISTED} of {len(queries):,} in the sheet Queries" * (len(queries) > len(rows))
    return Table(f"Queries, as they stand now{more}", shown, rows, NUMBERS)


def _unchecked(findings: Findings) -> Table:
    """Our notes on why a line is pending are in the sheet Differences."""
    why = pl.when(pl.col("status") == PENDING).then(pl.lit("our line is pending")).otherwise("note")
    sums = Comparisons(findings.unchecked.frame.with_columns(why=why)).sums("currency", "charge", "why")
    shown = sums.only("currency", "charge", "why", "lines", "theirs")
    return Table("Not checked", shown.columns, list(shown.rows), shown.numbers)


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * (count != 1)}"
