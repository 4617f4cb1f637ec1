"""The rulebook, and the ledger's balances."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from semsettle.app.queries.paging import paged
from semsettle.app.runs.statements import balances
from semsettle.market.periods import LATEST
from semsettle.reports.rules import rules_in_force
from semsettle.web.api.models import Basis, Body, Number, Page
from semsettle.web.api.pages import Asked
from semsettle.web.parameters import BLANK_IS_NONE, MaybeDay, Name, Narrowed, OfRun, Reader

routes = APIRouter(prefix="/api/v1", tags=["Audit"])


class Rule(Body):
    parameter: str
    value: str
    first: date = Field(alias="from")
    basis: Basis
    meaning: str
    citation: str
    until: Annotated[date | None, BLANK_IS_NONE]


class Rules(Page[Rule]):
    day: date | None = Field(description="On which they are in force. Null for the latest rules.")


class Balance(Body):
    account: str = Field(description="Such as `participant:PT_1` or `market:imbalance`.")
    currency: str
    debits: Number
    credits: Number
    balance: Number = Field(description="Credits less debits.")


@routes.get("/rules")
def list_rules(
    permissions: Reader,
    paging: Asked,
    day: Annotated[MaybeDay, Query(description="By default a run's last, or else the latest rules.")] = None,
    run: OfRun = None,
) -> Rules:
    """The rulebook in force on a day, with each parameter's basis and citation."""
    view = permissions.view(run)
    day = day or (view.run.span.last if view.run else None)
    rules = Rule.listed(rules_in_force(view.processor.rulebook, day or LATEST).rows)
    page = paged(rules, lambda rule: (rule.parameter,), paging)
    return Rules(items=list(page.items), next=page.next, day=day)


@routes.get("/balances")
def list_balances(
    permissions: Narrowed,
    paging: Asked,
    run: Annotated[Name | None, Query(description="An issued run; else all of them.")] = None,
) -> Page[Balance]:
    """Debits and credits by ledger account. A participant, or `account`, gets none of the market's side."""
    table = balances(permissions.deployment, permissions.issued(run) if run else None, permissions.accounts)
    return Page[Balance].of(
        paged(Balance.listed(table.rows), lambda own: (own.account, own.currency), paging)
    )
