"""What these tests compare."""

from semsettle.app.queries.views import View
from semsettle.ledger.billing import events_after
from semsettle.market.periods import ALL_TIME


def position(deployment):
    deployment.refresh()
    return list(View(deployment).rows(ALL_TIME))


def feed(deployment):
    return list(events_after(deployment.database))


def imbalance(deployment, unit="GU_1"):
    return {row.start: row.amount for row in View(deployment).rows(ALL_TIME, [unit], ["CIMB"])}
