"""A run's results as they come in. None of this shows until the run is issued."""

import json
from collections.abc import Iterable, Sequence
from hashlib import sha256
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import Connection, select

from semsettle.ledger import journal, run_lines, tables
from semsettle.ledger.blocks import Block, packed, unpacked
from semsettle.ledger.database import put
from semsettle.ledger.outcome import sums_of
from semsettle.ledger.position import record_accounts
from semsettle.ledger.postings import Held, entry_for
from semsettle.ledger.ring_fence import RingFence
from semsettle.ledger.runs import RUNNING, Run, run_with_id
from semsettle.market.lines import DayResult
from semsettle.market.periods import Span
from semsettle.storage import avro


class Draft(NamedTuple):
    """The journal entry that a block will make if `base` is still the latest run of its day."""

    base: str
    sums: str | None
    body: bytes | None


class Staged(NamedTuple):
    block: Block
    digest: bytes
    draft: Draft | None


def draft(run: Run, base: str, now: DayResult | None, before: DayResult | None, held: Held) -> Draft:
    if (entry := entry_for(run.name, now, before, held)) is None:
        return Draft(base, None, None)
    return Draft(base, json.dumps(sums_of(entry)), avro.encode(journal.ENTRY, entry.record()))


def prepared(connection: Connection, run: Run, results: Iterable[DayResult]) -> list[Staged]:
    """The costly part of posting, which only reads. It can be done in any process, with no lock."""
    staged, fence = [], RingFence(connection, run)
    for unit, of_unit in groupby((result for result in results if result.groups), attrgetter("unit")):
        days = list(of_unit)
        span = Span(min(result.day for result in days), max(result.day for result in days))
        families = {result.family for result in days}
        earlier = run_lines.stored(connection, run_lines.within(run.bases, span), unit, "lines", families)
        for result in days:
            block, before = packed(result), earlier.get((result.day, result.family))
            drafted, held = None, fence.held(result.day, result.family)
            if before != block.lines or held.now != held.before:
                base = run.base_on(result.day)
                drafted = draft(run, base, result, None if before is None else unpacked(before), held)
            staged.append(Staged(block, sha256(block.lines or b"").digest(), drafted))
    return staged


def stage(connection: Connection, run: Run, staged: Sequence[Staged]) -> bool:
    """Under the runs lock. Repeats are dropped. False if the run is no longer waiting for results."""
    if (current := run_with_id(connection, run.id)) is None or current.state != RUNNING:
        return False
    days, drafts = [], []
    for block, digest, drafted in staged:
        key = {"run_id": run.id, "unit": block.unit, "day": block.day, "family": block.family}
        days.append({**key, "digest": digest, "totals": block.totals, "lines": block.lines})
        if drafted:
            drafts.append({**key, "base": drafted.base, "sums": drafted.sums, "body": drafted.body})
    blocks = [block for block, _, _ in staged]
    units = {block.unit for block in blocks}
    record_accounts(connection, blocks)
    put(connection, tables.run_days, days)
    put(connection, tables.drafts, drafts)
    put(connection, tables.run_units, [{"run_id": run.id, "unit": unit} for unit in units])
    return True


def report_part(connection: Connection, run: Run, family: str, partition: int) -> None:
    put(connection, tables.run_parts, [{"run_id": run.id, "family": family, "partition": partition}])


def reported_parts(connection: Connection, run: Run) -> set[tuple[str, int]]:
    query = select(*tables.run_parts.c["family", "partition"]).where(tables.run_parts.c.run_id == run.id)
    return {(family, partition) for family, partition in connection.execute(query)}
