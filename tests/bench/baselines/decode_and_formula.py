"""The floor under a run: decoding the log and the formula, on one core. Usage: FOLDER LOG SCHEMAS."""

import json
import sqlite3
import sys
from datetime import datetime
from decimal import Decimal
from io import BytesIO
from pathlib import Path

from fastavro import parse_schema, schemaless_reader
from unimp import pricer, rows

PAIRS = """SELECT m.payload, d.payload FROM log m JOIN log d ON (d.unit, d.day) = (m.unit, m.day)
           WHERE m.series = 'meter_read' AND d.series = 'dispatch_quantity'"""


def main(folder, log, schemas):
    price_of, total = pricer(folder), Decimal(0)
    texts = {int(datetime.fromisoformat(start).timestamp()): start for start, _ in rows(folder, "prices")}
    meter, dispatch = (
        parse_schema(json.loads(Path(schemas, f"{name}.v1.avsc").read_text()))
        for name in ("meter_read", "dispatch_quantity")
    )
    for first, second in sqlite3.connect(log).execute(PAIRS):
        reads = schemaless_reader(BytesIO(first[10:]), meter)
        wanted = schemaless_reader(BytesIO(second[10:]), dispatch)
        unit = reads["unit"]
        for start, metered, mwh in zip(
            reads["start"], reads["metered_mwh"], wanted["dispatch_mwh"], strict=True
        ):
            total += price_of(unit, texts[start], Decimal(metered), Decimal(mwh))[1]
    print(total)


main(*sys.argv[1:])
