"""One seed: a fresh deployment, a plan of faults under traffic, and the comparison at the end."""

import os
import random
import time
from collections import Counter
from contextlib import ExitStack, suppress
from typing import NamedTuple

import psycopg

from infra.deployment import isolated_deployment
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, FAMILIES, family_of
from semsettle.ledger.billing import events_after
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import ALL_TIME
from tests.chaos import reference
from tests.chaos.faults import KINDS
from tests.chaos.pieces import nudge, pieces
from tests.chaos.supervisor import APART, Supervisor
from tests.chaos.traffic import Traffic
from tests.gateway.stand_in import served
from tests.support.commands import semsettle
from tests.support.deployments import connect

PATIENCE_SECONDS = 240


class Outcome(NamedTuple):
    faults: Counter
    findings: list[str]
    families: set[str]
    summary: str


def trial(servers, folder, seed, plan, *, workers=APART, sabotage=False):
    folder.mkdir()
    began, faults = time.monotonic(), Counter()
    with ExitStack() as closing:
        stage = Stage(closing, servers, folder, seed, workers, sabotage)
        try:
            for number, kind in enumerate(plan, 1):
                struck = KINDS[kind](stage)
                faults[kind] += 1
                print(f"{time.monotonic() - began:6.0f} s {number:3} {kind} {struck or ''}", flush=True)
                if number % 4 == 0 and number < len(plan):
                    stage.compare_positions()
                if stage.findings:
                    break
            stage.finish()
        except AssertionError as error:
            stage.findings.append(str(error))
        rows = list(View(stage.embedded).rows(ALL_TIME))
        summary = (
            f"{faults.total()} faults, {len(stage.traffic.sent)} deliveries, {len(stage.traffic.runs)} runs, "
            f"{len(rows):,} lines, {stage.events:,} billing events; "
            f"{stage.traffic.retries} commands retried, {stage.services.restarts} services exited; "
            f"{time.monotonic() - began:.0f} s"
        )
        families = {family_of(CHARGES[row.charge]).name for row in rows}
        if not (stage.findings or (rows and stage.events)):
            stage.findings.append("there was nothing to compare")
        return Outcome(
            faults, stage.findings, families, f"{summary}; {len(families)} of {len(FAMILIES)} families"
        )


class Stage:
    """All that a fault can reach."""

    def __init__(self, closing, servers, folder, seed, workers, sabotage):
        self.servers = servers
        self.chance = random.Random(f"faults {seed}")
        self.findings = []
        self.poisoned = self.events = self._compared = 0
        self._folder = folder
        self._names = closing.enter_context(isolated_deployment(servers.addresses, label="chaos"))
        inherited = {name: it for name, it in os.environ.items() if not name.startswith("SEMSETTLE_")}
        self.env = {**inherited, **self._names, "SEMSETTLE_SESSION_SECONDS": "5"}
        self.cluster = closing.enter_context(connect(self._names))
        self.settings, self.partitions = self.cluster.settings, self.cluster.partitions
        self.embedded = closing.enter_context(Embedded(folder / "position"))
        self._semo = semo = closing.enter_context(served())
        semo.page_size = 1000
        self.services = closing.enter_context(
            Supervisor(self.env, folder, self.findings, workers, sabotage=sabotage)
        )
        self.traffic = closing.enter_context(
            Traffic(self.env, folder, seed, pieces(folder, seed, semo), semo, PATIENCE_SECONDS)
        )

    def until(self, condition, what):
        give_up = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < give_up:
            with suppress(UnavailableError):
                if condition():
                    return
            time.sleep(0.2)
        raise AssertionError(f"waited {PATIENCE_SECONDS} s for {what}")

    def rows(self, query, *values):
        with psycopg.connect(self.env["SEMSETTLE_DATABASE"]) as connection:
            return connection.execute(query, values).fetchall()

    def compare_positions(self):
        """Also on the way, because a later revision would often mend a lost result and hide it."""
        self.traffic.deliver(nudge(self._folder, self.traffic.sent))
        for piece in self.traffic.sent[self._compared :]:
            reference.deliver(self.embedded, piece, self._semo)
        self._compared = len(self.traffic.sent)
        self.embedded.refresh()
        self.traffic.delivered()
        self.until(lambda: not any(self.cluster.backlog().values()), "the position to catch up")
        for difference in reference.position_differences(self.cluster, self.embedded):
            raise AssertionError(difference)

    def finish(self):
        cluster, traffic = self.cluster, self.traffic
        self.compare_positions()
        traffic.run(0, traffic.sent[-1].days_open - 1)
        traffic.finished()
        feed = list(events_after(cluster.database))
        self.events = len(feed)
        self.until(lambda: feed[-1] in reference.billed(cluster), "the last billing event")
        self.until(lambda: cluster.notes.rejected() >= self.poisoned, "each poison record to be reported")
        if cluster.notes.rejected() > self.poisoned:
            self.findings.append(f"a good record was rejected: {cluster.notes.rejections()}")
        self.services.stop(*self.services.processes)
        with Embedded(self._folder / "runs") as embedded:
            self.findings += reference.replay(embedded, cluster, traffic, self._semo)
            self.findings += reference.money_differences(cluster, embedded, traffic.runs)
        verified = semsettle("verify", env=self.env, expect=None)
        if verified.returncode or verified.stdout:
            self.findings.append(f"verify said: {(verified.stdout + verified.stderr).decode()}")
