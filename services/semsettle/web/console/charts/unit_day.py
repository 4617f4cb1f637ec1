"""The charts of a unit's day, one above another on the same hours."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

import leather

from semsettle.app.queries.unit_day import DECLARED, SETPOINT, TRIP, Event, Period, UnitDay
from semsettle.charges.dispatch_down.family import CONSTRAINT, CURTAILMENT, UNKNOWN_CAUSE
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import HOUR, PERIOD, PERIOD_HOURS, Instant, day_end, day_start
from semsettle.web.console import wording
from semsettle.web.console.charts.shapes import Canvas, Exact, Figure, Layer, drawn, element, tick_text

_ByPeriod: TypeAlias = Mapping[Instant, Decimal]

_LINES = {"available": "Availability", "notified": "Notification", "dispatch": "Dispatch quantity"}
_LEVELS = {**_LINES, "metered": "Metered output"}
_ACCEPTED = {"QAO": ("part1", "Offers (QAO)"), "QAB": ("part2", "Bids (QAB)")}
_LOST = {
    CONSTRAINT.name: ("constrained", "Lost to a constraint"),
    CURTAILMENT.name: ("curtailed", "Lost to curtailment"),
    UNKNOWN_CAUSE.name: ("unexplained", "Lost, cause unknown"),
}
_ROOM_FOR_A_TIME = 90
_MARKS = {
    TRIP: ("Trip", "l-6,-10h12z"),
    DECLARED: ("Declaration", "l-5,-5l5,-5l5,5z"),
    SETPOINT: ("Setpoint", "h-4v-8h8v8z"),
}


def of_day(day: date, found: UnitDay) -> list[Figure]:
    """The price is drawn only beside something of the unit's own."""
    figures = [*_levels(day, found), *_misses(day, found.periods), *_accepted(day, found)]
    return [*figures, *_price(day, found.prices)] if figures or found.lines else []


def _levels(day: date, found: UnitDay) -> Iterator[Figure]:
    if known := _known(found.periods):
        chart, lost = _through_day(day, known), _volumes(found, _LOST)
        _add(chart, day, Layer("lost", partial(_shading, found.periods, lost)))
        _add_periods(chart, day, found.periods)
        hints = {period.start: _levels_hint(period) for period in found.periods}
        _add(
            chart,
            day,
            Layer("periods", partial(_hints, hints)),
            Layer("marks", partial(_marks, found.events)),
        )
        legend = {style: name for style, name in _LEVELS.items() if _level(found.periods, style)}
        if "dispatch" in legend:
            legend |= {"beyond": "Beyond tolerance", "band": "Tolerance"}
        legend |= dict(map(_LOST.__getitem__, lost))
        legend |= {event.kind: _MARKS[event.kind][0] for event in found.events}
        yield _drawn(day, "Half-hour means, MW", chart, 300, legend)


def _misses(day: date, periods: Sequence[Period]) -> Iterator[Figure]:
    """By themselves, since the tolerance is a hair's breadth beside the levels."""
    misses = [_less_dispatch(period, period.dispatch) for period in periods if period.dispatch is not None]
    if _level(misses, "metered"):
        chart = _through_day(day, _known(misses))
        _add_periods(chart, day, misses)
        legend = {"metered": "Within", "beyond": "Beyond", "band": "Tolerance"}
        yield _drawn(day, "Metered less dispatch, MW", chart, 150, legend)


def _accepted(day: date, found: UnitDay) -> Iterator[Figure]:
    if volumes := _volumes(found, _ACCEPTED):
        chart = _through_day(day, [mwh for each in volumes.values() for mwh in each.values()])
        shown = [(*_ACCEPTED[charge], volumes[charge]) for charge in _ACCEPTED if charge in volumes]
        _add(chart, day, *(Layer(style, partial(_columns, name, each)) for style, name, each in shown))
        yield _drawn(day, "Accepted volumes, MWh", chart, 150, {style: name for style, name, _ in shown})


def _price(day: date, prices: _ByPeriod) -> Iterator[Figure]:
    if prices:
        chart = _through_day(day, prices.values())
        _add_steps(chart, "price", prices)
        hints = {start: wording.money(f"{price:f}", "EUR") for start, price in prices.items()}
        _add(chart, day, Layer("periods", partial(_hints, hints)))
        yield _drawn(day, "Price, €/MWh", chart, 150, {})


def _volumes(found: UnitDay, charges: Collection[str]) -> dict[str, dict[Instant, Decimal]]:
    volumes: dict[str, dict[Instant, Decimal]] = {}
    for line in found.lines:
        if line.charge in charges and line.quantity:
            volumes.setdefault(line.charge, {})[wording.instant(line.start)] = Decimal(line.quantity)
    return volumes


def _drawn(day: date, title: str, chart: Any, height: int, legend: dict[str, str]) -> Figure:
    def fit(width: int) -> None:
        step = max(24 * _ROOM_FOR_A_TIME // width, 2)
        hours = range(day_start(day), day_end(day), HOUR)
        ticks = [time for time in hours if int(wording.clock(time)[:2]) % step == 0]
        chart.add_x_axis(ticks, lambda time, *_: wording.clock(time))

    return drawn(title, chart, height, legend, fit)


def _through_day(day: date, values: Collection[Decimal]) -> Any:
    """An empty chart, with room for the values."""
    start, end, low, high = day_start(day), day_end(day), min(*values, ZERO), max(*values, ONE)
    room, chart = (high - low) / 12, leather.Chart()
    scale = Exact(low - room if low else low, high + room)
    chart.set_x_scale(Exact(start, end))
    chart.set_y_scale(scale)
    ticks = leather.Linear(low if -low > room else 0, high).ticks()
    # Labels of one width keep the charts' hours in line.
    chart.add_y_axis(list(filter(scale.contains, ticks)), lambda tick, *_: tick_text(tick).rjust(6))
    return chart


def _add(chart: Any, day: date, *drawings: Layer) -> None:
    """leather wants a series for each, though a drawing of ours reads none."""
    for layer in drawings:
        chart.add_series(leather.Series([(day_start(day), ZERO)]), layer)


def _add_periods(chart: Any, day: date, periods: Sequence[Period]) -> None:
    _add(chart, day, Layer("band", partial(_band, periods)))
    for style in _LINES:
        if levels := _level(periods, style):
            _add_steps(chart, style, levels)
    for style, beyond in (("metered", False), ("beyond", True)):
        reads = [
            (period.start + PERIOD // 2, period.metered) for period in periods if _beyond(period) is beyond
        ]
        if reads:
            chart.add_series(leather.Series(reads), Layer(style, leather.Dots(radius=2.8)))


def _add_steps(chart: Any, style: str, levels: _ByPeriod) -> None:
    """None breaks the line, as it must where a level is not known or the unit was another's."""
    points: list[tuple[Instant, Decimal | None]] = []
    for start, level in sorted(levels.items()):
        if points and points[-1][0] != start:
            points.append((start, None))
        points += [(start, level), (start + PERIOD, level)]
    chart.add_series(leather.Series(points), Layer(style, leather.Line()))


def _known(periods: Sequence[Period]) -> list[Decimal]:
    return [level for period in periods for level in period[1:] if level is not None]


def _level(periods: Sequence[Period], name: str) -> _ByPeriod:
    return {period.start: level for period in periods if (level := getattr(period, name)) is not None}


def _less_dispatch(period: Period, dispatch: Decimal) -> Period:
    levels = (period.lowest, period.highest, period.metered)
    return Period(
        period.start, None, None, None, *(None if level is None else level - dispatch for level in levels)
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
            yield _over(period.start, canvas, y=top, height=round(bottom - top, 1))


def _columns(name: str, volumes: _ByPeriod, canvas: Canvas) -> Iterator[Element]:
    for start, mwh in volumes.items():
        top, bottom = sorted((canvas.y(mwh), canvas.y(ZERO)))
        hint = f"{wording.clock(start)} {name}: {wording.figure(mwh)}"
        yield _over(start, canvas, hint, y=top, height=round(bottom - top, 1))


def _over(start: Instant, canvas: Canvas, hint: str = "", **place: float) -> Element:
    left, right = canvas.x(start), canvas.x(start + PERIOD)
    return element("rect", hint, x=left, width=round(right - left, 1), **place)


def _shading(periods: Sequence[Period], lost: Mapping[str, _ByPeriod], canvas: Canvas) -> Iterator[Element]:
    """What was lost hangs from what was available, one cause below another."""
    for start, level in _level(periods, "available").items():
        for charge, volumes in lost.items():
            if mwh := volumes.get(start):
                top, level = canvas.y(level), max(level - mwh / PERIOD_HOURS, ZERO)
                shade = _over(start, canvas, y=top, height=round(canvas.y(level) - top, 1))
                shade.set("class", _LOST[charge][0])
                yield shade


def _levels_hint(period: Period) -> str:
    levels = ((name, getattr(period, field)) for field, name in _LEVELS.items())
    return "\n".join(
        f"{name}: {wording.figure(wording.megawatts(level)) or 'not known'}" for name, level in levels
    )


def _hints(hints: Mapping[Instant, str], canvas: Canvas) -> Iterator[Element]:
    for start, hint in hints.items():
        yield _over(start, canvas, f"{wording.clock(start)}\n{hint}", height=canvas.height)


def _marks(events: Sequence[Event], canvas: Canvas) -> Iterator[Element]:
    """Each kind has its own height, since a trip and its declaration are minutes apart."""
    for time, kind, words in events:
        x, y, hint = canvas.x(time), 12 * list(_MARKS).index(kind), f"{wording.clock(time)} {words}"
        yield element("line", class_=kind, x1=x, x2=x, y1=y, y2=canvas.height)
        yield element("path", hint, class_=kind, d=f"M{x},{y}{_MARKS[kind][1]}")
