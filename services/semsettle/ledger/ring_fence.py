"""Whether a run moved a day's Other System Charges on, or held them in the ring-fenced accounts."""

import json
import tomllib
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from sqlalchemy import Connection, select

from semsettle.charges.catalogue import FAMILIES
from semsettle.charges.system_charges.levy import OFFSET, first_day
from semsettle.engine.charge import Charge
from semsettle.ledger.postings import Held
from semsettle.ledger.runs import Run
from semsettle.ledger.tables import runs


def is_fenced(charge: Charge) -> bool:
    return len(charge.route) > 1


_FENCED = {name for name, family in FAMILIES.items() if any(map(is_fenced, family.charges))}
_HEADING = f"[[{OFFSET.name}]]"


def with_switch(rules: str) -> str:
    """A run's stored rulebook. One from before there was a switch moved everything, and is made to say so."""
    if f"\n{_HEADING}\n" in rules:
        return rules
    return (
        f'{rules}\n{_HEADING}\nfrom = {first_day()}\nvalue = true\ncitation = "the run had no ring fence"\n'
    )


class RingFence:
    """Each run is read by its own rulebook, so it is known where the money of an earlier one is."""

    def __init__(self, connection: Connection, run: Run) -> None:
        self._connection = connection
        self._run = run
        self._switches: dict[str, Sequence[tuple[date, bool]]] = {}

    def held(self, day: date, family: str) -> Held:
        if family not in _FENCED:
            return Held(now=False, before=False)
        return Held(self._holds(self._run.id, day), self._holds(self._run.base_on(day) or self._run.id, day))

    def _holds(self, run_id: str, day: date) -> bool:
        if run_id not in self._switches:
            terms = self._connection.scalar(select(runs.c.terms).where(runs.c.id == run_id))
            # A run that has been started again has lost its row, and nothing more of it will be kept.
            self._switches[run_id] = _switch(json.loads(terms)["rules"]) if terms else ()
        return not next((on for start, on in reversed(self._switches[run_id]) if start <= day), False)


@lru_cache(maxsize=8)
def _switch(rules: str) -> Sequence[tuple[date, bool]]:
    group, name = OFFSET.name.split(".")
    entries = tomllib.loads(with_switch(rules))[group][name]
    return [(entry.get("resumed", entry["from"]), entry["value"]) for entry in entries]
