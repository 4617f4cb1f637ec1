"""Taking a command's files as one delivery, with a receipt."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

from semsettle.app.deliveries.history import History, attempts
from semsettle.app.deliveries.money import Effect, Moved
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.settling import Progress
from semsettle.app.surveying.findings import Example, FileFound, Findings, Stamp, stamp_of
from semsettle.app.surveying.survey import survey
from semsettle.market.batches import CALENDAR, Source
from semsettle.market.errors import WarnedError
from semsettle.market.facts import Delivered
from semsettle.market.kinds import DAY_OPENED
from semsettle.market.periods import Span, day_of
from semsettle.market.tables import Table
from semsettle.market.undoing import openings
from semsettle.storage.log import PrecededError, is_opening
from semsettle.storage.spool import Appendable


@dataclass(frozen=True)
class Receipt:
    """`id` is None where nothing was stored. `files` and `facts` leave out the `repeated` files.

    `moved` settles what it must, and gives None where that is too much for a cluster's client.
    """

    id: int | None
    counts: dict[str, int]
    files: int
    facts: int
    days_opened: int
    repeated: Sequence[str]
    warnings: Sequence[str]
    examples: Sequence[Example]
    moved: Callable[[Progress], Sequence[Moved] | None]

    @property
    def repeats(self) -> list[str]:
        """A notice for each of the `repeated`."""
        return [f"{name} is already in the log, and is not stored again" for name in self.repeated]

    def record(self, notices: Sequence[str], moved: Sequence[Moved] | None) -> dict[str, Any]:
        return {
            "id": self.id,
            **self.counts,
            "files": self.files,
            "facts": self.facts,
            "days_opened": self.days_opened,
            "repeated": self.repeated,
            "notices": notices,
            "warnings": self.warnings,
            "examples": [example._asdict() for example in self.examples],
            "moved": moved and [row._asdict() for row in moved],
        }

    def tables(self) -> tuple[Table, Table]:
        columns, counts = ("id", *self.counts), [str(self.id or ""), *map(str, self.counts.values())]
        examples = [tuple(map(str, example)) for example in self.examples]
        return Table("Receipt", columns, [counts], columns), Table(
            "Examples", Example._fields, examples, ("row",)
        )


def deliver(
    deployment: Deployment,
    sources: Sequence[Appendable],
    author: str,
    *,
    warnings: Sequence[str] = (),
    strict: bool = False,
    supersede: bool = False,
    dry_run: bool = False,
    part_of: int | None = None,
) -> Receipt:
    """All or nothing. `warnings` are those of the reading. A feed's later files are `part_of` its round."""
    tries = attempts(deployment)
    while True:
        offer = _Offer(next(tries), sources, author, supersede, part_of)
        warned = [*warnings, *offer.findings.warnings()]
        if strict and warned:
            raise WarnedError(warned)
        effect = Effect(offer.history, offer.appended)
        if dry_run or not offer.rows:
            return offer.receipt(None, warned, effect.foreseen)
        with suppress(PrecededError):
            entry = offer.history.entry(offer.rows)
            if part_of is None:
                effect.watch()
            deployment.append([*offer.appended, entry])
            return offer.receipt(offer.id, warned, partial(effect.seen, entry.batches[0].received))


class _Offer:
    """What the sources would add to the log at one cut."""

    def __init__(
        self,
        history: History,
        sources: Sequence[Appendable],
        author: str,
        supersede: bool,
        part_of: int | None,
    ) -> None:
        self.history, self._author = history, author
        goes_on = part_of and all(row.delivery != part_of for row in history.undone)
        self.id, self._begins = (part_of, False) if part_of and goes_on else (history.next_id(), True)

        files = list({source.digest: source for source in sources if not is_opening(source)}.values())
        known = history.deployment.known([history.logged_as(file.digest) for file in files])
        self._repeated = [file for file in files if history.logged_as(file.digest) in known]
        self._new = [file for file in files if history.logged_as(file.digest) not in known]
        repeats = {file.digest for file in self._repeated}
        self.findings: Findings = survey(
            files, history.index, repeats, supersede=len(files) if supersede else None
        )

        stored: list[Appendable] = [
            replace(file, digest=history.logged_as(file.digest)) for file in self._new
        ]
        if self.findings.restamped:
            stored.append(Source("superseding", f"superseding after {history.mark}", self.findings.restamped))
        followed = sorted(day for source in sources if is_opening(source) for day in _days_of(source))
        days = sorted({*followed}.union(*(source.days_to_open() for source in stored)))
        offered = openings(history.logged, days)
        open_already = history.deployment.known([opening.digest for opening in offered])
        self._openings = [opening for opening in offered if opening.digest not in open_already]
        self.appended = [*self._openings, *stored]
        self.rows = [*self._file_rows(files), *self._calendar_rows(followed)]

    def receipt(
        self, id: int | None, warnings: Sequence[str], moved: Callable[[Progress], Sequence[Moved] | None]
    ) -> Receipt:
        sizes = len(self._new), sum(file.facts for file in self._new), len(self._openings)
        repeated = [file.name for file in self._repeated]
        return Receipt(
            id, self.findings.counts(), *sizes, repeated, warnings, self.findings.examples(), moved
        )

    def _file_rows(self, files: Sequence[Appendable]) -> Iterator[Delivered]:
        found, today = dict(self.findings.files), day_of(self.history.now)
        for batch in self.findings.restamped:
            found.setdefault(stamp_of(batch), FileFound("", batch.span)).add(batch.kind, batch.span)
        yield from (self._row(stamp, file) for stamp, file in found.items())
        for empty in (file for file in files if not file.facts):
            yield self._row((empty.name, 0), FileFound(empty.digest, Span(today, today)))

    def _calendar_rows(self, followed: Sequence[date]) -> Iterator[Delivered]:
        if followed and self._openings:
            yield self._row(
                (CALENDAR, 0), FileFound("", Span(followed[0], followed[-1]), kinds={DAY_OPENED.name})
            )

    def _row(self, stamp: Stamp, file: FileFound) -> Delivered:
        return file.row(self.history.now, self.id, stamp, self._author, self._begins)


def _days_of(opening: Appendable) -> Iterator[date]:
    return (bundle.span.first for bundle in opening.bundles())
