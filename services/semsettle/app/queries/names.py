"""What units are called in the register."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date
from functools import cached_property

from semsettle.app.deployments.deployment import Deployment
from semsettle.market.errors import UnavailableError
from semsettle.market.index import FactIndex
from semsettle.market.kinds import REGISTER
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import unit_at


class UnitNames(dict[str, str]):
    """A unit's latest name while one of `accounts` held it, looked up when it is asked for.

    Empty where there is none, and while the facts cannot be read: the ledger's pages do without.
    """

    def __init__(self, deployment: Deployment, accounts: Collection[str] | None) -> None:
        self._deployment, self._accounts = deployment, accounts

    def __missing__(self, unit: str) -> str:
        self[unit] = ""
        with suppress(UnavailableError):
            if self._index is not None:
                self[unit] = self._latest(UnitFacts(self._index, unit))
        return self[unit]

    def _latest(self, facts: UnitFacts) -> str:
        for row in (row for of_day in facts.before(REGISTER, date.max) for row in reversed(of_day)):
            if row.name and (
                self._accounts is None or unit_at(facts, row.valid_from).account in self._accounts
            ):
                return row.name
        return ""

    @cached_property
    def _index(self) -> FactIndex | None:
        with suppress(UnavailableError):
            return self._deployment.index(self._deployment.heads())
        return None
