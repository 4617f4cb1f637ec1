"""How the cluster demo looks after its workers, with a shell script in place of semsettle."""

import os
from pathlib import Path

import pytest

from infra.demo import WORKERS, run_demo
from infra.errors import ClusterError


def stand_in(folder: Path, *, before: str) -> Path:
    program = folder / "semsettle"
    program.write_text(
        f"""#!/bin/sh
cd '{folder}'
{before}
if [ "$1" = worker ]; then echo $$ > "$2.new"; mv "$2.new" "$2.pid"; exec sleep 60; fi
until [ "$(ls | grep -c '\\.pid$')" = {len(WORKERS)} ]; do sleep 0.1; done
echo "$1" >> steps
"""
    )
    program.chmod(0o755)
    return program


def assert_workers_ended(folder: Path) -> None:
    for pid_file in folder.glob("*.pid"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid_file.read_text()), 0)


def test_the_demo_takes_its_steps_and_stops_its_workers(tmp_path: Path) -> None:
    run_demo(tmp_path / "demo", {}, program=stand_in(tmp_path, before=""))
    assert (tmp_path / "steps").read_text().split() == ["simulate", "ingest", "run", "statement"]
    assert_workers_ended(tmp_path)


def test_a_worker_that_exits_ends_the_demo_with_its_log(tmp_path: Path) -> None:
    program = stand_in(tmp_path, before='if [ "$2" = ledger ]; then echo "no rulebook"; exit 1; fi')
    with pytest.raises(ClusterError, match=r"(?s)`worker ledger` exited.*no rulebook"):
        run_demo(tmp_path / "demo", {}, program=program)
    assert_workers_ended(tmp_path)
