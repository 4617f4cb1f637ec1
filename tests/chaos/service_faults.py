"""Faults of our own processes."""

import signal
import time

import psycopg

from tests.chaos.kinds import fault
from tests.chaos.traffic import GATEWAY, UNSENT

_HOLDS_A_LOCK = """SELECT 1 FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE datname = current_database() AND application_name = %s
    AND relation = 'outbox'::regclass AND mode = 'RowExclusiveLock'"""


@fault(times=4)
def kill_worker(stage):
    name = stage.some_worker()
    stage.until(lambda: stage.services.owned(name), f"{name} to be given partitions")
    stage.while_settling()
    stage.services.kill(name)
    return name


@fault(times=3)
def kill_ledger(stage):
    stage.while_settling()
    stage.services.kill("ledger")


@fault(times=3)
def kill_gateway(stage):
    return _caught(stage, lambda: stage.traffic.flow(by=stage.traffic.command))


@fault(times=2)
def kill_undo(stage):
    def undo():
        stage.traffic.deliver(wrong := stage.pieces.wrong())
        stage.traffic.flow(wrong.undone(), stage.traffic.command)

    return _caught(stage, undo)


@fault()
def pause_worker(stage):
    """It wakes with old work in hand, after another worker has settled newer facts for its partitions."""
    name, services = stage.some_worker(), stage.services
    services.start(other := f"{name}+1")
    stage.until(lambda: services.owned(name) and services.owned(other), f"two {name} workers")
    stage.while_settling()
    (paused := services.processes[name]).send_signal(signal.SIGSTOP)
    stage.traffic.flow()
    stage.until(lambda: services.owned(other) == stage.partitions, f"{name} to lose its partitions")
    stage.until_settled(name)
    paused.send_signal(signal.SIGCONT)
    services.stop(other)
    return name


@fault(times=0.6)
def scale_family(stage):
    name, services = stage.some_worker(), stage.services
    others = [f"{name}+{number}" for number in range(1, stage.partitions)]
    for label in others:
        services.start(label)
    stage.traffic.flow()
    stage.until(lambda: all(map(services.owned, others)), f"one {name} worker for each partition")
    stage.while_settling()
    services.stop(*others)
    return name


def _caught(stage, begin):
    """Kills a command inside the transaction that stores its records, or before it has relayed them."""
    moment, query = stage.chance.choice((("storing", _HOLDS_A_LOCK), ("relaying", UNSENT)))
    stage.traffic.delivered()
    with psycopg.connect(stage.env["SEMSETTLE_DATABASE"], autocommit=True) as watcher:
        for _ in range(20):
            begin()
            while stage.traffic.delivering:
                if watcher.execute(query, [GATEWAY]).fetchone():
                    (process := stage.traffic.processes[GATEWAY]).kill()
                    if process.wait() == -signal.SIGKILL:
                        return moment
                time.sleep(0.002)
    raise AssertionError(f"the command was never caught {moment}")
