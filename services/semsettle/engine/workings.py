"""How a line came about, read back from the terms that made it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from semsettle.engine.evidence import Evidence, evidence
from semsettle.engine.expressions import Expression, Step, Symbol, Values, steps_of
from semsettle.engine.notation import opposite, readable
from semsettle.engine.terms import Cited, Given, Ground, Term, Worked
from semsettle.market.kinds import Series
from semsettle.market.money import number_text
from semsettle.market.rulebook import Entry
from semsettle.market.unit_facts import UnitFacts


@dataclass(eq=False)
class Figure:
    """A named number of the workings: an input, which `about` describes, or a `step` of a formula.

    `scope` has the figure of each name in that formula. One that only other cases need is not `used`.
    """

    name: str
    value: Decimal | None
    about: str = ""
    step: Step | None = None
    scope: Mapping[Expression, "Figure"] = field(default_factory=dict)
    case: int = 0
    used: bool = False
    grounds: list[Cited | Entry] = field(default_factory=list)

    def sentences(self) -> Iterator[str]:
        if self.step is None:
            stated = "is not known" if self.value is None else f"= {self._number()}"
            yield f"{self.name} {stated}: {self.about}"
        elif self.value is not None:
            if conditions := list(_conditions(self.step, self.case)):
                yield "as " + " and ".join(
                    f"{self._names(test)} ({self._numbers(test)})" for test in conditions
                )
            result = self.step.cases[self.case].result
            forms = dict.fromkeys((self._names(result), self._numbers(result), number_text(self.value)))
            yield f"{self.name} = {' = '.join(forms)} {self.step.measure}".rstrip()

    def _number(self) -> str:
        return "?" if self.value is None else number_text(self.value)

    def _names(self, expression: Expression) -> str:
        return readable(expression, lambda name: self.scope[name].name)

    def _numbers(self, expression: Expression) -> str:
        return readable(expression, lambda name: self.scope[name]._number())


class Workings:
    """`branch` says in a few words why there is this line, or none. No two figures have one name."""

    def __init__(
        self,
        facts: UnitFacts,
        grounds: Iterable[Ground],
        branch: str = "",
        quantity: Term | None = None,
        amount: Term | None = None,
    ) -> None:
        self.parameters: dict[str, Entry] = {}
        self._facts = facts
        self._label = ""
        self._parts: dict[Figure | str, None] = {}
        self._cited: dict[tuple[Series[Any], Any], None] = {}
        self._visited: dict[Term, Figure] = {}
        self._shared: dict[Given | Step, Figure] = {}
        self._scopes: dict[int, dict[Expression, Figure]] = {}
        for ground in grounds:
            self._ground(ground, used=True)
        self.quantity = self._term(quantity, "quantity", used=True) if quantity else None
        self.amount = self._term(amount, "amount", used=True) if amount else None
        self.branch = branch or self._label
        self.figures = [part for part in self._parts if isinstance(part, Figure)]
        _name_apart(self.figures)

    @property
    def steps(self) -> list[str]:
        return [
            sentence
            for part in self._parts
            for sentence in ([part] if isinstance(part, str) else part.sentences() if part.used else ())
        ]

    def evidence(self) -> list[Evidence]:
        return [evidence(self._facts, series, fact) for series, fact in self._cited]

    def _ground(self, ground: Ground, *, used: bool) -> None:
        """A fact is cited even if its case was not met, because the line would be pending without it."""
        if isinstance(ground, Term):
            self._term(ground, "value", used=used)
        elif isinstance(ground, Cited):
            self._cited.update(((ground.series, fact), None) for fact in ground.facts if fact is not None)
        elif callable(ground):
            for found in ground():
                self._ground(found, used=used)
        elif used and isinstance(ground, Entry):
            if self.parameters.setdefault(ground.parameter, ground) != ground:
                self.parameters[f"{ground.parameter} from {ground.start}"] = ground
        elif used and isinstance(ground, str):
            self._parts[ground] = None

    def _term(self, term: Term, symbol: str, *, used: bool) -> Figure:
        if term in self._visited and (self._visited[term].used or not used):
            return self._visited[term]
        used = used or bool(term.missing or term.doubts)
        for ground in term.grounds:
            self._ground(ground, used=used)
        if isinstance(term.origin, Worked):
            figure = self._worked(term.origin, used=used)
        else:
            figure = self._shared.setdefault(
                term.origin, Figure(symbol, term.origin.value, term.origin.about)
            )
            figure.grounds += (ground for ground in term.grounds if isinstance(ground, Cited | Entry))
        figure.name, figure.used = term.name or figure.name, figure.used or used
        self._parts[figure] = None
        self._visited[term] = figure
        return figure

    def _worked(self, origin: Worked, *, used: bool) -> Figure:
        scope, values = self._scopes.setdefault(id(origin.inputs), {}), origin.values
        needed = _needed(origin.result, values) if values else {*origin.inputs, origin.result}
        # Earlier formulas come first, and then each step just after the inputs that it brings in.
        for symbol, term in origin.inputs.items():
            if term.is_worked:
                scope[symbol] = self._term(term, symbol.name, used=used and symbol in needed)
        for step in steps_of([origin.result]):
            for name in step.names():
                if isinstance(name, Symbol):
                    scope[name] = self._term(origin.inputs[name], name.name, used=used and name in needed)
            if step not in scope:
                figure = Figure(step.name, _value(step, values), step=step, scope=scope)
                is_constant = next(step.names(), None) is None
                scope[step] = self._shared.setdefault(step, figure) if is_constant else figure
                self._parts[scope[step]] = None
            if used and values and step in needed:
                scope[step].used, scope[step].case = True, step.chosen(values)
                scope[step].value = values[step]
                self._label = step.cases[scope[step].case].label or self._label
        for symbol, term in origin.inputs.items():
            if symbol not in scope:
                self._term(term, symbol.name, used=False)
        return scope[origin.result]


def _conditions(step: Step, chosen: int) -> Iterator[Expression]:
    """What held: the opposite of each earlier case's condition, and then its own."""
    for index, (condition, _, _) in enumerate(step.cases[: chosen + 1]):
        if condition is not None:
            yield condition if index == chosen else opposite(condition)


def _needed(result: Step, values: Values) -> set[Expression]:
    """The steps and symbols of the cases that were met."""
    needed: set[Expression] = set()
    waiting: list[Expression] = [result]
    while waiting:
        if (expression := waiting.pop()) not in needed:
            needed.add(expression)
            if isinstance(expression, Step):
                chosen = expression.chosen(values)
                waiting += (*_conditions(expression, chosen), expression.cases[chosen].result)
            else:
                waiting += expression.operands
    return needed


def _value(step: Step, values: Values) -> Decimal | None:
    """A step of a case that was not met may have none, as when it would divide by 0."""
    try:
        return Decimal(step.evaluate(values)) if values else None
    except ArithmeticError:
        return None


def _name_apart(figures: Iterable[Figure]) -> None:
    """The second figure called `A` becomes `A#2`. Those that the text leaves out are counted last."""
    seen: Counter[str] = Counter()
    for figure in sorted(figures, key=lambda figure: not figure.used):
        seen[figure.name] += 1
        if seen[figure.name] > 1:
            figure.name += f"#{seen[figure.name]}"
