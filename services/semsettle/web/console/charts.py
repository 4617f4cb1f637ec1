"""Charts, drawn on the server as SVG with leather. The same figures are always in a table beside them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

import leather
from markupsafe import Markup

from semsettle.app.unit_day import DECLARED, SETPOINT, TRIP, Event, Period, UnitDay
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import HOUR, PERIOD, Instant, day_end, day_start
from semsettle.web.console import wording
from semsettle.web.console.shapes import Canvas, Exact, Layer, band, element, svg

_WIDTH = 1200
_MOST_BARS = 15
_LONGEST_LABEL = 36
_LEVELS = {"available": "Availability", "dispatch": "Dispatch quantity", "metered": "Metered output"}
_MARKS = {
    TRIP: ("Trip", "l-6,-10h12z"),
    DECLARED: ("Declaration", "l-5,-5l5,-5l5,5z"),
    SETPOINT: ("Setpoint", "h-4v-8h8v8z"),
}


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


def of_day(day: date, found: UnitDay) -> Figure | None:
    if not (known := [level for period in found.periods for level in period[1:] if level is not None]):
        return None
    start, end, chart = day_start(day), day_end(day), leather.Chart()
    low, high = min(*known, ZERO), max(*known, ONE)
    whole = leather.Series([(start, low), (end, high)])
    chart.set_x_scale(Exact(start, end))
    chart.add_y_scale(low, high + (high - low) / 20)
    chart.add_x_axis(_hours(start, end), lambda time, *_: wording.clock(time))
    chart.add_y_axis(tick_formatter=_tick)

    tolerated = [
        (it.start, it.start + PERIOD, it.lowest, it.highest)
        for it in found.periods
        if it.lowest is not None and it.highest is not None
    ]
    chart.add_series(whole, Layer("band", band(tolerated)))
    for style in _LEVELS:
        if any(getattr(period, style) is not None for period in found.periods):
            chart.add_series(leather.Series(list(_steps(found.periods, style))), Layer(style, leather.Line()))
    chart.add_series(whole, Layer("periods", partial(_hints, found.periods)))
    chart.add_series(whole, Layer("marks", partial(_marks, found.events)))

    marked = {event.kind: _MARKS[event.kind][0] for event in found.events}
    title = "Half-hour means, MW"
    return Figure(title, svg(chart, _WIDTH, 340, title), {**_LEVELS, "band": "Tolerance", **marked})


def bars(title: str, shown: Sequence[Bar], parts: Sequence[str] = ("",)) -> Figure | None:
    if not any(bar.length for bar in shown):
        return None
    chart, labels = leather.Chart(), {str(place): _shortened(bar.label) for place, bar in enumerate(shown)}
    low, high = (end(ZERO, *(bar.length for bar in shown)) for end in (min, max))
    chart.add_x_scale(low, high + (high - low) / 8)
    chart.add_x_axis(tick_formatter=_tick)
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
    return Figure(title, svg(chart, _WIDTH, 56 + 26 * len(shown), title), legend)


def summed(found: Iterable[Bar]) -> list[Bar]:
    """One bar for each label."""
    sums: dict[str, Sequence[str]] = {}
    for label, parts in found:
        pairs = zip(sums.get(label, [""] * len(parts)), parts, strict=True)
        sums[label] = [f"{Bar('', pair).length:f}" for pair in pairs]
    return [Bar(*it) for it in sums.items()]


def largest(found: Iterable[Bar]) -> list[Bar]:
    return sorted((bar for bar in found if bar.length), key=lambda bar: -abs(bar.length))[:_MOST_BARS]


def lowest(found: Iterable[Bar]) -> list[Bar]:
    return sorted(found, key=lambda bar: bar.length)[:_MOST_BARS]


def _hours(start: Instant, end: Instant) -> list[Instant]:
    return [time for time in range(start, end, HOUR) if int(wording.clock(time)[:2]) % 2 == 0]


def _tick(value: Decimal, *_: object) -> str:
    return wording.figure(Decimal(value).normalize() + 0)


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def _steps(periods: Sequence[Period], level: str) -> Iterator[tuple[Instant, Decimal | None]]:
    """None breaks the line, as it must where the unit was another's."""
    reached = periods[0].start
    for period in periods:
        if period.start != reached:
            yield reached, None
        reached = period.start + PERIOD
        yield from ((time, getattr(period, level)) for time in (period.start, reached))


def _hints(periods: Sequence[Period], canvas: Canvas) -> Iterator[Element]:
    for period in periods:
        levels = (
            f"{name}: {wording.megawatts(getattr(period, it)) or 'not known'}" for it, name in _LEVELS.items()
        )
        left, hint = canvas.x(period.start), "\n".join((wording.clock(period.start), *levels))
        yield element(
            "rect", hint, x=left, width=canvas.x(period.start + PERIOD) - left, height=canvas.height
        )


def _marks(events: Sequence[Event], canvas: Canvas) -> Iterator[Element]:
    """Each kind has its own height, since a trip and its declaration are minutes apart."""
    for time, kind, words in events:
        x, y, hint = canvas.x(time), 12 * list(_MARKS).index(kind), f"{wording.clock(time)} {words}"
        yield element("line", class_=kind, x1=x, x2=x, y1=y, y2=canvas.height)
        yield element("path", hint, class_=kind, d=f"M{x},{y}{_MARKS[kind][1]}")


def _values(shown: Sequence[Bar], canvas: Canvas) -> Iterator[Element]:
    for place, bar in enumerate(shown):
        text = element("text", x=canvas.x(max(bar.length, ZERO)) + 6, y=canvas.y(str(place)), dy="0.32em")
        text.text = wording.figure(bar.length)
        yield text
