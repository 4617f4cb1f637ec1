"""Days that were probably mistyped: in the future, or far from all the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import Any

from semsettle.app.surveying.findings import Findings
from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.index import FactIndex
from semsettle.market.periods import ALL_TIME, ONE_DAY, Span, day_end, day_of, merged_spans

_FAR = timedelta(days=90)
_WEEK = timedelta(days=7)
_FEW_ROWS = 3
_MARKET_SERIES = (kinds.PRICE, kinds.FIVE_MINUTE_PRICE, kinds.FREQUENCY, kinds.DEMAND, kinds.DAILY_RATE)
_MEASURED = (kinds.METER_READ, kinds.OUTPUT_SAMPLE, kinds.FREQUENCY)
_STANDING = (kinds.INSTRUCTION, kinds.DECLARATION, kinds.CHP_RECONCILIATION)
"""One of these may rightly be from long before the days that it bears on."""


@dataclass
class _Rows:
    first: int
    count: int = 0


class Dates:
    def __init__(self, findings: Findings, index: FactIndex, today: date) -> None:
        self._findings = findings
        self._index = index
        self._today = today
        self._seen: dict[tuple[Span, bool, str], _Rows] = {}

    def see(self, series: kinds.Series[Any], arrived: Sequence[Batch]) -> None:
        if not series.kind.opens_day and series not in _MARKET_SERIES:
            return
        latest = self._today if series in _MEASURED else self._today + ONE_DAY
        for span, batch in (piece for whole in arrived for piece in _pieces(whole)):
            if span.last > latest:
                self._warn_of_the_future(batch, latest)
            else:
                key = (span, series.kind in _STANDING, batch.source)
                self._seen.setdefault(key, _Rows(batch.rows[0])).count += len(batch.rows)

    def finish(self) -> None:
        """The rest are the store's open days or, in an empty store, the days with most rows."""
        if not self._seen:
            return
        opened = [Span(day, day) for day in self._index.counts(kinds.MARKET, kinds.DAY_OPENED.key, ALL_TIME)]
        groups = merged_spans([*opened, *(span for span, _, _ in self._seen)], _FAR)
        rest = [group for group in groups if any(group.holds(span.first) for span in opened)]
        rest = rest or [max(groups, key=self._rows_in)]
        slips = [group for group in groups if group not in rest and self._seems_mistyped(group, rest)]
        for (span, standing, file), rows in self._seen.items():
            if any(group.holds(span.first) for group in slips) and (
                not standing or span.first > rest[-1].last
            ):
                self._findings.warn("far", file, rows.first, partial(_far, span, rest), rows.count)

    def _seems_mistyped(self, group: Span, rest: Sequence[Span]) -> bool:
        """Unlike the days after a real gap, a slip is in one file, and is few rows or fits elsewhere."""
        if len({file for span, _, file in self._seen if group.holds(span.first)}) > 1:
            return False
        return self._rows_in(group)[1] <= _FEW_ROWS or any(
            own.first - _WEEK <= day <= own.last + _WEEK for own in rest for day in _meant(group, own)
        )

    def _rows_in(self, group: Span) -> tuple[int, int]:
        own = [
            (standing, rows.count)
            for (span, standing, _), rows in self._seen.items()
            if group.holds(span.first)
        ]
        return sum(count for standing, count in own if not standing), sum(count for _, count in own)

    def _warn_of_the_future(self, batch: Batch, latest: date) -> None:
        times = zip(batch.rows, batch.columns[batch.kind.time], strict=True)
        future = [(row, time) for row, time in times if time >= day_end(latest)]
        row, time = min(future)
        text = f"{day_of(time)} is in the future: is the date mistyped?"
        self._findings.warn("future", batch.source, row, partial(str, text), len(future))


def _pieces(batch: Batch) -> Iterator[tuple[Span, Batch]]:
    """Its rows but the withdrawals, cut so that no piece has a long gap in it."""
    if any(batch.withdrawn):
        if not (kept := [index for index, gone in enumerate(batch.withdrawn) if not gone]):
            return
        batch = batch.take(kept)
    span = batch.span
    if span.last - span.first <= _FAR:
        yield span, batch
        return
    times = batch.columns[batch.kind.time]
    spans = merged_spans((Span(day, day) for day in set(map(day_of, times))), _FAR)
    for span in spans:
        start, end = span.instants
        yield (
            span,
            batch
            if len(spans) == 1
            else batch.take([at for at, own in enumerate(times) if start <= own < end]),
        )


def _meant(days: Span, near: Span) -> Iterator[date]:
    """Where up to a week would begin with another year, or one day with its day and month changed over."""
    first = days.first
    if days.last - first <= _WEEK:
        for year in range(near.first.year - 1, near.last.year + 2):
            yield date(year, first.month, 1) + timedelta(days=first.day - 1)
    if days.last == first and first.day <= 12:
        yield date(first.year, first.day, first.month)


def _far(span: Span, rest: Sequence[Span]) -> str:
    gap, nearest = min((max(span.first - own.last, own.first - span.last), own) for own in rest)
    return f"{span} is far from the rest, {gap.days:,} days from {nearest}: is the date mistyped?"
