"""The embedded deployment: two SQLite files, with the processors in the calling process."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import func, select

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.deployments.witness import Witness
from semsettle.app.runs.requests import issue_or_recut, replayer
from semsettle.app.runs.software import our_editions
from semsettle.app.settling import Progress, unwatched
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import editions, run_lines, staging, tables
from semsettle.ledger.blocks import Block, packed
from semsettle.ledger.database import Database
from semsettle.ledger.losses import LostRun
from semsettle.ledger.position import drop_earlier_editions, record_blocks, record_progress
from semsettle.ledger.runs import LOCK, RUNNING, Run
from semsettle.market.errors import DamagedError, SemsettleError
from semsettle.market.index import FactIndex
from semsettle.processor.loop import Processor, processor_name
from semsettle.processor.parallel import in_processes
from semsettle.processor.updating import updating
from semsettle.processor.work import Parcel, parcels
from semsettle.storage import sqlite
from semsettle.storage.log import Appended, Cut, Positions
from semsettle.storage.spool import Appendable
from semsettle.storage.sqlite_log import STREAM, SqliteLog

T = TypeVar("T")

LOG = "log.sqlite"
LEDGER = "ledger.sqlite"

_BLOCKS_A_COMMIT = 2000


class Embedded(Deployment):
    settles_itself = True

    def __init__(self, folder: Path, *, original: Path | None = None) -> None:
        """`original` is the folder to speak of, where this one is only a copy."""
        if folder.exists() and not folder.is_dir():
            raise SemsettleError(f"{folder} is a file; the store needs a folder")
        folder.mkdir(parents=True, exist_ok=True)
        self.label = f"embedded, in {original or folder}"
        self._folder = folder.resolve()
        self.is_new = not (self._folder / LOG).exists()
        self._log = SqliteLog(self._folder / LOG)
        self._refuse_a_lost_ledger(original or folder)
        super().__init__(Database(self._folder / LEDGER))
        self._witness = Witness(self._log, self.database)
        self._witness.note_seals()

    def __reduce__(self) -> tuple[Any, ...]:
        return Embedded, (self._folder,)

    @property
    def partitions(self) -> int:
        return 1

    def append(self, sources: Sequence[Appendable]) -> Appended:
        self._refuse_a_short_log()
        return self._log.append(sources)

    def cut(self) -> Cut:
        return self._log.cut()

    def logged(self, positions: Positions) -> FactIndex:
        return self._log.index(positions)

    def known(self, digests: Sequence[str]) -> set[str]:
        return self._log.known(digests)

    def source_names(self) -> dict[str, str]:
        return self._log.source_names()

    def fingerprints(self, cuts: Sequence[Positions]) -> list[str]:
        return self._log.fingerprints(cuts)

    def backlog(self) -> dict[str, int]:
        cursors, end = self._cursors(), self.cut().positions[STREAM]
        return {name: end - cursor for name, cursor in cursors.items()}

    def refresh(self, progress: Progress = unwatched) -> None:
        """The cursor moves last, so whatever a killed command left undone is done by the next."""
        self._refuse_a_short_log()
        behind, numbers = defaultdict(list), editions.adopt(self.database, our_editions(), going_back=True)
        cursors, cut = self._cursors(), self.cut().positions
        for name, cursor in cursors.items():
            if cursor < cut[STREAM]:
                behind[cursor].append(name)
        for cursor, names in behind.items():
            changes = self._log.changes({STREAM: cursor}, cut)
            update = updating([FAMILIES[name] for name in names], self.logged(cut), changes)
            plan = parcels(update.plan)
            settled = in_processes(partial(_position_job, self, names, cut), plan, self.cores)
            for blocks in _commits(settled, len(plan), progress):
                with self.database.writing("position") as connection:
                    record_blocks(connection, blocks, cut, numbers)
            with self.database.writing("position") as connection:
                record_blocks(connection, list(map(packed, update.empty_results())), cut, numbers)
                for name in names:
                    record_progress(connection, processor_name(name, numbers[name]), 0, cut)
                    if not cursor:
                        drop_earlier_editions(connection, name, numbers[name])

    def wait_until_current(self, seconds: float, progress: Progress = unwatched) -> None:
        self.refresh(progress)

    def complete(self, run: Run, progress: Progress = unwatched) -> Run:
        if run.version > self.cut().positions[STREAM]:
            self._refuse_a_short_log()
        while run.state == RUNNING:
            if self._stage(run, progress):
                issue_or_recut(self, run)
            run = self.runs.named(run.name)
        return run

    def lost_runs(self) -> Sequence[LostRun]:
        return self._witness.lost_runs()

    def unguarded_losses(self) -> Sequence[LostRun]:
        """All, since billing can only have read them through the API, which refuses its cursor."""
        return self.lost_runs()

    def accept_lost_runs(self, author: str) -> Sequence[LostRun]:
        lost = self.lost_runs()
        self._witness.accept_losses(author)
        return lost

    @contextmanager
    def posting(self) -> Iterator[None]:
        self._witness.keep_lost_places()
        yield
        self._witness.note_seals()

    def log_flaws(self) -> Sequence[str]:
        ends = (
            select(func.max(table.c.version)).scalar_subquery() for table in (tables.progress, tables.runs)
        )
        reached = max(version or 0 for version in self.database.rows(select(*ends))[0])
        if reached <= (end := self.cut().positions[STREAM]):
            return []
        return [
            f"the ledger is ahead of the log; restore both together. It has read {reached:,} records, "
            f"and the log has {end:,}"
        ]

    def close(self) -> None:
        self._log.close()
        super().close()

    def _refuse_a_lost_ledger(self, folder: Path) -> None:
        """The ledger is made before the first fact is logged, so a log with no facts has lost nothing."""
        if self._log.cut().positions[STREAM] and sqlite.is_blank(self._folder / LEDGER):
            self._log.close()
            raise DamagedError(
                f"{folder}: the log has facts, but {LEDGER} is missing or empty. Restore it from a back-up. "
                f"Or, to forget every run and post all amounts again, copy in the {LEDGER} that "
                "`semsettle --data NEW status` makes"
            )

    def _refuse_a_short_log(self) -> None:
        """New facts would take places in the log that the ledger counts as settled."""
        if flaws := self.log_flaws():
            raise DamagedError(f"{self._folder}: {flaws[0]}")

    def _cursors(self) -> dict[str, int]:
        """At the log's start, for a family whose position is of another edition than ours."""
        progress, ours, cursors = self.position.progress(), our_editions(), dict.fromkeys(FAMILIES, 0)
        for name, (number, edition) in editions.in_force(self.database).items():
            if edition == ours.get(name):
                cursors[name] = progress.get((processor_name(name, number), 0), {}).get(STREAM, 0)
        return cursors

    def _stage(self, run: Run, progress: Progress) -> bool:
        """A unit is committed whole, so a resumed run passes over those that it already has."""
        with self.database.reading() as connection:
            done = set(run_lines.units_in(connection, run_lines.own(run)))
        plan = parcels(work for work in replayer(self, run).everything(run.span) if work.unit not in done)
        settled = in_processes(partial(_run_job, self, run), plan, self.cores)
        for staged in _commits(settled, len(plan), progress):
            with self.database.writing(LOCK) as connection:
                if not staging.stage(connection, run, staged):
                    return False
        return True


def _position_job(
    deployment: Embedded, names: Sequence[str], cut: Positions
) -> Callable[[Parcel], list[Block]]:
    processor = Processor((FAMILIES[name] for name in names), deployment.index(cut))
    return lambda parcel: list(map(packed, processor.settle(*parcel)))


def _run_job(deployment: Embedded, run: Run) -> Callable[[Parcel], list[staging.Staged]]:
    processor = replayer(deployment, run)

    def job(parcel: Parcel) -> list[staging.Staged]:
        with deployment.database.reading() as connection:
            return staging.prepared(connection, run, processor.settle(*parcel))

    return job


def _commits(settled: Iterable[list[T]], total: int, progress: Progress) -> Iterator[list[T]]:
    """Whole parcels, gathered until they are worth a transaction."""
    gathered: list[T] = []
    for done, parcel in enumerate(settled, 1):
        gathered += parcel
        progress(done, total)
        if len(gathered) >= _BLOCKS_A_COMMIT:
            yield gathered
            gathered = []
    if gathered:
        yield gathered
