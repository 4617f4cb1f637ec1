"""No line moves: on every scenario and on simulated markets, we print the bytes of another commit."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import zip_longest

from tests.bench.measuring import LONGEST_SECONDS, BenchError, market
from tests.support.commands import COMMAND
from tests.support.released import released_environment
from tests.support.scenarios import SCENARIOS, arguments_of

MARKETS = {
    "across Mod_01_11": (date(2011, 5, 15), 24, 7),
    "across a month's end": (date(2012, 1, 8), 48, 35),
    "Part A, a 46-period day": (date(2012, 3, 23), 24, 4),
    "Part A, a 50-period day": (date(2012, 10, 26), 24, 4),
    "Part B, a 46-period day": (date(2024, 3, 27), 24, 7),
    "Part B, a 50-period day": (date(2024, 10, 25), 24, 4),
}
"""The first day, the units and the days."""


def measure(scratch, figures, commit):
    figures.heading(f"No line moves: the bytes of `settle`, `lines` and `statement` against commit {commit}")
    for scenario in SCENARIOS:
        arguments = arguments_of(scenario)
        commands = [arguments]
        if arguments[0] == "settle":
            first, last = (arguments[arguments.index(flag) + 1] for flag in ("--from", "--to"))
            commands += through_a_store("input", first, last)
        compare(scratch, figures, commit, scenario.name, scenario, commands)
    for name, (first, units, days) in MARKETS.items():
        for published in (False, True):
            simulated = market(scratch, units, days, first_day=first, published=published)
            commands = [("settle", ".", "--format", "csv"), *through_a_store(".", first, simulated.last_day)]
            title = f"{first}, {name}{', published' if published else ''}"
            compare(scratch, figures, commit, title, simulated.folder, commands)


def through_a_store(inputs, first, last):
    days = ("--from", str(first), "--to", str(last))
    return [
        ("ingest", inputs),
        ("lines", *days, "--format", "csv"),
        ("run", "all", *days),
        ("statement", "all", "--format", "csv"),
    ]


def compare(scratch, figures, commit, title, folder, commands):
    with ThreadPoolExecutor() as pool:
        running = [
            pool.submit(printed, scratch, folder, commands, env)
            for env in (None, released_environment(scratch, commit))
        ]
    try:
        ours, released = (side.result() for side in running)
    except BenchError as error:
        figures.fail(title, error)
        return
    for command, now, then in zip(commands, ours, released, strict=True):
        if now != then:
            figures.fail(title, f"`{command[0]}` {first_difference(now, then)}")
            return
    figures.show(title, f"the same {sum(len(output.splitlines()) for output in ours):,} lines")


def printed(scratch, folder, commands, env):
    """Each command's output, when they are run in turn on a new store."""
    outputs = []
    with tempfile.TemporaryDirectory(dir=scratch) as store:
        for command in commands:
            done = subprocess.run(
                (*COMMAND, "--data", store, *command),
                cwd=folder,
                env=env,
                capture_output=True,
                timeout=LONGEST_SECONDS,
                check=False,
            )
            if done.returncode:
                raise BenchError(f"`{command[0]}` of {'theirs' if env else 'ours'}: {done.stderr.decode()}")
            # A receipt has no lines, and older commits print none.
            outputs.append(b"" if command[0] == "ingest" else done.stdout)
    return outputs


def first_difference(ours, released):
    pairs = zip_longest(ours.splitlines(keepends=True), released.splitlines(keepends=True))
    number, now, then = next((number, *pair) for number, pair in enumerate(pairs, 1) if pair[0] != pair[1])
    return f"differs at line {number:,}\n    {'ours':<9}{now!r}\n    {'theirs':<9}{then!r}"
