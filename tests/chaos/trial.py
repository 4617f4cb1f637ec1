"""One seed: a fresh deployment, a plan of faults under traffic, and the comparison at the end."""

import os
import random
import time
import traceback
from collections import Counter
from contextlib import ExitStack, suppress
from typing import NamedTuple

import psycopg

from infra.deployment import isolated_deployment
from semsettle.app.queries.views import View
from semsettle.app.runs.statements import statement_lines
from semsettle.charges.catalogue import CHARGES, FAMILIES, family_of
from semsettle.ledger.billing import events_after
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import ALL_TIME
from tests.chaos import reference
from tests.chaos.kinds import Reach, Turns, kinds
from tests.chaos.pieces import Pieces
from tests.chaos.supervisor import Supervisor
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


def trial(servers, folder, seed, plan, workers, *, partitions=2, turns=None, sabotage=False):
    """Seeds that run side by side share their `turns`."""
    folder.mkdir()
    began, faults, turns, stack = time.monotonic(), Counter(), turns or Turns(), ExitStack()
    try:
        with turns.taken():
            stage = Stage(stack, servers, folder, seed, workers, partitions, sabotage)
        try:
            for number, name in enumerate(plan, 1):
                with turns.taken(kinds()[name].reach):
                    start = time.monotonic()
                    struck = kinds()[name].strike(stage)
                faults[name] += 1
                print(
                    f"Seed {seed} {number:3} {time.monotonic() - start:5.1f} s {name} {struck or ''}",
                    flush=True,
                )
                if number % 6 == 0 and number < len(plan):
                    with turns.taken():
                        stage.compare_positions()
                if stage.findings:
                    break
            with turns.taken():
                stage.finish()
        except AssertionError as error:
            stage.findings.append(str(error))
        except Exception:
            stage.findings.append(traceback.format_exc())
        return _outcome(stage, faults, time.monotonic() - began)
    finally:
        # Deleting a deployment needs every server.
        with turns.taken(Reach.SERVER):
            stack.close()


def _outcome(stage, faults, seconds):
    traffic, lines = stage.traffic, len(list(View(stage.embedded).rows(ALL_TIME)))
    undos = sum(piece.way == "undo" for piece in traffic.sent)
    if not (stage.findings or (lines and stage.events)):
        stage.findings.append("there was nothing to compare")
    summary = (
        f"{faults.total()} faults, {len(traffic.sent) - undos} deliveries, {undos} undos, "
        f"{len(traffic.runs)} runs, {lines:,} lines, {stage.events:,} billing events; "
        f"{len(traffic.failures)} commands retried, {stage.services.restarts} services exited; "
        f"{seconds:.0f} s; {len(stage.families)} of {len(FAMILIES)} families in runs"
    )
    return Outcome(faults, stage.findings, stage.families, summary)


class Stage:
    """All that a fault can reach."""

    def __init__(self, stack, servers, folder, seed, workers, partitions, sabotage):
        self.servers = servers
        self.chance = random.Random(f"faults {seed}")
        self.findings = []
        self.families = set()
        self.poisoned = self.events = self._compared = 0
        self.folder = folder
        self._names = stack.enter_context(
            isolated_deployment(servers.addresses, label="chaos", partitions=partitions)
        )
        inherited = {name: it for name, it in os.environ.items() if not name.startswith("SEMSETTLE_")}
        self.env = {**inherited, **self._names, "SEMSETTLE_SESSION_SECONDS": "3"}
        self.cluster = stack.enter_context(connect(self._names))
        self.settings, self.partitions = self.cluster.settings, self.cluster.partitions
        self.embedded = stack.enter_context(reference.Reference(folder / "position"))
        self._semo = semo = stack.enter_context(served())
        semo.page_size = 1000
        self.services = stack.enter_context(
            Supervisor(self.env, folder, self.findings, workers, sabotage=sabotage)
        )
        self.pieces = Pieces(folder, seed, semo)
        self.traffic = stack.enter_context(
            Traffic(self.cluster, self.env, folder, seed, self.pieces, semo, PATIENCE_SECONDS)
        )
        self.traffic.deliver()

    def some_worker(self):
        """Imbalance has most of the work, so it is the likeliest to be caught in the middle of some."""
        return self.chance.choice([*self.services.workers, "imbalance"])

    def while_settling(self):
        self.traffic.flow()
        self.traffic.delivered()
        time.sleep(self.chance.uniform(0, 0.3))

    def until_settled(self, worker):
        families = self.services.workers[worker]
        self.traffic.delivered()
        self.until(lambda: not any(map(self.cluster.backlog().get, families)), f"{worker} to catch up")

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
        self.traffic.deliver(self.pieces.nudge())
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
        traffic.run_every_day()
        traffic.finished()
        feed = list(events_after(cluster.database))
        self.events = len(feed)
        self.until(lambda: feed[-1] in reference.billed(cluster), "the last billing event")
        self.until(lambda: cluster.notes.rejected() >= self.poisoned, "each poison record to be reported")
        if cluster.notes.rejected() > self.poisoned:
            self.findings.append(f"a good record was rejected: {cluster.notes.rejections()}")
        self.services.stop(*self.services.processes)
        with reference.Reference(self.folder / "runs") as embedded:
            self.findings += reference.replay(embedded, cluster, traffic, self._semo)
            self.findings += reference.money_differences(cluster, embedded, traffic.runs)
            for name in list(traffic.runs)[-2:]:
                rows = statement_lines(embedded, embedded.runs.issued(name)).rows
                self.families |= {family_of(CHARGES[row.charge]).name for row in rows}
        verified = semsettle("verify", env=self.env, expect=None)
        if verified.returncode or verified.stdout:
            self.findings.append(f"verify said: {(verified.stdout + verified.stderr).decode()}")
