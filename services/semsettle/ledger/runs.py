"""Runs: a name for some days, a cut of the log, a rulebook and a version of the software."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple
from uuid import uuid4

from sqlalchemy import Connection, delete, func, insert, select, update

from semsettle.ledger import tables
from semsettle.ledger.database import Database, now_text
from semsettle.ledger.outcome import Outcome
from semsettle.ledger.tables import runs, voids
from semsettle.market.errors import ConflictError, NotFoundError, SemsettleError
from semsettle.market.periods import IRELAND, Span
from semsettle.market.spelling import did_you_mean
from semsettle.storage.log import version_of

RUNNING = "running"
ISSUED = "issued"
REFUSED = "refused"
VOID = "void"
"""Never stored: such a run's row still says that it was issued."""

NAME = "[A-Za-z0-9][A-Za-z0-9._+-]{0,63}"
LOCK = "runs"

_BRIEF = select(
    *(column for column in (*runs.c, *voids.c) if column.name not in ("terms", "outcome", "run_id"))
).outerjoin_from(runs, voids, runs.c.id == voids.c.run_id)
_NOT_VOID = voids.c.run_id.is_(None)


class Void(NamedTuple):
    """When and by whom a run was voided, the number of the last run by then, and its seal's place."""

    voided: str
    author: str
    after_run: int
    sequence: int


@dataclass(frozen=True)
class RunInputs:
    """All that a replay needs. `rules` is the whole rulebook; `overlay` is the text and name of `--rules`."""

    positions: dict[str, int]
    fingerprint: str
    rules: str
    overlay: Sequence[str] | None
    families: Sequence[str]
    partitions: int


@dataclass(frozen=True)
class Run:
    """`bases` gives, for stretches of its days, the id of the latest earlier run. `number` is its place
    in the order of issue. A name keeps its meaning, but gets a new id if it has to be started again."""

    id: str
    name: str
    span: Span
    strict: bool
    software: str
    requested: str
    state: str
    reason: str
    number: int | None
    issued: str | None
    version: int
    bases: Sequence[tuple[Span, str]]
    void: Void | None = None

    @property
    def issued_on(self) -> date:
        """The date in Ireland, for a run that has been issued."""
        return datetime.fromisoformat(self.issued or "").astimezone(IRELAND).date()

    def base_on(self, day: date) -> str:
        return next((base for span, base in self.bases if span.holds(day)), "")


class Event(NamedTuple):
    """A run's issue or, with a `void`, its voiding."""

    run: Run
    void: Void | None

    @property
    def time(self) -> str:
        return self.void.voided if self.void else self.run.issued or ""


def issues_and_voids(issued: Sequence[Run]) -> list[Event]:
    """In the order in which they happened, so a new one is always the last."""

    def place(event: Event) -> tuple[int, int]:
        return (event.void.after_run, event.void.sequence) if event.void else (event.run.number or 0, 0)

    events = [*(Event(run, None) for run in issued), *(Event(run, run.void) for run in issued if run.void)]
    return sorted(events, key=place)


def bases_of(span: Span, earlier: Iterable[Run]) -> list[tuple[Span, str]]:
    """The latest of the issued runs to cover each day, given in order of issue."""
    latest: dict[date, str] = dict.fromkeys(span.days(), "")
    for run in earlier:
        shared = Span(max(span.first, run.span.first), min(span.last, run.span.last))
        latest.update(dict.fromkeys(shared.days(), run.id))
    stretches = ((base, list(days)) for base, days in groupby(latest, latest.__getitem__))
    return [(Span(days[0], days[-1]), base) for base, days in stretches if base]


def dumped_bases(bases: Iterable[tuple[Span, str]]) -> str:
    return json.dumps([[str(span.first), str(span.last), base] for span, base in bases])


def issued_over(connection: Connection, span: Span) -> list[Run]:
    """Those that are not void."""
    overlapping = _BRIEF.where(
        runs.c.state == ISSUED, _NOT_VOID, runs.c.first_day <= span.last, runs.c.last_day >= span.first
    )
    return list(map(_run, connection.execute(overlapping.order_by(runs.c.number))))


def run_with_id(connection: Connection, run_id: str) -> Run | None:
    return next(map(_run, connection.execute(_BRIEF.where(runs.c.id == run_id)).all()), None)


def refuse(connection: Connection, run: Run, reason: str) -> None:
    """Nothing of the run is kept but the reason, and its name is free again."""
    _clear(connection, run)
    connection.execute(update(runs).where(runs.c.id == run.id).values(state=REFUSED, reason=reason))


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def request(
        self,
        name: str,
        span: Span,
        inputs: RunInputs,
        software: str,
        strict: bool,
        instead_of: Run | None = None,
    ) -> Run:
        check_name(name)
        with self._database.writing(LOCK) as connection:
            if instead_of is None:
                _check_case(connection, name)
            for taken in map(_run, connection.execute(_BRIEF.where(runs.c.name == name)).all()):
                replaceable = taken.state == RUNNING and instead_of and taken.id == instead_of.id
                if taken.state != REFUSED and not replaceable:
                    raise name_taken(taken)
                _clear(connection, taken)
                connection.execute(delete(runs).where(runs.c.id == taken.id))
            values = {
                "id": uuid4().hex,
                "name": name,
                "first_day": span.first,
                "last_day": span.last,
                "strict": strict,
                "software": software,
                "requested": now_text(),
                "state": RUNNING,
                "reason": "",
                "version": version_of(inputs.positions),
                "bases": dumped_bases(bases_of(span, issued_over(connection, span))),
                "terms": json.dumps(asdict(inputs)),
            }
            connection.execute(insert(runs).values(values))
            return _run(connection.execute(_BRIEF.where(runs.c.name == name)).one())

    def abandon(self, name: str) -> None:
        run_id = self.named(name).id
        with self._database.writing(LOCK) as connection:
            if (run := run_with_id(connection, run_id)) is None or run.issued:
                raise ConflictError(f"run {name} has been issued, and history does not change")
            refuse(connection, run, "it was abandoned")

    def refuse_unfinished(self, run: Run, reason: str) -> None:
        """Unless it has meanwhile been issued, refused or started again."""
        with self._database.writing(LOCK) as connection:
            if (current := run_with_id(connection, run.id)) and current.state == RUNNING:
                refuse(connection, run, reason)

    def all(self, state: str | None = None) -> list[Run]:
        """Issued runs in their order, then the others. A void run is not in the state of being issued."""
        query = _BRIEF if state is None else _BRIEF.where(runs.c.state == state, _NOT_VOID)
        found = map(_run, self._database.rows(query))
        return sorted(found, key=lambda run: (run.number is None, run.number, run.requested, run.name))

    def standing(self) -> list[Run]:
        """The issued runs that are not void, in their order."""
        return self.all(ISSUED)

    def ever_issued(self) -> list[Run]:
        return [run for run in self.all() if run.state in (ISSUED, VOID)]

    def is_free(self, name: str) -> bool:
        """False if a run has this name. Raises an error if no new run could have it."""
        check_name(name)
        if (run := self.find(name)) and run.state != REFUSED:
            return False
        with self._database.reading() as connection:
            _check_case(connection, name)
        return True

    def suggestion(self, name: str) -> str:
        return did_you_mean(name, (run.name for run in self.all()))

    def find(self, name: str) -> Run | None:
        if not re.fullmatch(NAME, name):
            return None
        return next(map(_run, self._database.rows(_BRIEF.where(runs.c.name == name))), None)

    def named(self, name: str) -> Run:
        if (run := self.find(name)) is None:
            raise NotFoundError(f"there is no run named {name!r}{self.suggestion(name)}")
        return run

    def issued(self, name: str) -> Run:
        """A run shows nothing until it is complete. One that is void can still be read."""
        if (run := self.named(name)).state not in (ISSUED, VOID):
            raise NotFoundError(f"run {name} has not been issued: {run.reason or 'it is not finished'}")
        return run

    def inputs(self, run: Run) -> RunInputs:
        return RunInputs(**json.loads(self.stored(run, "terms")))

    def outcome(self, run: Run) -> Outcome:
        return Outcome.loaded(self.stored(run, "outcome"))

    def stored(self, run: Run, column: str) -> str:
        if not (found := self._database.rows(select(runs.c[column]).where(runs.c.id == run.id))):
            raise ConflictError(f"run {run.name} has been started again by another command")
        return str(found[0][0])


def check_name(name: str) -> None:
    if not re.fullmatch(NAME, name):
        raise SemsettleError(
            f"{name!r} cannot name a run: use up to 64 letters, digits and . _ + -, a letter or digit first"
        )


def name_taken(run: Run) -> ConflictError:
    if run.issued:
        return ConflictError(f"run {run.name} has already been issued, and a name is used once")
    return ConflictError(
        f"run {run.name} is unfinished, for {run.span}: resume it with `semsettle run {run.name}`, "
        "or add --abandon to drop it"
    )


def _check_case(connection: Connection, name: str) -> None:
    alike = select(runs.c.name).where(
        func.lower(runs.c.name) == name.lower(), runs.c.name != name, runs.c.state != REFUSED
    )
    if other := connection.scalar(alike.limit(1)):
        raise ConflictError(
            f"{name} differs only by case from run {other}: use that name, or a plainly new one"
        )


def _clear(connection: Connection, run: Run) -> None:
    for table in (tables.run_days, tables.run_units, tables.run_parts, tables.drafts):
        connection.execute(delete(table).where(table.c.run_id == run.id))


def _run(row: Any) -> Run:
    values = row._asdict()
    span = Span(values.pop("first_day"), values.pop("last_day"))
    stretches = json.loads(values.pop("bases"))
    bases = [
        (Span(date.fromisoformat(first), date.fromisoformat(last)), base) for first, last, base in stretches
    ]
    if (void := Void._make(map(values.pop, Void._fields))).voided is not None:
        values.update(state=VOID, void=void)
    return Run(**values, span=span, bases=bases)
