"""The rulebook in force on a day."""

from datetime import date

from semsettle.market.periods import LATEST
from semsettle.market.rulebook import Rulebook
from semsettle.market.tables import Table


def rules_in_force(rulebook: Rulebook, day: date) -> Table:
    """For `LATEST`, a parameter whose newest entry has an `until` shows that one, and not what follows it."""
    entries = dict(rulebook.on(day).entries)
    if day == LATEST:
        for name, dated in rulebook.entries.items():
            entries.update((name, entry) for entry in dated if not entry.resumed)
    rows = []
    for name, entry in sorted(entries.items()):
        about, until = rulebook.definitions[name].about, str(entry.until or "")
        rows.append((name, entry.text, str(entry.start), entry.basis, about, entry.citation, until))
    title = "The latest rules" if day == LATEST else f"Rules in force on {day}"
    return Table(title, ("parameter", "value", "from", "basis", "meaning", "citation", "until"), rows)
