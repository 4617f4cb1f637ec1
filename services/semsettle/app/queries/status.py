"""How the deployment is doing: lag, runs, rejected inputs and the freshness of the feed."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.usual_days import settled_days
from semsettle.ledger.notes import Rejection
from semsettle.ledger.runs import ISSUED, RUNNING, Run
from semsettle.market.periods import ALL_TIME, Span
from semsettle.market.tables import Table
from semsettle.reports.gaps import EmptyDay

_REJECTIONS_SHOWN = 10


class Freshness(NamedTuple):
    """When a SEMO report was last asked for, the time of its newest row, and any error then."""

    report: str
    checked: str
    latest: str
    error: str


class Status(NamedTuple):
    store: str
    days: Span | None
    backlog: dict[str, int]
    runs: Sequence[Run]
    feeds: Sequence[Freshness]
    rejected: int
    rejections: Sequence[Rejection]
    empty_days: Sequence[EmptyDay] = ()
    differences: Sequence[str] = ()
    notices: Sequence[str] = ()

    @property
    def current(self) -> bool:
        return not (self.differences or any(self.backlog.values()))

    def table(self) -> Table:
        return Table("Status", ("part", "name", "count", "detail"), list(self._rows()), ("count",))

    def _rows(self) -> Iterator[tuple[str, str, str, str]]:
        yield "store", "", "", self.store
        yield from (("log", "refused", "", difference) for difference in self.differences)
        yield from (("notice", "", "", notice) for notice in self.notices)
        yield "position", "", "", str(self.days or "empty")
        for family, records in self.backlog.items():
            yield "lag", family, str(records), "records behind" if records else "current"
        yield "runs", ISSUED, str(sum(run.state == ISSUED for run in self.runs)), ""
        yield from (
            ("runs", run.name, "", f"unfinished: {run.span}") for run in self.runs if run.state == RUNNING
        )
        for report, checked, latest, error in self.feeds:
            failure = f"; failed: {error}" if error else ""
            yield "feed", report, "", f"newest row {latest or 'none'}; checked {checked}{failure}"
        yield from (("feed", report, "", f"no rows for {day}") for report, day in self.empty_days)
        yield "rejected", "", str(self.rejected), "in all" if self.rejected else ""
        yield from (("rejected", rejection.place, "", rejection.reason) for rejection in self.rejections)


def status(deployment: Deployment) -> Status:
    deployment.refresh()
    notes = deployment.notes
    feeds = [
        Freshness(report, *(json.loads(text).get(name) or "" for name in Freshness._fields[1:]))
        for report, text in notes.starting("freshness:").items()
    ]
    rejections = notes.rejections(_REJECTIONS_SHOWN)
    if differences := deployment.differences():
        extent, backlog = deployment.position.extent(), {}
    else:
        extent, backlog = settled_days(deployment), deployment.backlog()
    inputs = (feeds, notes.rejected(), rejections, empty_days(deployment))
    runs = deployment.runs.all()
    return Status(deployment.label, extent, backlog, runs, *inputs, differences, deployment.notices())


def empty_days(deployment: Deployment, span: Span = ALL_TIME) -> list[EmptyDay]:
    """By report and day. The feed blanks a day's note when its rows arrive."""
    keys = (key.partition(":") for key, text in deployment.notes.starting("empty:").items() if text)
    found = (EmptyDay(report, date.fromisoformat(day)) for report, _, day in keys)
    return [empty for empty in found if span.holds(empty.day)]
