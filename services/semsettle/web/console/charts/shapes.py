"""What the charts need beyond leather's own shapes. Colours and type come from the style sheet."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, SubElement, tostring

import leather
from markupsafe import Markup

from semsettle.web.console import wording

leather.theme.margin = 0.012
leather.theme.tick_font_char_width = 7.5
leather.theme.legend_font_char_height = leather.theme.legend_gap = 0
leather.theme.background_color = "none"


_WIDE, _SLIM = 1200, 360


class Figure(NamedTuple):
    """For a wide screen and a narrow one. `legend` names each layer by its class in the style sheet."""

    title: str
    wide: Markup
    slim: Markup
    legend: dict[str, str]


class Canvas(NamedTuple):
    width: float
    height: float
    x_scale: Any
    y_scale: Any

    def x(self, value: object) -> float:
        return round(float(self.x_scale.project(value, 0, self.width)), 1)

    def y(self, value: object) -> float:
        return round(float(self.y_scale.project(value, self.height, 0)), 1)


Drawing: TypeAlias = Callable[[Canvas], Iterable[Element]]


class Layer:
    """A shape, as leather asks for one: its own or a drawing of ours, under a class and with no legend."""

    def __init__(self, style: str, shape: Any | Drawing) -> None:
        self._style = style
        self._shape = shape

    def validate_series(self, series: Any) -> None:
        """The series are built here, not by users."""

    def legend_to_svg(self, series: Any, palette: Any) -> list[Any]:
        return []

    def to_svg(self, width: float, height: float, x_scale: Any, y_scale: Any, *rest: Any) -> Element:
        canvas, group = Canvas(width, height, x_scale, y_scale), Element("g", {"class": self._style})
        group.extend(self._shape(canvas) if callable(self._shape) else self._shape.to_svg(*canvas, *rest))
        return group


class Exact(leather.Scale):  # type: ignore[misc]
    """leather would widen a scale to its next round number, and leave much of the chart empty."""

    def __init__(self, first: int | Decimal, last: int | Decimal) -> None:
        self._ends = (first, last)

    def contains(self, value: int | Decimal) -> bool:
        return self._ends[0] <= value <= self._ends[1]

    def ticks(self) -> Any:
        """Slow to choose, and wanted only by an axis that has none of its own."""
        return leather.Linear(*self._ends).ticks()

    def project(self, value: int | Decimal, low: float, high: float) -> float:
        first, last = self._ends
        return round(low + (high - low) * float(value - first) / float(last - first), 1)


def element(tag: str, hint: str = "", **attributes: object) -> Element:
    made = Element(tag, {name.removesuffix("_"): str(value) for name, value in attributes.items()})
    if hint:
        SubElement(made, "title").text = hint
    return made


def drawn(title: str, chart: Any, height: int, legend: dict[str, str], fit: Callable[[int], None]) -> Figure:
    """`fit` gives the chart the axes that have room in a width."""
    drawings = []
    for width in (_WIDE, _SLIM):
        fit(width)
        drawings.append(_svg(chart, width, height, title))
    return Figure(title, drawings[0], drawings[1], legend)


def tick_text(value: Decimal, *_: object) -> str:
    return wording.figure(Decimal(value).normalize() + 0)


def short_tick(value: Decimal, *_: object) -> str:
    size, suffix = next((own for own in ((10**6, "m"), (10**3, "k")) if abs(value) >= own[0]), (1, ""))
    return tick_text(Decimal(value) / size) + suffix


def _svg(chart: Any, width: int, height: int, label: str) -> Markup:
    root = element("svg", viewBox=f"0 0 {width} {height}", role="img", **{"aria-label": label})
    root.append(chart.to_svg_group(width, height))
    # As in the templates, so that no name is ever on a page with its apostrophes bare.
    return Markup(tostring(root, encoding="unicode").replace("'", "&#39;"))
