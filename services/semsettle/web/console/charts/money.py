"""Money through time, stacked by charge. Each block leads to its lines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from math import ceil
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

import leather

from semsettle.app.exploring.parts import Part, count, grouped
from semsettle.charges.catalogue import CHARGES
from semsettle.market.lines import PENDING
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import Span
from semsettle.market.totals import cents_text
from semsettle.web.console import wording
from semsettle.web.console.charts.shapes import Canvas, Exact, Figure, Layer, drawn, element, short_tick
from semsettle.web.console.sums import Sums

_MOST_CHARGES = 6
_MOST_DAYS = {"day": 62, "week": 400}
_ROOM_FOR_A_DATE = 70
_GAP = Decimal("0.14")

_Series: TypeAlias = dict[str, tuple[str, list[str]]]
"""By its class in the style sheet, the name and the charges of each."""


class _Block(NamedTuple):
    place: int
    style: str
    bottom: Decimal
    top: Decimal
    hint: str
    address: str


def interval_for(span: Span) -> str:
    days = (span.last - span.first).days + 1
    return next((interval for interval, most in _MOST_DAYS.items() if days <= most), "month")


def by_time(tables: Sums, interval: str, parts: Sequence[Part]) -> list[Figure]:
    """One for each currency that has any money."""
    spans = list(dict.fromkeys(tables.days(interval, day) for day in tables.focus.span.days()))
    currencies, series = grouped(parts, lambda part: part.currency), _series(parts)
    return [
        _figure(tables, interval, spans, currencies[currency], series)
        for currency in sorted(currencies)
        if any(part.cents for part in currencies[currency])
    ]


def _figure(
    tables: Sums, interval: str, spans: Sequence[Span], parts: Sequence[Part], series: _Series
) -> Figure:
    currency = parts[0].currency
    columns = grouped(parts, lambda part: tables.days(interval, part.day))
    blocks = [
        block
        for place, span in enumerate(spans)
        for block in _stacked(tables, place, span, columns.get(span, ()), series)
    ]
    nets = {place: columns[span] for place, span in enumerate(spans) if span in columns}
    levels = [ZERO, *(block.top for block in blocks)]
    low, high = min(levels), max(*levels, ONE)
    scale, chart = Exact(low - (high - low) / 20, high + (high - low) / 8), leather.Chart()
    chart.set_x_scale(Exact(0, len(spans)))
    chart.set_y_scale(scale)
    chart.add_y_axis(list(filter(scale.contains, leather.Linear(low, high).ticks())), short_tick)
    for layer in (Layer("blocks", partial(_blocks, blocks)), Layer("net", partial(_nets, nets))):
        chart.add_series(leather.Series([(0, ZERO)]), layer)

    def fit(width: int) -> None:
        step = ceil(len(spans) * _ROOM_FOR_A_DATE / width)
        ticks = [place + Decimal("0.5") for place in range(0, len(spans), step)]
        chart.add_x_axis(ticks, lambda tick, *_: _short(spans[int(tick)], interval))

    used = {block.style for block in blocks}
    legend = {style: name for style, (name, _) in series.items() if style in used} | {"net": "Net"}
    if count(parts, PENDING):
        legend["waiting"] = "Leaves out pending lines"
    title = f"Money by {interval} and charge, {wording.SYMBOLS[currency]}"
    return drawn(title, chart, 240, legend, fit)


def _series(parts: Sequence[Part]) -> _Series:
    """The largest come first."""
    sizes: Counter[str] = Counter()
    for part in parts:
        sizes[part.charge] += abs(part.cents)
    charges = sorted(+sizes, key=lambda charge: (-sizes[charge], charge))
    series = {
        f"part{number}": (CHARGES[charge].title, [charge])
        for number, charge in enumerate(charges[:_MOST_CHARGES], 1)
    }
    return series | (
        {"others": ("Other charges", charges[_MOST_CHARGES:])} if charges[_MOST_CHARGES:] else {}
    )


def _stacked(
    tables: Sums, place: int, span: Span, parts: Sequence[Part], series: _Series
) -> Iterator[_Block]:
    """Payments go up from zero, and charges down."""
    ends = {True: ZERO, False: ZERO}
    for style, (name, charges) in series.items():
        if cents := sum(part.cents for part in parts if part.charge in charges):
            currency, bottom = parts[0].currency, ends[cents > 0]
            ends[cents > 0] += Decimal(cents) / 100
            hint = f"{name}, {wording.days(span)}: {wording.money(cents_text(cents), currency)}"
            address = tables.lines(**{"from": span.first, "to": span.last}, charge=charges, currency=currency)
            yield _Block(place, style, bottom, ends[cents > 0], hint, address)


def _blocks(blocks: Sequence[_Block], canvas: Canvas) -> Iterator[Element]:
    for block in blocks:
        left, right = canvas.x(block.place + _GAP), canvas.x(block.place + 1 - _GAP)
        top, bottom = sorted((canvas.y(block.top), canvas.y(block.bottom)))
        size = {"width": round(right - left, 1), "height": round(bottom - top, 1)}
        # The table beside the chart serves a keyboard.
        link = element("a", href=block.address, tabindex=-1, class_=block.style)
        link.append(element("rect", block.hint, x=left, y=top, **size))
        yield link


def _nets(columns: dict[int, list[Part]], canvas: Canvas) -> Iterator[Element]:
    for place, parts in columns.items():
        cents, x = sum(part.cents for part in parts), canvas.x(place + Decimal("0.5"))
        if count(parts) > (pending := count(parts, PENDING)):
            hint = f"Net: {wording.money(cents_text(cents), parts[0].currency)}"
            yield element("circle", hint, cx=x, cy=canvas.y(Decimal(cents) / 100), r=3)
        if pending:
            yield element("path", f"Pending lines: {pending:,}", class_="waiting", d=f"M{x},9l-5,-9h10z")


def _short(span: Span, interval: str) -> str:
    return f"{span.first:%b %Y}" if interval == "month" else f"{span.first.day} {span.first:%b}"
