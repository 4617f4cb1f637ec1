"""The form of a bill, into which every other layout is read."""

from semsettle.gateway.layouts import TEXT, Layout
from semsettle.market.columns import Domain, Form, number
from semsettle.market.periods import PERIOD

BILL = Layout(
    "bill",
    required={
        "unit": TEXT,
        "charge": TEXT,
        # The step lets a start be given as a period's number or end. An event's may be any second.
        "start": Domain(Form.TIME, step=PERIOD),
        "amount": number(-(10**12), 10**12),
    },
    optional={"currency": TEXT, "account": TEXT},
    drafts=lambda cells: (),
    unit="unit",
)
