"""From handing a fact to the gateway until the position shows it, with every service running."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

from infra.deployment import isolated_deployment
from semsettle.charges.catalogue import FAMILIES
from semsettle.gateway.reading import read_paths
from semsettle.market.periods import Span, periods, utc_text
from tests.bench.measuring import market
from tests.support.commands import Services
from tests.support.deployments import connect
from tests.support.facts import sources

# 400 units each send a read, a dispatch quantity and an availability every half hour: 0.67 facts a second.
FACTS_A_SECOND = 7
# The market has a price and a frequency each half hour, and each reaches every unit.
SECONDS_A_PRICE = 90
SECONDS = 180


def measure(scratch, figures, addresses):
    simulated, chance = market(scratch, 400, 7), random.Random(1)
    day = simulated.last_day
    figures.heading(f"From fact to ledger: {FACTS_A_SECOND} facts a second for {SECONDS} s, on {simulated}")
    with (
        isolated_deployment(addresses, label="bench", partitions=4) as env,
        connect(env) as cluster,
        Services(env, scratch, quiet=True) as services,
        ThreadPoolExecutor(32) as pool,
    ):
        cluster.append(read_paths([simulated.folder]).sources)
        for name in (*FAMILIES, "ledger"):
            services.start(name)
        cluster.wait_until_current(300)

        def shown(unit, start):
            results = cluster.position.of_unit(unit, Span(day, day))
            groups = (group for result in results for group in result.groups if group.charge == "DQ")
            lines = (line for group in groups for line in zip(group.starts, group.quantities, strict=True))
            return [quantity for at, quantity in lines if at == start]

        def follow(due, unit, start, mwh):
            cluster.append(sources(f"unit,start,dispatch_mwh\n{unit},{utc_text(start)},{mwh}"))
            while shown(unit, start) != [mwh] and time.perf_counter() < due + 60:
                time.sleep(0.02)
            return time.perf_counter() - due

        places = [(unit, start) for unit in cluster.position.units() for start in periods(day)]
        began, waits = time.perf_counter(), []
        for number, place in enumerate(chance.sample(places, FACTS_A_SECOND * SECONDS)):
            due = began + number / FACTS_A_SECOND
            time.sleep(max(due - time.perf_counter(), 0))
            waits.append(pool.submit(follow, due, *place, str(Decimal(900_001 + number).scaleb(-3))))
            if number % (FACTS_A_SECOND * SECONDS_A_PRICE) == FACTS_A_SECOND * 10:
                pool.submit(cluster.append, sources(f"start,price\n{utc_text(place[1])},{number}"))
        seconds = sorted(wait.result() for wait in waits)
    figures.show("median, and worst", f"{seconds[len(seconds) // 2]:.2f} s, {seconds[-1]:.2f} s")
    figures.at_most("99th percentile", seconds[len(seconds) * 99 // 100], 0.5, " s")
