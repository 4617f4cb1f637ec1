"""A batch's column that is still the Polars series which a file was read into."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl


class SeriesList(Sequence[Any]):
    """It becomes a list only when it is read as one. Rules that run on columns take `series` instead."""

    def __init__(self, series: "pl.Series") -> None:
        self.series = series

    @cached_property
    def _values(self) -> list[Any]:
        return self.series.to_list()

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._values == list(other)

    def __repr__(self) -> str:
        return repr(self._values)


def ends_of(times: Sequence[int]) -> tuple[Any, Any]:
    """The least and the greatest."""
    if isinstance(times, SeriesList):
        return times.series.min(), times.series.max()
    return min(times), max(times)


def count_distinct(values: Sequence[Any]) -> int:
    return values.series.n_unique() if isinstance(values, SeriesList) else len(set(values))


def greatest_size(numbers: Sequence[str]) -> float:
    """Of decimal text, in which a blank is nothing."""
    if isinstance(numbers, SeriesList):
        size: Any = numbers.series.cast(float, strict=False).abs().max()
        return float(size or 0)
    return max(map(abs, map(float, filter(None, numbers))), default=0)
