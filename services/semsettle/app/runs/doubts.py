"""What someone should know before a run is issued. Nothing is replayed to find out."""

from collections.abc import Iterator
from datetime import date, datetime

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.settling import Overlay, hidden_by
from semsettle.market.index import FactIndex
from semsettle.market.kinds import MARKET
from semsettle.market.lines import PENDING
from semsettle.market.overlays import rulebook_of
from semsettle.market.periods import IRELAND, Span
from semsettle.market.unit_facts import UnitFacts
from semsettle.reports.summary import count


def doubts_about(deployment: Deployment, name: str, span: Span | None, overlay: Overlay | None) -> list[str]:
    """Nothing, for a run that has already been requested."""
    if span is None or not deployment.runs.is_free(name):
        return []
    deployment.refresh()
    index = deployment.index(deployment.cut().positions)
    return [
        *(lost.finding for lost in deployment.unguarded_losses()),
        *_still_to_come(span, datetime.now(IRELAND).date()),
        *_mostly_pending(deployment, index, span),
        *hidden_by(overlay, rulebook_of(index)),
    ]


def _still_to_come(span: Span, today: date) -> Iterator[str]:
    if span.last >= today:
        days = Span(max(span.first, today), span.last)
        yield f"the run reaches into the future: {days} is not over yet"


def _mostly_pending(deployment: Deployment, index: FactIndex, span: Span) -> Iterator[str]:
    """A day that has not opened has no facts, so whatever lines it gives are taken to be pending."""
    days, opened = len([*span.days()]), len(UnitFacts(index, MARKET).open_days(span))
    totals = deployment.position.totals(span)
    pending, lines = count(totals, PENDING), sum(total.lines for total in totals)
    if days - opened + opened * pending / max(lines, 1) > days / 2:
        causes = [f"no unit has a fact on {days - opened:,} of its {days:,} days"] if opened < days else []
        if pending:
            causes.append(f"{pending:,} of the position's {lines:,} lines for {span} are pending")
        yield f"the run would be mostly pending or empty: {', and '.join(causes)}"
