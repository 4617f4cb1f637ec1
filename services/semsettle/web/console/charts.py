"""Charts, drawn on the server as SVG with leather. The same figures are always in a table beside them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import leather
from markupsafe import Markup

from semsettle.market.money import ZERO
from semsettle.web.console import wording
from semsettle.web.console.shapes import Canvas, Layer, element, svg

_WIDTH = 1200
_MOST_BARS = 15
_LONGEST_LABEL = 36


class Figure(NamedTuple):
    """`legend` gives each layer's name by its class in the style sheet."""

    title: str
    drawing: Markup
    legend: dict[str, str]


class Bar(NamedTuple):
    """Its parts are decimal text or empty, and are stacked."""

    label: str
    parts: Sequence[str]

    @property
    def length(self) -> Decimal:
        return sum((Decimal(part or 0) for part in self.parts), ZERO)


def bars(title: str, shown: Sequence[Bar], parts: Sequence[str] = ("",)) -> Figure | None:
    if not any(bar.length for bar in shown):
        return None
    chart, labels = leather.Chart(), {str(place): _shortened(bar.label) for place, bar in enumerate(shown)}
    low, high = (end(ZERO, *(bar.length for bar in shown)) for end in (min, max))
    chart.add_x_scale(low, high + (high - low) / 8)
    chart.add_x_axis(tick_formatter=tick_text)
    chart.add_y_axis(tick_formatter=lambda place, *_: labels[place])
    # The whole length is drawn first, and each shorter sum over it.
    for count in range(len(parts), 0, -1):
        lengths = [
            (Bar("", bar.parts[:count]).length, place) for place, bar in zip(labels, shown, strict=True)
        ]
        series = leather.Series(lengths[::-1])
        chart.add_series(series, Layer(f"part{count}", leather.Bars()))
    chart.add_series(series, Layer("values", partial(_values, shown)))
    legend = {f"part{count}": name for count, name in enumerate(parts, 1) if name}
    return drawn(title, chart, 50 + 26 * len(shown), legend)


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


def drawn(title: str, chart: Any, height: int, legend: dict[str, str]) -> Figure:
    return Figure(title, svg(chart, _WIDTH, height, title), legend)


def tick_text(value: Decimal, *_: object) -> str:
    return wording.figure(Decimal(value).normalize() + 0)


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def _values(shown: Sequence[Bar], canvas: Canvas) -> Iterator[Element]:
    for place, bar in enumerate(shown):
        text = element("text", x=canvas.x(max(bar.length, ZERO)) + 6, y=canvas.y(str(place)), dy="0.32em")
        text.text = wording.figure(bar.length)
        yield text
