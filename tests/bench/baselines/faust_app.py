"""Imbalance in plain Faust, a fact per record, joined in a table. Usage: FOLDER BROKER NAME SCRATCH."""

import asyncio
import sys
from decimal import Decimal

import faust
from unimp import pricer


async def main(folder, broker, name, scratch):
    price_of = pricer(folder)
    app = faust.App(
        name,
        broker=f"kafka://{broker}",
        datadir=scratch,
        web_enabled=False,
        topic_partitions=4,
        producer_linger=0.005,
        stream_recovery_delay=0,
    )
    periods, lines = app.Table("periods"), app.topic(f"{name}.lines")

    @app.agent(app.topic(f"{name}.facts", key_serializer="raw"))
    async def settle(facts):
        async for fact in facts:
            unit, start = fact["unit"], fact["start"]
            key = f"{unit} {start}"
            period = periods[key] = {**periods.get(key, {}), fact["kind"]: fact["mwh"]}
            if len(period) == 2:
                quantity, amount = price_of(
                    unit, start, Decimal(period["meter"]), Decimal(period["dispatch"])
                )
                line = {"unit": unit, "start": start, "quantity": str(quantity), "amount": str(amount)}
                await lines.send(key=unit, value=line)

    await app.start()
    await asyncio.Event().wait()


asyncio.run(main(*sys.argv[1:]))
