"""Charts, drawn on the server as SVG with leather. The same figures are always in a table beside them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import leather
from markupsafe import Markup

from semsettle.app.queries.unit_day import DECLARED, SETPOINT, TRIP, Event, Period, UnitDay
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import HOUR, PERIOD, Instant, day_end, day_start
from semsettle.web.console import wording
from semsettle.web.console.shapes import Canvas, Exact, Layer, element, svg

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


def of_day(day: date, found: UnitDay) -> list[Figure]:
    """The levels, and then the miss alone, since the tolerance is a hair's breadth beside them."""
    periods = found.periods
    misses = [_less_dispatch(period, period.dispatch) for period in periods if period.dispatch is not None]
    marked = {event.kind: _MARKS[event.kind][0] for event in found.events}
    legend = {**_LEVELS, "beyond": "Beyond tolerance", "band": "Tolerance", **marked}
    figures = []
    if any(level is not None for period in periods for level in period[1:]):
        marks = Layer("marks", partial(_marks, found.events))
        chart = _through_day(day, periods, Layer("periods", partial(_hints, periods)), marks)
        figures.append(_figure("Half-hour means, MW", chart, 300, legend))
    if any(miss.metered is not None for miss in misses):
        legend = {"metered": "Within", "beyond": "Beyond", "band": "Tolerance"}
        figures.append(_figure("Metered less dispatch, MW", _through_day(day, misses), 150, legend))
    return figures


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
    return _figure(title, chart, 50 + 26 * len(shown), legend)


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


def _figure(title: str, chart: Any, height: int, legend: dict[str, str]) -> Figure:
    return Figure(title, svg(chart, _WIDTH, height, title), legend)


def _through_day(day: date, periods: Sequence[Period], *over: Layer) -> Any:
    known = [level for period in periods for level in period[1:] if level is not None]
    start, end, low, high = day_start(day), day_end(day), min(*known, ZERO), max(*known, ONE)
    room, chart = (high - low) / 12, leather.Chart()
    scale = Exact(low - room if low else low, high + room)
    chart.set_x_scale(Exact(start, end))
    chart.set_y_scale(scale)
    chart.add_x_axis(_hours(start, end), lambda time, *_: wording.clock(time))
    ticks = leather.Linear(low if -low > room else 0, high).ticks()
    # Labels of one width keep the hours of the two charts in line.
    chart.add_y_axis(list(filter(scale.contains, ticks)), lambda tick, *_: _tick(tick).rjust(5))

    whole = leather.Series([(start, low), (end, high)])
    chart.add_series(whole, Layer("band", partial(_band, periods)))
    for style in ("available", "dispatch"):
        if any(getattr(period, style) is not None for period in periods):
            chart.add_series(leather.Series(list(_steps(periods, style))), Layer(style, leather.Line()))
    for style, beyond in (("metered", False), ("beyond", True)):
        reads = [
            (period.start + PERIOD // 2, period.metered) for period in periods if _beyond(period) is beyond
        ]
        if reads:
            chart.add_series(leather.Series(reads), Layer(style, leather.Dots(radius=2.8)))
    for layer in over:
        chart.add_series(whole, layer)
    return chart


def _less_dispatch(period: Period, dispatch: Decimal) -> Period:
    levels = (period.lowest, period.highest, period.metered)
    return Period(
        period.start, None, None, *(None if level is None else level - dispatch for level in levels)
    )


def _beyond(period: Period) -> bool | None:
    """None where there is no read."""
    if period.metered is None or period.lowest is None or period.highest is None:
        return None if period.metered is None else False
    return not period.lowest <= period.metered <= period.highest


def _band(periods: Sequence[Period], canvas: Canvas) -> Iterator[Element]:
    for period in periods:
        if period.lowest is not None:
            top, bottom = canvas.y(period.highest), canvas.y(period.lowest)
            yield _over(period, canvas, y=top, height=round(bottom - top, 1))


def _over(period: Period, canvas: Canvas, hint: str = "", **place: float) -> Element:
    left, right = canvas.x(period.start), canvas.x(period.start + PERIOD)
    return element("rect", hint, x=left, width=round(right - left, 1), **place)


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
            f"{name}: {wording.megawatts(getattr(period, field)) or 'not known'}"
            for field, name in _LEVELS.items()
        )
        yield _over(period, canvas, "\n".join((wording.clock(period.start), *levels)), height=canvas.height)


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
