"""An explanation as rows of a spreadsheet: each input in a cell of its own, and each step a live formula."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from semsettle.app.audit.explanations import Explanation
from semsettle.engine.expressions import Step
from semsettle.engine.notation import readable_cases, spreadsheet_formula
from semsettle.engine.terms import Cited
from semsettle.engine.workings import Figure
from semsettle.market.lines import PENDING
from semsettle.market.money import without_noise
from semsettle.market.tables import InputCell, LiveCell

CALCULATION_COLUMNS = ("name", "value", "measure", "how", "source")

_BINARY_NOISE_PLACES = 9
"""A spreadsheet counts in binary, so half a cent can come out just under. Rounding here first mends that."""


class _Row(NamedTuple):
    name: str
    value: str
    measure: str = ""
    how: str = ""
    source: str = ""


def calculation(why: Explanation) -> Iterator[Sequence[str]]:
    """A missing input is #N/A, never a blank that would count as 0."""
    rows = {figure: row for row, figure in enumerate(why.figures)}
    for figure in why.figures:
        yield _input(why, figure) if figure.step is None else _step(figure, figure.step, rows)
    line, row = why.line, len(rows)
    if line and line.status == PENDING:
        yield _Row("line", "", how=f"Pending: {line.note}")
        return
    for name, result, places, measure in (
        ("quantity", why.quantity, 3, why.charge.measure),
        ("amount", why.amount, 2, line.currency if line else ""),
    ):
        if result and result in rows:
            formula = f"ROUND(ROUND({LiveCell.above(row - rows[result])},{_BINARY_NOISE_PLACES}),{places})"
            shown = getattr(line, name) if line else f"{0:.{places}f}"
            yield _Row(f"line {name}", LiveCell(shown, formula), measure, f"{result.name}, rounded once")
            row += 1


def _input(why: Explanation, figure: Figure) -> _Row:
    if figure.value is None:
        return _Row(figure.name, LiveCell("", "NA()"), how=figure.about)
    sources: list[str] = []
    for ground in figure.grounds:
        if isinstance(ground, Cited):
            cited = (
                fact for fact in why.evidence if fact.series is ground.series and fact.fact in ground.facts
            )
            sources += (f"{fact.origin.source} row {fact.origin.row}" for fact in cited)
        elif figure.about.startswith(ground.parameter):
            sources.append(f"{ground.basis}: {ground.citation}")
    return _Row(figure.name, InputCell(_text(figure)), "", figure.about, "; ".join(dict.fromkeys(sources)))


def _step(figure: Figure, step: Step, rows: dict[Figure, int]) -> _Row:
    formula = spreadsheet_formula(step, lambda name: LiveCell.above(rows[figure] - rows[figure.scope[name]]))
    cases = readable_cases(step, lambda name: figure.scope[name].name)
    how = "; ".join(f"{result} {condition}".rstrip() for result, condition in cases)
    return _Row(figure.name, LiveCell(_text(figure), formula), step.measure, how)


def _text(figure: Figure) -> str:
    return "" if figure.value is None else f"{without_noise(figure.value).normalize():f}"
