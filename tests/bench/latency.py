"""From handing a fact to the gateway until the position shows it, with every service running."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import psutil

from infra.deployment import isolated_deployment
from semsettle.charges.catalogue import FAMILIES
from semsettle.gateway.reading import read_paths
from semsettle.ledger.blocks import unpacked
from semsettle.market.periods import periods, utc_text
from tests.bench.measuring import BenchError, market
from tests.support.commands import Services
from tests.support.deployments import connect
from tests.support.facts import sources

# 400 units each send a read, a dispatch quantity and an availability every half hour: 0.67 facts a second.
FACTS_A_SECOND = 7
# The market has a price and a frequency each half hour, and each reaches every unit.
SECONDS_A_PRICE = 90
SECONDS = 180


class Watcher:
    """Reads the position every 20 ms for all the facts that are awaited.

    A thread for each would take the cores from the services just when facts are late.
    """

    _LINES = """SELECT unit, lines FROM position
        WHERE unit = ANY(%(units)s) AND day = %(day)s AND family = 'imbalance'"""

    def __init__(self, cluster, day):
        self.waiting = {}
        self.seconds = []
        self._postgres = cluster.copy.postgres
        self._day = day

    def watch(self, give_up):
        while len(self.seconds) < FACTS_A_SECOND * SECONDS and time.perf_counter() < give_up:
            time.sleep(0.02)
            if units := list({unit for unit, _, _ in list(self.waiting)}):
                for unit, lines in self._postgres.rows(self._LINES, {"units": units, "day": self._day}):
                    self._notice(unit, lines)

    def _notice(self, unit, lines):
        for group in (group for group in unpacked(lines).groups if group.charge == "DQ"):
            for start, quantity in zip(group.starts, group.quantities, strict=True):
                if due := self.waiting.pop((unit, start, quantity), None):
                    self.seconds.append(time.perf_counter() - due)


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

        def hand_over(due, unit, start, mwh):
            cluster.append(sources(f"unit,start,dispatch_mwh\n{unit},{utc_text(start)},{mwh}"))
            watcher.waiting[unit, start, mwh] = due

        places = [(unit, start) for unit in cluster.position.units() for start in periods(day)]
        watcher, began, handed = Watcher(cluster, day), time.perf_counter(), []
        stolen = psutil.cpu_times().steal
        watching = pool.submit(watcher.watch, began + SECONDS + 60)
        for number, place in enumerate(chance.sample(places, FACTS_A_SECOND * SECONDS)):
            due = began + number / FACTS_A_SECOND
            time.sleep(max(due - time.perf_counter(), 0))
            handed.append(pool.submit(hand_over, due, *place, str(Decimal(900_001 + number).scaleb(-3))))
            if number % (FACTS_A_SECOND * SECONDS_A_PRICE) == FACTS_A_SECOND * 10:
                handed.append(
                    pool.submit(cluster.append, sources(f"start,price\n{utc_text(place[1])},{number}"))
                )
        for job in (*handed, watching):
            job.result()
        stolen = (psutil.cpu_times().steal - stolen) / SECONDS / psutil.cpu_count()
    figures.show("the cores' time that a virtual machine's host took", f"{stolen:.0%}")
    if len(seconds := sorted(watcher.seconds)) < FACTS_A_SECOND * SECONDS:
        raise BenchError(f"{len(watcher.waiting)} facts never showed in the position")
    figures.show("median, and worst", f"{seconds[len(seconds) // 2]:.2f} s, {seconds[-1]:.2f} s")
    figures.at_most("99th percentile", seconds[len(seconds) * 99 // 100], 0.5, " s")
