"""Many units' lines in columns, on their way to becoming results or a file."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from semsettle.market.lines import DayResult, LineGroup

_SCHEMA = pl.Schema(
    {"label": pl.Int64, "day": pl.Int64, "start": pl.Int64, "quantity": pl.String, "amount": pl.String}
)


class Label(NamedTuple):
    """All of a line but its time and its numbers."""

    unit: str
    family: str
    charge: str
    account: str
    currency: str
    status: str
    note: str


class LineColumns:
    """`frame` has each line's `day` as an ordinal, and its `label` as an index of `labels`."""

    def __init__(self) -> None:
        self._labels: dict[Label, int] = {}
        self._frames = [_SCHEMA.to_frame()]

    @property
    def labels(self) -> list[Label]:
        return list(self._labels)

    @property
    def frame(self) -> pl.DataFrame:
        return pl.concat(self._frames)

    def add_frame(self, frame: pl.DataFrame, label_of: Callable[[int], Label]) -> None:
        """`label_of` is given each distinct `case` of the lines."""
        cases = frame["case"].unique().sort()
        indexes = pl.Series([self._index(label_of(case)) for case in cases], dtype=pl.Int64)
        self._frames.append(
            frame.with_columns(label=indexes[cases.search_sorted(frame["case"])])[list(_SCHEMA)]
        )

    def add_results(self, results: Iterable[DayResult]) -> None:
        rows = []
        for family, unit, day, groups in results:
            for charge, account, currency, status, note, *numbers in groups:
                index = self._index(Label(unit, family, charge, account, currency, status, note))
                rows += [(index, day.toordinal(), *line) for line in zip(*numbers, strict=True)]
        if rows:
            self._frames.append(pl.DataFrame(rows, _SCHEMA, orient="row"))

    def groups(self) -> Mapping[tuple[str, date, str], list[LineGroup]]:
        """By unit, day and family, each in the order that a sheet gives."""
        frame, labels = self.frame.sort("label", "start"), self.labels
        starts, quantities, amounts = (frame[name].to_list() for name in ("start", "quantity", "amount"))
        found, begin = defaultdict(list), 0
        for index, day, count in frame.group_by("label", "day", maintain_order=True).len().iter_rows():
            unit, family, charge, account, currency, status, note = labels[index]
            own = slice(begin, begin := begin + count)
            group = LineGroup(
                charge, account, currency, status, note, starts[own], quantities[own], amounts[own]
            )
            found[unit, date.fromordinal(day), family].append(group)
        return {key: sorted(groups) for key, groups in found.items()}

    def _index(self, label: Label) -> int:
        return self._labels.setdefault(label, len(self._labels))
