"""Where one line came from."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries.names import UnitNames
from semsettle.web.console.rendering import page
from semsettle.web.console.tables.panel import Panel
from semsettle.web.parameters import Name, OfRun, Reader, Start

routes = APIRouter()


@routes.get("/explanation")
def explanation(
    request: Request, permissions: Reader, unit: Name, charge: Name, start: Start, run: OfRun = None
) -> Response:
    view = permissions.view(run)
    why = Explainer(view).explain(unit, charge, start)
    facts, lost = Panel.of("facts", why.facts()), Panel.of("lost", why.lost_versions())
    return page(
        request,
        "explanation",
        why=why,
        run=run,
        name=UnitNames(view.deployment, view.accounts)[why.unit],
        facts=replace(facts, title="Facts and their source rows"),
        lost=replace(lost, about="Of the same facts; the one recorded last counts."),
        parameters=Panel.of("parameters", why.rules(), value={"main": True}),
    )
