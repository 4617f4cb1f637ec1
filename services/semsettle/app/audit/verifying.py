"""Rechecks the journal, and replays every run from the log."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.requests import replayer
from semsettle.app.runs.software import software
from semsettle.app.settling import Progress, unwatched
from semsettle.ledger import audit, journal
from semsettle.ledger.runs import LOCK, Run
from semsettle.ledger.statements import Statement
from semsettle.market.errors import DamagedError, InputError
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import sorted_rows
from semsettle.processor.loop import Processor
from semsettle.processor.parallel import in_processes
from semsettle.processor.work import Parcel, Work, parcels
from semsettle.storage.avro import UndecodableError

ALTERED = "altered"
RULE_CHANGED = "rule changed"


class Finding(NamedTuple):
    """Stored data was `altered`; or it is whole, and later software settles it otherwise."""

    verdict: str
    run: str
    finding: str


class Verification(NamedTuple):
    findings: list[Finding]
    runs: int
    entries: int
    head: str


def verify(
    deployment: Deployment, anchor: bytes | None = None, progress: Progress = unwatched
) -> Verification:
    database = deployment.database
    with database.writing(LOCK) as connection:
        last, issued = journal.last_link(connection), deployment.runs.ever_issued()
    flaws = [
        *audit.chain_flaws(database, last.sequence, anchor),
        *audit.run_flaws(database, issued, last.sequence),
    ]
    findings = [Finding(ALTERED, *flaw) for flaw in flaws]
    head = last.hash.hex() if isinstance(last.hash, bytes) else ""
    if differences := deployment.differences():
        findings += (Finding(ALTERED, "", difference) for difference in differences)
        return Verification(findings, len(issued), last.sequence, head)
    # An entry that cannot be read is among the flaws already.
    with suppress(UndecodableError):
        findings += (Finding(ALTERED, lost.run, lost.finding) for lost in deployment.lost_runs())
    findings += (Finding(ALTERED, "", flaw) for flaw in deployment.log_flaws())
    try:
        inputs = [deployment.runs.inputs(run) for run in issued]
        fingerprints = deployment.fingerprints([kept.positions for kept in inputs])
        for done, (run, kept, found) in enumerate(zip(issued, inputs, fingerprints, strict=True)):
            progress(done, len(issued))
            if kept.fingerprint != found:
                findings.append(
                    Finding(ALTERED, run.name, "the log no longer holds the facts that it settled")
                )
            else:
                findings += _replayed(deployment, run, sound=not flaws)
    except (DamagedError, InputError, ValueError, TypeError, KeyError) as error:
        findings.append(Finding(ALTERED, "", f"the runs cannot be replayed: {error}"))
    return Verification(findings, len(issued), last.sequence, head)


def _replayed(deployment: Deployment, run: Run, *, sound: bool) -> Iterator[Finding]:
    plan = {unit: Work(unit, {}) for unit in Statement(deployment.database, run).units()}
    plan.update((work.unit, work) for work in replayer(deployment, run).everything(run.span))
    checked = in_processes(
        partial(_replay_job, deployment, run), parcels(sorted(plan.values())), deployment.cores
    )
    if moved := [(count, first) for count, first in checked if count]:
        text = f"a replay differs in {sum(count for count, _ in moved):,} of its lines, first {moved[0][1]}"
        if sound and run.software != software():
            cause = (
                f"its facts and postings are whole, but it was issued by {run.software}; this is {software()}"
            )
            yield Finding(RULE_CHANGED, run.name, f"{text}: {cause}. A new run will post the correction.")
        else:
            yield Finding(ALTERED, run.name, text)


def _replay_job(deployment: Deployment, run: Run) -> Callable[[Parcel], tuple[int, str]]:
    issued, statement = replayer(deployment, run), Statement(deployment.database, run)
    # Through an index that keeps no summaries, so that every figure comes from the log itself.
    processor = Processor(issued.families.values(), MemoryIndex((), issued.index), issued.rulebook)

    def job(parcel: Parcel) -> tuple[int, str]:
        replayed = [result for result in processor.settle(*parcel) if result.groups]
        stored = [result for work in parcel for result in statement.of_unit(work.unit)]
        if sorted(replayed) == sorted(stored):
            return 0, ""
        moved = sorted({row[1:4] for row in set(sorted_rows(replayed)) ^ set(sorted_rows(stored))})
        return len(moved), " ".join(moved[0]) if moved else ""

    return job
