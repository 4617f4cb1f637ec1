"""Imbalance in Quix Streams, given semsettle's own Avro records: a unit-day each, in and out.

Usage: FOLDER BROKER NAME SCRATCH
"""

import json
import sys
from datetime import datetime
from decimal import Decimal
from io import BytesIO
from pathlib import Path

from fastavro import parse_schema, schemaless_reader
from fastavro.schema import fingerprint, to_parsing_canonical_form
from quixstreams import Application
from unimp import pricer, rows

SCHEMAS = Path(__file__).parents[3] / "schemas"

folder, broker, name, scratch = sys.argv[1:]
price_of = pricer(folder)
texts = {int(datetime.fromisoformat(start).timestamp()): start for start, _ in rows(folder, "prices")}
readers = {}
for kind, column in (("meter_read", "metered_mwh"), ("dispatch_quantity", "dispatch_mwh")):
    schema = json.loads((SCHEMAS / f"{kind}.v1.avsc").read_text())
    mark = bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))
    readers[mark] = parse_schema(schema), column
app = Application(
    broker, consumer_group=name, auto_offset_reset="earliest", state_dir=scratch, loglevel="ERROR"
)


def settle(payload, state):
    schema, column = readers[payload[2:10]]
    record = schemaless_reader(BytesIO(payload[10:]), schema)
    unit, starts = record["unit"], record["start"]
    day = state.get(texts[starts[0]], {})
    day[column] = record[column]
    state.set(texts[starts[0]], day)
    if len(day) < 2:
        return None
    lines = [
        price_of(unit, texts[start], Decimal(metered), Decimal(dispatch))
        for start, metered, dispatch in zip(starts, day["metered_mwh"], day["dispatch_mwh"], strict=True)
    ]
    quantities, amounts = ([str(number) for number in numbers] for numbers in zip(*lines, strict=True))
    return {"unit": unit, "starts": starts, "quantities": quantities, "amounts": amounts}


days = app.dataframe(app.topic(f"{name}.facts", value_deserializer="bytes"))
days.apply(settle, stateful=True).filter(bool).to_topic(app.topic(f"{name}.lines"))
app.run()
