"""The week of `make demo`, settled on a cluster by one worker for all the families, and the ledger."""

import os
import shlex
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from infra.errors import ClusterError
from infra.programs import last_lines

WORKERS = ("all", "ledger")
SEMSETTLE = Path(sysconfig.get_path("scripts"), "semsettle")
SUNDAY = "2026-06-07"
STEP_SECONDS = 600


def run_demo(folder: Path, deployment: Mapping[str, str], *, program: Path = SEMSETTLE) -> None:
    """The simulated files and the workers' logs go into `folder`."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("SEMSETTLE_")}
    environment = {**inherited, **deployment}
    folder.mkdir()
    files = str(folder / "input")
    with _workers(program, environment, folder) as workers:
        for step in (
            ["simulate", files, "--from", SUNDAY, "--units", "12", "--days", "7", "--seed", "1"],
            ["ingest", files, "--wait"],
            ["run", "demo", "--week", SUNDAY],
            ["statement", "demo", "--summary"],
        ):
            print(f"semsettle {shlex.join(step)}", file=sys.stderr)
            with _ending(subprocess.Popen([program, *step], env=environment)) as command:
                _wait(command, step[0], workers)


@contextmanager
def _workers(
    program: Path, environment: Mapping[str, str], folder: Path
) -> Iterator[dict[Path, subprocess.Popen[bytes]]]:
    """The running workers, by their logs."""
    print(f"Starting {len(WORKERS)} workers, with their logs in {folder}", file=sys.stderr)
    workers = {}
    try:
        for name in WORKERS:
            path = folder / f"{name}.log"
            with path.open("wb") as log:
                workers[path] = subprocess.Popen(
                    [program, "worker", name], env=environment, stdout=log, stderr=log, cwd=folder
                )
        yield workers
    finally:
        _end(*workers.values())


@contextmanager
def _ending(process: subprocess.Popen[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    try:
        yield process
    finally:
        _end(process)


def _wait(
    command: subprocess.Popen[bytes], name: str, workers: Mapping[Path, subprocess.Popen[bytes]]
) -> None:
    deadline = time.monotonic() + STEP_SECONDS
    while command.poll() is None:
        for log, worker in workers.items():
            if worker.poll() is not None:
                ending = last_lines(log.read_text(errors="replace"))
                raise ClusterError(f"`worker {log.stem}` exited. The end of {log}:\n{ending}")
        if time.monotonic() > deadline:
            raise ClusterError(f"semsettle {name} did not finish in {STEP_SECONDS} seconds.")
        time.sleep(0.1)
    if command.returncode:
        raise ClusterError(f"semsettle {name} exited with status {command.returncode}.")


def _end(*processes: subprocess.Popen[bytes]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + 30
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
