"""A run's statement and the ledger's balances, as tables."""

from collections.abc import Collection, Iterable

from semsettle.app.deployments.deployment import Deployment
from semsettle.ledger.outcome import Outcome
from semsettle.ledger.runs import Run
from semsettle.ledger.statements import Statement, StatementRow
from semsettle.market.tables import Table
from semsettle.market.totals import cents_text
from semsettle.reports.about import about_sheet
from semsettle.reports.export import lines_table
from semsettle.reports.summary import by_charge, by_note, statement_totals


def statement_lines(
    deployment: Deployment, run: Run, accounts: Collection[str] | None = None, currency: str | None = None
) -> Table:
    rows = Statement(deployment.database, run).rows(accounts, deployment.position.units(accounts))
    return lines_table((row for row in rows if currency in (None, row.currency)), StatementRow._fields)


def statement_summary(
    deployment: Deployment, run: Run, accounts: Collection[str] | None = None, currency: str | None = None
) -> list[Table]:
    """Totals by account and currency, then by charge, then what is missing or estimated."""
    outcome = deployment.runs.outcome(run).of_accounts(accounts)
    totals = [total for total in outcome.totals if currency in (None, total.currency)]
    changes = {key: cents for key, cents in outcome.changes().items() if currency in (None, key[1])}
    void = [Table("Void", ("warning",), [(void_warning(run),)])] if run.void else []
    return [statement_totals(totals, changes), by_charge(totals), by_note(totals), *void]


def about_statement(run: Run, accounts: Collection[str] | None = None, currency: str | None = None) -> Table:
    return about_sheet(run_name(run), run.span, accounts, [currency] if currency else None)


def run_name(run: Run) -> str:
    return f"{run.name} (void)" if run.void else run.name


def void_warning(run: Run) -> str:
    return f"run {run.name} is void: all that it posted was reversed at {run.void.voided}" if run.void else ""


def runs_table(runs: Iterable[Run]) -> Table:
    rows = [
        (
            run.name,
            run.state,
            str(run.span.first),
            str(run.span.last),
            run.issued or "",
            run.software,
            f"voided at {run.void.voided} by {run.void.author}" if run.void else run.reason,
        )
        for run in runs
    ]
    return Table("Runs", ("run", "state", "from", "to", "issued", "software", "reason"), rows)


def balances(
    deployment: Deployment, run: Run | None = None, accounts: Collection[str] | None = None
) -> Table:
    """The trial balance of one run, or of them all. A void run counts together with its reversal."""
    outcomes: list[Outcome] = []
    for issued in [run] if run else deployment.runs.ever_issued():
        outcome = deployment.runs.outcome(issued).of_accounts(accounts)
        outcomes += (outcome, outcome.reversed()) if issued.void else (outcome,)
    sums: dict[tuple[str, str], tuple[int, int]] = {}
    for outcome in outcomes:
        for key, (debit, credit) in outcome.balances().items():
            debits, credits = sums.get(key, (0, 0))
            sums[key] = (debits + debit, credits + credit)
    rows = [
        (*key, *map(cents_text, (debits, credits, credits - debits)))
        for key, (debits, credits) in sorted(sums.items())
    ]
    numbers = ("debits", "credits", "balance")
    return Table("Balances", ("account", "currency", *numbers), rows, numbers)
