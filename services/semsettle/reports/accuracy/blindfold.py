"""An index with some series hidden, so that the ordinary rules must do without them."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

from semsettle.market.batches import Batch
from semsettle.market.index import FactIndex
from semsettle.market.kinds import Series
from semsettle.market.periods import Span


class Blindfold:
    def __init__(self, index: FactIndex, *hidden: Series[Any]) -> None:
        self._index = index
        self._hidden = {series.key for series in hidden}

    def units(self) -> Sequence[str]:
        return self._index.units()

    def series(self, unit: str) -> Collection[str]:
        return set(self._index.series(unit)) - self._hidden

    def load(self, unit: str, series: str, span: Span) -> Mapping[date, Sequence[Batch]]:
        return {} if series in self._hidden else self._index.load(unit, series, span)

    def batches(self, unit: str, series: str, span: Span) -> Sequence[Batch]:
        return () if series in self._hidden else self._index.batches(unit, series, span)

    def counts(self, unit: str, series: str, span: Span) -> Mapping[date, int]:
        return {} if series in self._hidden else self._index.counts(unit, series, span)

    def beside(self, unit: str, series: str, day: date, *, later: bool) -> date | None:
        return None if series in self._hidden else self._index.beside(unit, series, day, later=later)

    def recall(self, unit: str, keys: Sequence[str]) -> Mapping[str, str]:
        return {}

    def remember(self, unit: str, summaries: Mapping[str, str]) -> None:
        """What is worked out blind is never kept."""
