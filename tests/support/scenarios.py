"""The folders of `tests/scenarios`, whose README gives their layout."""

import shlex
from pathlib import Path

SCENARIOS = sorted(path for path in (Path(__file__).parents[1] / "scenarios").iterdir() if path.is_dir())


def arguments_of(scenario):
    return shlex.split((scenario / "command").read_text())
