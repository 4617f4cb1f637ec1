import os
import subprocess
import sys
from pathlib import Path


def test_every_reference_scenario_agrees(shared):
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)))
    done = subprocess.run(
        [sys.executable, shared / "check-scenarios"],
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "ok  " in done.stdout
