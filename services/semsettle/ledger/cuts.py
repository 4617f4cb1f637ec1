"""The cuts of the issued runs, which no later run may fall behind in any stream."""

import json
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, select

from semsettle.ledger.runs import ISSUED, Run
from semsettle.ledger.tables import runs
from semsettle.market.errors import ConflictError, DamagedError
from semsettle.storage.log import Positions


class OvertakenError(ConflictError):
    """A run with a later cut has been issued, so this one must take a new cut."""

    def __init__(self, run: Run) -> None:
        super().__init__(f"a run with newer facts has been issued since {run.name} began")


class ShortLogError(ConflictError):
    """The log itself is behind an issued run, so no new cut will do."""


class Furthest(NamedTuple):
    """How far any of some runs has read in each stream, and which run that was."""

    positions: Positions
    runs: dict[str, str]

    def ahead_of(self, cut: Positions) -> list[str]:
        return sorted(stream for stream, end in self.positions.items() if end > cut.get(stream, 0))

    def crosses(self, cut: Positions) -> bool:
        """Each is ahead in some stream, which two cuts of one log never are."""
        further = any(end > self.positions.get(stream, 0) for stream, end in cut.items())
        return further and bool(self.ahead_of(cut))

    def check_within(self, fresh: Positions) -> None:
        """`fresh` must have been cut after these runs were read."""
        if short := self.ahead_of(fresh):
            stream, others = short[0], f" It is behind in {len(short)} streams." * (len(short) > 1)
            raise ShortLogError(
                f"the log has gone back: {stream} ends at offset {fresh.get(stream, 0)}, but run "
                f"{self.runs[stream]} was issued up to offset {self.positions[stream]}.{others} On a "
                "cluster, use `semsettle repair`; embedded, restore the log. See docs/operations.md"
            )


def furthest(connection: Connection, among: Collection[Run] | None = None) -> Furthest:
    """Of those runs, or of all that were ever issued."""
    query = select(runs.c.name, runs.c.terms).where(runs.c.state == ISSUED).order_by(runs.c.number)
    if among is not None:
        query = query.where(runs.c.id.in_([run.id for run in among]))
    positions, names = dict[str, int](), {}
    for name, terms in connection.execute(query.execution_options(yield_per=100)):
        for stream, end in cut_in(name, terms).items():
            if end > positions.get(stream, 0):
                positions[stream], names[stream] = end, name
    return Furthest(positions, names)


def cut_in(name: str, terms: str) -> Positions:
    try:
        return dict(json.loads(terms)["positions"])
    except (ValueError, TypeError, KeyError):
        raise DamagedError(f"the cut of run {name} cannot be read: see `semsettle verify`") from None
