"""A deployment: a log, its processors and a ledger, whether embedded or a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from types import TracebackType
from typing import TYPE_CHECKING, Self

from semsettle.app.settling import Progress, unwatched
from semsettle.ledger.database import Database
from semsettle.ledger.losses import LostRun, LostRunsError
from semsettle.ledger.notes import Notes
from semsettle.ledger.position import Position
from semsettle.ledger.runs import Run, Runs
from semsettle.market.errors import Fault, SemsettleError
from semsettle.market.index import FactIndex
from semsettle.market.undoing import standing
from semsettle.storage.log import Appended, Cut, Positions
from semsettle.storage.spool import Appendable

if TYPE_CHECKING:
    from semsettle.gateway.mappings.mapping import TableMapping


class Deployment(ABC):
    """It can be used from several threads. Pickled, it opens again in the other process."""

    label: str
    is_new = False
    settles_itself = False
    cores = 1
    read_only = ""
    """Why it cannot be changed, if it cannot."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.position = Position(database)
        self.runs = Runs(database)
        self.notes = Notes(database)

    @property
    @abstractmethod
    def partitions(self) -> int: ...

    @abstractmethod
    def append(self, sources: Sequence[Appendable]) -> Appended:
        """Logs the sources that are new and opens their days: all of that, or none."""

    @abstractmethod
    def cut(self) -> Cut:
        """The whole log as it is now, with no ingest half in it."""

    def heads(self) -> Positions:
        """As far as the index has got, which is quicker to learn than a cut."""
        return self.cut().positions

    @abstractmethod
    def logged(self, positions: Positions) -> FactIndex:
        """All that the cut holds, even what has been undone."""

    def index(self, positions: Positions) -> FactIndex:
        return standing(self.logged(positions))

    def mappings(self) -> list["TableMapping"]:
        from semsettle.gateway.mappings.keeping import saved_mappings

        return saved_mappings(self.index(self.cut().positions))

    @abstractmethod
    def known(self, digests: Sequence[str]) -> set[str]:
        """Those of the digests that the log has taken."""

    @abstractmethod
    def source_names(self) -> dict[str, str]:
        """The name of every source that the log has taken, by digest."""

    @abstractmethod
    def fingerprints(self, cuts: Sequence[Positions]) -> list[str]:
        """The fingerprint of each cut, worked out afresh from the log's records."""

    @abstractmethod
    def refresh(self, progress: Progress = unwatched) -> None:
        """Brings the position up to date if that is this process's job, and never waits for another."""

    @abstractmethod
    def backlog(self) -> dict[str, int]:
        """For each family, the records of the log that the position does not yet reflect."""

    @abstractmethod
    def wait_until_current(self, seconds: float, progress: Progress = unwatched) -> None:
        """Until the position reflects all that was in the log at the call."""

    @abstractmethod
    def complete(self, run: Run, progress: Progress = unwatched) -> Run:
        """Sees a requested run through, and returns it issued or refused."""

    def check_journal(self) -> None:  # noqa: B027
        """Raises an error if billing is known to have been sent entries that the journal has lost."""

    def lost_runs(self) -> Sequence[LostRun]:
        """Those that a witness outside the ledger saw, and the journal no longer holds."""
        try:
            self.check_journal()
        except LostRunsError as error:
            return [error.lost]
        return []

    def unguarded_losses(self) -> Sequence[LostRun]:
        """Those of the lost runs that do not stop a new one from being issued."""
        return []

    def accept_lost_runs(self, author: str) -> Sequence[LostRun]:
        """Gives them up for good, so that `verify` passes again, and says which they were."""
        for lost in self.lost_runs():
            raise SemsettleError(f"on a cluster, a loss is accepted by emptying the topic. {lost.finding}")
        return []

    def posting(self) -> AbstractContextManager[None]:
        """Around whatever adds to the journal."""
        return nullcontext()

    def log_flaws(self) -> Sequence[str]:
        """What `verify` should say of the log itself, whatever the runs."""
        return []

    def differences(self) -> list[str]:
        """How the log differs from the one that the ledger is bound to. Each stops all settling."""
        return []

    def check_log(self) -> None:  # noqa: B027
        """Raises an error if there are any `differences`."""

    def notices(self) -> list[str]:
        """What else whoever runs it should know."""
        return []

    def note(self, key: str) -> str | None:
        return self.notes.get(key)

    def keep_note(self, key: str, value: str) -> None:
        self.notes.keep(key, value)

    def reject(self, faults: Sequence[Fault]) -> None:
        if faults:
            self.notes.reject((str(fault).removesuffix(f": {fault.cause}"), fault.cause) for fault in faults)

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
