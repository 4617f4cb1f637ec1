"""The rulebook in force on a day."""

from datetime import date

from semsettle.market.periods import LATEST
from semsettle.market.rulebook import Rulebook
from semsettle.market.tables import Table


def rules_in_force(rulebook: Rulebook, day: date) -> Table:
    rows = [
        (name, entry.text, str(entry.start), entry.basis, rulebook.definitions[name].about, entry.citation)
        for name, entry in sorted(rulebook.on(day).entries.items())
    ]
    title = "The latest rules" if day == LATEST else f"Rules in force on {day}"
    return Table(title, ("parameter", "value", "from", "basis", "meaning", "citation"), rows)
