"""Work on the cluster that could get in other work's way."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from sqlalchemy import select

from semsettle.app.audit.verifying import verify
from semsettle.app.deployments import outbox
from semsettle.app.runs.requests import start
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import database
from semsettle.ledger.runs import ISSUED, LOCK, RUNNING
from semsettle.market.errors import UnavailableError
from tests.chaos.reference import billed
from tests.faults.books import feed, imbalance
from tests.support.commands import eventually
from tests.support.facts import sources
from tests.support.market import FILES, NOON, days, ingest, issue, money, read


def test_live_facts_pass_a_replay_and_runs_at_once_post_each_change_once(idle_cluster, services, tmp_path):
    cluster, gate = idle_cluster, tmp_path / "replaying"
    services.start("ledger", *(family for family in FAMILIES if family != "imbalance"))
    with services.log_path("imbalance").open("wb") as log:
        command = [sys.executable, "-m", "tests.faults.held_replay", gate, "worker", "imbalance"]
        services.processes["imbalance"] = subprocess.Popen(
            command, env=services.env, cwd=Path(__file__).parents[2], stderr=log
        )
    ingest(cluster, *FILES)
    slow = start(cluster, "slow", days())
    eventually(gate.exists)
    # The worker is in the middle of a replay, and the ledger's lock is held as if it were issuing one.
    with cluster.database.writing(LOCK):
        ingest(cluster, read("GU_1", NOON, "10.1"))
        eventually(lambda: imbalance(cluster).get(NOON) == "1010.00")
    assert cluster.runs.named("slow").state == RUNNING
    gate.unlink()
    assert cluster.complete(slow).state == ISSUED
    assert money(cluster, "slow")["PT_1", "CIMB", NOON][0] == "1000.00"

    spans = {"a": days(), "b": days(10, 10), "c": days(), "d": days(9, 10)}
    with ThreadPoolExecutor(len(spans)) as pool:
        assert {run.state for run in pool.map(lambda it: issue(cluster, *it), spans.items())} == {ISSUED}
    line = ("GU_1", "CIMB", NOON)
    posted = [it["change"] for it in feed(cluster) if (it["unit"], it["charge"], it["start"]) == line]
    assert posted == ["1000.00", "10.00"]
    eventually(lambda: billed(cluster) == feed(cluster))
    assert verify(cluster).findings == []


def test_a_frozen_writer_loses_its_lock_and_its_transaction(idle_cluster, monkeypatch):
    monkeypatch.setattr(database, "_LONGEST_SILENCE", "200ms")
    with pytest.raises(UnavailableError), idle_cluster.database.writing(outbox.LOCK) as frozen:
        frozen.execute(select(1))
        monkeypatch.undo()
        receipt = idle_cluster.append(sources(*FILES))
    assert receipt.sources == len(FILES)


def test_a_day_too_large_for_one_record_does_not_block_the_outbox(idle_cluster):
    times = (f"2024-01-10T12:{second // 60:02}:{second % 60:02}Z" for second in range(2000))
    rows = "\n".join(f"GU_1,{time},{time},availability,50,{'€' * 200}" for time in times)
    idle_cluster.append(sources(f"unit,issued,effective,parameter,value,reason\n{rows}"))
    assert outbox.waiting(idle_cluster.database) == 0
