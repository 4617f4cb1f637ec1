"""Every formula. As a script, it writes each block of them in the docs afresh."""

import re
from importlib import import_module
from pathlib import Path

from semsettle.engine.expressions import steps_of
from semsettle.engine.formulas import FORMULAS
from semsettle.engine.notation import readable_cases

for module in ("semsettle.charges.catalogue", "semsettle.app.tie_breaks", "semsettle.app.ex_post_schedule"):
    import_module(module)

EVERY_FORMULA = list(FORMULAS.values())
DOCS = sorted((Path(__file__).parents[2] / "docs").glob("*.md"))

_BLOCK = re.compile(r"^```formula\n(.*?)^```", re.DOTALL | re.MULTILINE)
_NAME = re.compile(r"^# (\w+)", re.MULTILINE)


def named_in(page):
    return [name for block in _BLOCK.findall(page) for name in _NAME.findall(block)]


def as_in_the_docs(formula):
    """A step to a line, and each list with two members."""

    def lines():
        for step in steps_of(formula.traced(*[2] * len(formula.lists)).results):
            shown = readable_cases(step, lambda name: name.name)
            width = max(len(result) for result, _ in shown)
            for index, (result, condition) in enumerate(shown):
                name = " " * (len(step.name) + 2) if index else f"{step.name} ="
                measure = f"[{step.measure}]" if step.measure and index == len(shown) - 1 else ""
                yield "   ".join(filter(None, (f"{name} {result:{width}}", condition, measure)))

    return "\n".join((f"# {formula.name}: {formula.citation}", *lines()))


def refreshed(page):
    """A `formula` block needs only a line `# name` for each formula that it is to show."""

    def block(found):
        formulas = (as_in_the_docs(FORMULAS[name]) for name in _NAME.findall(found[1]))
        return "```formula\n" + "\n\n".join(formulas) + "\n```"

    return _BLOCK.sub(block, page)


if __name__ == "__main__":
    for path in DOCS:
        path.write_text(refreshed(path.read_text()))
