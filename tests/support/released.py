"""An earlier commit, unpacked from the repository and run with this interpreter."""

import compileall
import io
import os
import subprocess
import tarfile
from functools import cache
from pathlib import Path

COMMIT = "2db01ba"
"""The first release, which some speeds are measured against."""


class MissingCommitError(Exception):
    pass


@cache
def released_environment(scratch, commit=COMMIT, *, compiled=True):
    """The variables under which `semsettle` is that commit's. PYTHONPATH outranks the installed package."""
    folder = scratch / commit
    command = ("git", "archive", commit, "services", "schemas")
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=False)
    if archive.returncode:
        raise MissingCommitError(
            f"this needs a clone that has commit {commit}: {archive.stderr.decode().strip()}"
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # Compiled now, so that no timed command pays for it.
    if compiled:
        compileall.compile_dir(folder, quiet=1)
    return {**os.environ, "PYTHONPATH": str(folder / "services")}
