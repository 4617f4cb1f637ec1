"""Undoing a delivery, so that the facts are those of the other deliveries alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from semsettle.app.deliveries.days import closings
from semsettle.app.deliveries.history import Delivery, History, attempts, days_in, holds_days_open
from semsettle.app.deliveries.money import Effect, Moved
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.settling import Progress
from semsettle.app.surveying.findings import stamp_of
from semsettle.market.batches import Batch, Source
from semsettle.market.errors import ConflictError
from semsettle.market.facts import Delivered, Undone
from semsettle.market.index import MemoryIndex
from semsettle.market.periods import utc_text
from semsettle.market.undoing import Retraction, days_of, standing
from semsettle.storage.log import PrecededError


@dataclass(frozen=True)
class Undoing:
    """`notices` say what it leaves as it was. For `moved`, see `Receipt`."""

    delivery: Delivery
    days_closed: int
    notices: Sequence[str]
    moved: Callable[[Progress], Sequence[Moved] | None]


def undo(deployment: Deployment, id: int, author: str, *, dry_run: bool = False) -> Undoing:
    tries = attempts(deployment)
    while True:
        history = next(tries)
        delivery = history.numbered(id)
        if undone := delivery.undone:
            raise ConflictError(f"delivery {id} was undone at {utc_text(undone.time)}, by {undone.author}")
        heirs = _heirs(history, delivery)
        rows = list(_rows(history, delivery, author))
        copies, days = _taken(history, delivery, rows, heirs)
        after = standing(MemoryIndex([*history.entry(rows).batches, *copies], history.logged))
        closed = closings(history, after, days, author, id)
        entry = history.entry([*rows, *closed])
        sources = [Source("handed over", f"handed over after {history.mark}", copies), entry]
        effect = Effect(history, sources)
        told = (
            delivery,
            sum(len([*days_of(row).days()]) for row in closed),
            _notices(history, delivery, heirs),
        )
        if dry_run:
            return Undoing(*told, effect.foreseen)
        with suppress(PrecededError):
            effect.watch()
            deployment.append(sources)
            return Undoing(*told, partial(effect.seen, entry.batches[0].received))


def _heirs(history: History, delivery: Delivery) -> dict[str, Delivered]:
    """For each of its contents that another standing delivery brought too, the first such file."""
    digests = {file.digest for file in delivery.files} - {""}
    return {file.digest: file for file in reversed(history.files_but(delivery.id)) if file.digest in digests}


def _rows(history: History, delivery: Delivery, author: str) -> Iterator[Undone]:
    """Of an earlier file whose digest is not known, every content that had its name is set free."""
    names = {} if delivery.author else history.deployment.source_names()
    kept = {file.digest for file in history.files_but(delivery.id)}
    for file in delivery.files:
        kinds = "" if holds_days_open(file) else file.kinds
        digests = [file.digest] if file.digest else [own for own in names if names[own] == file.file]
        for digest in [own for own in digests if own not in kept] or [""]:
            place = (file.stamp, file.file, file.first_day, file.last_day)
            yield Undone(history.now, delivery.id, *place, kinds, digest, author)


def _taken(
    history: History, delivery: Delivery, rows: Sequence[Undone], heirs: dict[str, Delivered]
) -> tuple[list[Batch], set[date]]:
    """The batches that an heir was spared from storing, as its own; and the days that may now close."""
    heir_of = {(file.file, file.stamp): heirs.get(file.digest) for file in delivery.files}
    days = {day for file in filter(holds_days_open, delivery.files) for day in days_in(file).days()}
    copies = []
    for shelf, batch in Retraction(rows).taken_from(history.index):
        if batch.kind.opens_day:
            days.add(shelf.day)
        if heir := heir_of[stamp_of(batch)]:
            copies.append(replace(batch, source=heir.file, received=heir.stamp))
    return copies, days


def _notices(history: History, delivery: Delivery, heirs: dict[str, Delivered]) -> list[str]:
    kept: dict[int, list[str]] = {}
    for heir in heirs.values():
        kept.setdefault(heir.delivery, []).append(heir.file)
    notices = [
        f"delivery {id} brought the same content, which stays until that is undone too: {', '.join(names)}"
        for id, names in sorted(kept.items())
    ]
    if later := [
        run.name
        for run in history.deployment.runs.standing()
        if (run.issued or "") >= utc_text(delivery.time)
    ]:
        notices.append(
            f"runs issued since it stay as they are, until a new run posts the change: {', '.join(later)}"
        )
    return notices
