"""Imbalance in Quix Streams, a fact per record, joined in its own state store.

Usage: FOLDER BROKER NAME SCRATCH
"""

import sys
from decimal import Decimal

from quixstreams import Application
from unimp import pricer

folder, broker, name, scratch = sys.argv[1:]
price_of = pricer(folder)
app = Application(
    broker, consumer_group=name, auto_offset_reset="earliest", state_dir=scratch, loglevel="ERROR"
)


def settle(fact, state):
    unit, start = fact["unit"], fact["start"]
    period = state.get(start, {})
    period[fact["kind"]] = fact["mwh"]
    state.set(start, period)
    if len(period) < 2:
        return None
    quantity, amount = price_of(unit, start, Decimal(period["meter"]), Decimal(period["dispatch"]))
    return {"unit": unit, "start": start, "quantity": str(quantity), "amount": str(amount)}


facts = app.dataframe(app.topic(f"{name}.facts"))
facts.apply(settle, stateful=True).filter(bool).to_topic(app.topic(f"{name}.lines"))
app.run()
