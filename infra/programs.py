"""Running the programs that the servers need."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from infra.errors import ClusterError


def run(command: Sequence[str | Path], *, purpose: str, timeout: float = 300, **options: Any) -> str:
    """Run a program to its end and return all that it printed."""
    try:
        result = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=timeout, **options
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ClusterError(f"Could not {purpose}: {error}") from error
    if result.returncode:
        raise ClusterError(f"Could not {purpose}:\n{last_lines(result.stdout)}")
    return str(result.stdout)


def last_lines(text: str) -> str:
    return "\n".join(text.splitlines()[-20:])
