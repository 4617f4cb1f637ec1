"""The manual's examples, typed as a reader would type them, but run in this process."""

import os
import re
import shlex
import subprocess
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

from typer.testing import CliRunner

from semsettle.cli.main import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Step(NamedTuple):
    """`shown` are some of the lines that it prints."""

    command: str
    shown: tuple[str, ...] = ()


def blocks(page, language):
    found = re.findall(
        rf"^( *)```{language}\n(.*?)^\1```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE
    )
    return [dedent(block) for _, block in found]


def steps(page, language="(?:sh|console)"):
    """A `console` block has its commands after `$`, and an `sh` block has nothing else."""
    found = []
    for block in blocks(page, language):
        typed = re.split(r"^\$ ", block, flags=re.MULTILINE)[1:] or block.splitlines()
        found += [Step(command, tuple(shown)) for command, *shown in map(str.splitlines, filter(None, typed))]
    return found


def assert_shows(printed, shown):
    """Spacing does not count, and `...` stands for anything."""
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    for line in shown:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert any(re.fullmatch(pattern, each) for each in lines), f"{line}\nis not in\n{printed}"


def typed(command, semo=None):
    """What a line prints. A feed goes to the stand-in `semo`, and a command with no end is only parsed."""
    words = shlex.split(command, comments=True)
    if "&&" in words:
        return "".join(typed(part, semo) for part in command.split("&&"))
    if words[:1] == ["cd"]:
        os.chdir(words[1])
        return ""
    if words[:1] != ["semsettle"]:
        assert "semsettle" not in words
        return subprocess.run(["sh", "-ec", command], capture_output=True, text=True, check=True).stdout
    if "serve" in words or ("feed" in words and "--to" not in words):
        words.append("--help")
    elif "feed" in words:
        words += ["--url", semo.url, "--pause", "0"]
    done = CliRunner().invoke(app, words[1:], env={"COLUMNS": None}, catch_exceptions=False)
    assert done.exit_code == int("Not clear" in done.stderr), f"{command}\n{done.stderr}"
    return done.stderr + done.stdout


def follow(some_steps, semo=None):
    assert some_steps
    for command, shown in some_steps:
        assert_shows(typed(command, semo), shown)
