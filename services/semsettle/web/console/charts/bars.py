"""Figures side by side, as bars."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

import leather

from semsettle.market.money import ZERO
from semsettle.web.console import wording
from semsettle.web.console.charts.shapes import Canvas, Exact, Figure, Layer, drawn, element, short_tick

_ROOM_FOR_A_VALUE = 80
_ROOM_FOR_TICKS = 600
_MOST_BARS = 15
_LONGEST_LABEL = 36


class Bar(NamedTuple):
    """Its parts are decimal text or empty, and are stacked."""

    label: str
    parts: Sequence[str]

    @property
    def length(self) -> Decimal:
        return sum((Decimal(part or 0) for part in self.parts), ZERO)


def chart(title: str, shown: Sequence[Bar], parts: Sequence[str] = ("",)) -> Figure | None:
    if not any(bar.length for bar in shown):
        return None
    drawing, labels = leather.Chart(), {str(place): bar.label for place, bar in enumerate(shown)}
    low, high = (end(ZERO, *(bar.length for bar in shown)) for end in (min, max))

    def fit(width: int) -> None:
        room = (high - low) * _ROOM_FOR_A_VALUE / (width * 2 // 3 - _ROOM_FOR_A_VALUE)
        drawing.set_x_scale(scale := Exact(low, high + room))
        ticks = [tick for tick in scale.ticks() if scale.contains(tick)]
        drawing.add_x_axis(ticks if width > _ROOM_FOR_TICKS else [ZERO], short_tick)
        most = min(width // 20, _LONGEST_LABEL)
        drawing.add_y_axis(tick_formatter=lambda place, *_: _shortened(labels[place], most))

    # The whole length is drawn first, and each shorter sum over it.
    for count in range(len(parts), 0, -1):
        lengths = [
            (Bar("", bar.parts[:count]).length, place) for place, bar in zip(labels, shown, strict=True)
        ]
        series = leather.Series(lengths[::-1])
        drawing.add_series(series, Layer(f"part{count}", leather.Bars()))
    drawing.add_series(series, Layer("values", partial(_values, shown)))
    legend = {f"part{count}": name for count, name in enumerate(parts, 1) if name}
    return drawn(title, drawing, 50 + 26 * len(shown), legend, fit)


def summed(found: Iterable[Bar]) -> list[Bar]:
    """One bar for each label."""
    sums: dict[str, Sequence[str]] = {}
    for label, parts in found:
        pairs = zip(sums.get(label, [""] * len(parts)), parts, strict=True)
        sums[label] = [f"{Bar('', pair).length:f}" for pair in pairs]
    return [Bar(*bar) for bar in sums.items()]


def largest(found: Iterable[Bar]) -> list[Bar]:
    return sorted((bar for bar in found if bar.length), key=lambda bar: -abs(bar.length))[:_MOST_BARS]


def lowest(found: Iterable[Bar]) -> list[Bar]:
    return sorted(found, key=lambda bar: bar.length)[:_MOST_BARS]


def _shortened(label: str, most: int) -> str:
    return label if len(label) <= most else label[: most - 1] + "…"


def _values(shown: Sequence[Bar], canvas: Canvas) -> Iterator[Element]:
    for place, bar in enumerate(shown):
        text = element("text", x=canvas.x(max(bar.length, ZERO)) + 6, y=canvas.y(str(place)), dy="0.32em")
        text.text = wording.figure(bar.length)
        yield text
