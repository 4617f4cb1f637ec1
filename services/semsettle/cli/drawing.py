"""Tables as text that fits a screen. No figure is cut, and no row or column is left out."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from semsettle.market.tables import is_number

_NARROWEST_PROSE = 24
_MANY_ROWS = 5
_GAP = "  "
_INDENT = "    "
_CONSOLE = Console()


class Column:
    """`least` is the width to which it can be wrapped and still be read."""

    def __init__(self, name: str, cells: Sequence[str], *, numeric: bool) -> None:
        self.heading, self.numeric = name.replace("_", " "), numeric
        self.cells = [f"{Decimal(cell):,f}" if numeric and is_number(cell) else cell for cell in cells]
        self.distinct = set(self.cells)
        widest = max(map(cell_len, self.distinct))
        words = (word for text in (self.heading, *self.distinct) for word in text.split())
        self.is_prose = not numeric and (
            widest > _NARROWEST_PROSE or any(" " in cell for cell in self.distinct)
        )
        self.width = max(widest, cell_len(self.heading), 1)
        self.least = max(1, min(widest, _NARROWEST_PROSE), *map(cell_len, words))


def wrapped(text: str, width: int, hanging: str = "") -> list[str]:
    """Only a word that is longer than a line is broken. `hanging` goes before each line but the first."""
    if cell_len(text) <= width and "\n" not in text:
        return [text]
    first, *rest = (line.plain.rstrip() for line in Text(text).wrap(_CONSOLE, width - len(hanging)))
    return [first, *(hanging + line for line in rest)]


def grid(columns: Sequence[Column], screen: int) -> Iterator[str]:
    """What is the same in every row is said once. Then prose is wrapped, and what still does not fit is put
    beneath each row, by name."""
    columns, said_once = _without_repeats(columns, screen)
    across = _those_that_fit(columns, screen)
    beneath = [column for column in columns if column not in across]
    widths = _widths(across, screen)
    yield from _row([column.heading for column in across], across, widths)
    yield "─" * _total(widths)
    for row in range(len(across[0].cells)):
        yield from _row([column.cells[row] for column in across], across, widths)
        yield from _beneath(beneath, row, screen)
    if said_once:
        yield from wrapped(f"In every row above: {'; '.join(said_once)}", screen, _GAP)


def _without_repeats(columns: Sequence[Column], screen: int) -> tuple[Sequence[Column], list[str]]:
    rows, cramped = len(columns[0].cells), _total([column.width for column in columns]) > screen
    varies = any(len(column.distinct) > 1 for column in columns)
    if not (cramped or rows >= _MANY_ROWS):
        return columns, []
    kept, said = list[Column](), []
    for column in columns:
        twins = (other for other in kept if other.numeric and other.cells == column.cells)
        if column.distinct == {""} and (kept or varies):
            said.append(f"{column.heading} is blank")
        elif varies and len(column.distinct) == 1:
            name = column.heading.removesuffix(" %")
            said.append(f"{name} {column.cells[0]}{'%' * (name != column.heading)}")
        elif varies and cramped and column.numeric and (twin := next(twins, None)):
            said.append(f"{column.heading} equals {twin.heading}")
        else:
            kept.append(column)
    return kept, said


def _those_that_fit(columns: Sequence[Column], screen: int) -> list[Column]:
    """Prose gives way first, and then the last column."""
    across = list(columns)
    while len(across) > 1 and _total([column.least for column in across]) > screen:
        across.remove([across[-1], *(column for column in across[1:] if column.is_prose)][-1])
    return across


def _widths(columns: Sequence[Column], screen: int) -> list[int]:
    widths = [min(column.width, screen) for column in columns]
    for _ in range(_total(widths) - screen):
        spare = [at for at, column in enumerate(columns) if widths[at] > column.least]
        # Headings are wrapped before prose is.
        widths[max(spare, key=lambda at: (not columns[at].is_prose, widths[at]))] -= 1
    return widths


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _row(cells: Sequence[str], columns: Sequence[Column], widths: Sequence[int]) -> Iterator[str]:
    hanging = _GAP if len(columns) == 1 else ""
    parts = (wrapped(cell, width, hanging) for cell, width in zip(cells, widths, strict=True))
    for line in zip_longest(*parts, fillvalue=""):
        yield _GAP.join(map(_padded, line, columns, widths)).rstrip()


def _padded(text: str, column: Column, width: int) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if column.numeric else text + padding


def _beneath(columns: Sequence[Column], row: int, screen: int) -> Iterator[str]:
    """As many to a line as fit whole."""
    room, lines = screen - len(_INDENT), list[str]()
    for named in (f"{column.heading}: {column.cells[row]}" for column in columns if column.cells[row]):
        if lines and cell_len(lines[-1] + _GAP + named) <= room:
            lines[-1] += _GAP + named
        else:
            lines.append(named)
    return (_INDENT + part for line in lines for part in wrapped(line, room, _GAP))
