"""Issuing a run: in one transaction, posting each line's change since the latest earlier run of its day."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select, update

from semsettle.ledger import journal, run_lines
from semsettle.ledger.blocks import parsed_together, unpacked_totals
from semsettle.ledger.cuts import OvertakenError, cut_in, furthest
from semsettle.ledger.database import Database, now_text
from semsettle.ledger.outcome import Outcome
from semsettle.ledger.ring_fence import RingFence
from semsettle.ledger.run_lines import Key
from semsettle.ledger.runs import (
    ISSUED,
    LOCK,
    RUNNING,
    Run,
    bases_of,
    dumped_bases,
    issued_over,
    refuse,
    run_with_id,
)
from semsettle.ledger.staging import Draft, draft
from semsettle.ledger.tables import drafts, run_parts, runs
from semsettle.market.lines import PENDING
from semsettle.market.periods import Span
from semsettle.market.totals import added
from semsettle.storage import avro

_DRAFTS = select(*drafts.c["day", "family", "base", "sums", "body"]).where(
    drafts.c.run_id == bindparam("run_id"), drafts.c.unit == bindparam("unit")
)


class _RefusedError(Exception):
    pass


class StatementDigest:
    """A hash of a run's lines, a unit at a time, and then of its totals."""

    def __init__(self) -> None:
        self._hash = sha256()

    def add(self, unit: str, digests: Mapping[Key, bytes]) -> None:
        for day, family in sorted(digests):
            self._hash.update(f"{unit}\n{day}\n{family}\n".encode() + digests[day, family])

    def finished(self, outcome: str) -> str:
        self._hash.update(outcome.encode())
        return self._hash.hexdigest()


def seal_of(run: Run, inputs: str, statement: str, outcome: Outcome) -> dict[str, Any]:
    return {
        "run": run.name,
        "first_day": run.span.first,
        "last_day": run.span.last,
        "issued": run.issued,
        "software": run.software,
        "terms": sha256(f"{run.id}\n{inputs}\n{dumped_bases(run.bases)}".encode()).hexdigest(),
        "statement": statement,
        "totals": outcome.control_totals(),
    }


def issue(database: Database, run: Run) -> bool:
    """For a run whose results are all staged. False if it was no longer waiting to be issued or refused."""
    with database.writing(LOCK) as connection:
        if (current := run_with_id(connection, run.id)) is None or current.state != RUNNING:
            return False
        earlier = issued_over(connection, run.span)
        inputs = connection.execute(select(runs.c.terms).where(runs.c.id == run.id)).scalar_one()
        if furthest(connection, earlier).ahead_of(cut_in(run.name, inputs)):
            raise OvertakenError(run)
        try:
            with connection.begin_nested():
                _post(connection, replace(run, bases=bases_of(run.span, earlier), issued=now_text()), inputs)
        except _RefusedError as refusal:
            refuse(connection, run, str(refusal))
    return True


def _post(connection: Connection, run: Run, inputs: str) -> None:
    link, outcome, statement = journal.end(connection), Outcome(), StatementDigest()
    own, totals, fence = run_lines.own(run), [], RingFence(connection, run)
    for unit in run_lines.units_in(connection, [*own, *run.bases]):
        digests = run_lines.stored(connection, own, unit, "digest")
        statement.add(unit, digests)
        totals += added(unpacked_totals(run_lines.stored(connection, own, unit, "totals").values()))
        entries = [
            (sums, body) for _, sums, body in _entries(connection, run, unit, digests, fence) if sums and body
        ]
        outcome.add_entries(parsed_together(sums for sums, _ in entries))
        link = journal.append(connection, link, [body for _, body in entries])
    outcome.add_lines(totals)

    if run.strict and (pending := sum(total.lines for total in outcome.totals if total.status == PENDING)):
        raise _RefusedError(f"it is strict, and {pending:,} of its lines are pending")
    seal = seal_of(run, inputs, statement.finished(outcome.dumped()), outcome)
    journal.append(connection, link, [avro.encode(journal.SEAL, seal)])
    number = (connection.scalar(select(func.max(runs.c.number))) or 0) + 1
    issued = {"state": ISSUED, "number": number, "issued": run.issued, "outcome": outcome.dumped()}
    connection.execute(
        update(runs).where(runs.c.id == run.id).values(**issued, bases=dumped_bases(run.bases))
    )
    for table in (drafts, run_parts):
        connection.execute(delete(table).where(table.c.run_id == run.id))


def _entries(
    connection: Connection, run: Run, unit: str, now: Mapping[Key, bytes], fence: RingFence
) -> Iterator[Draft]:
    """A draft stands if it was made against the right run. Any other entry is worked out here."""
    before = run_lines.stored(connection, run.bases, unit, "digest")
    rows = connection.execute(_DRAFTS, {"run_id": run.id, "unit": unit}).all()
    drafted = {(day, family): Draft(base, sums, body) for day, family, base, sums, body in rows}
    for key in sorted({*now, *before}):
        day, family = key
        held = fence.held(day, family)
        if now.get(key) == before.get(key) and held.now == held.before:
            continue
        base = run.base_on(day)
        if key in drafted and drafted[key].base == base:
            yield drafted[key]
        else:
            both = ([(Span(day, day), run_id)] for run_id in (run.id, base))
            new, old = (
                run_lines.results(connection, stretches, unit, [family]).get(key) for stretches in both
            )
            yield draft(run, base, new, old, held)
