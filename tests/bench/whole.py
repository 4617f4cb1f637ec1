"""`ingest` and a run of the whole simulated market, with every family, against the released commit."""

import shutil

from tests.bench.measuring import Timed, market, median, timed
from tests.bench.same import first_difference
from tests.support.commands import COMMAND
from tests.support.released import COMMIT, released_environment


def measure(scratch, figures):
    simulated = market(scratch, 400, 14, published=False)
    figures.heading(f"ingest and a run of the whole market, {simulated}; the median of 3, taken in turn")
    environments = {"semsettle": None, f"commit {COMMIT}": released_environment(scratch)}
    stores = {name: scratch / f"whole store of {name}" for name in environments}

    def ingest_and_run(name):
        shutil.rmtree(stores[name], ignore_errors=True)
        days = ("--from", simulated.first_day, "--to", simulated.last_day)
        steps = [
            timed((*COMMAND, "--data", stores[name], *step), env=environments[name])
            for step in (("ingest", simulated.folder), ("run", "all", *days))
        ]
        return Timed(sum(step.seconds for step in steps), max(step.megabytes for step in steps))

    def statement(name):
        command = (*COMMAND, "--data", stores[name], "statement", "all", "--format", "csv")
        timed(command, scratch / "statement", env=environments[name])
        return (scratch / "statement").read_bytes()

    rounds = [[ingest_and_run(name) for name in environments] for _ in range(3)]
    ours, released = medians = [median(timings) for timings in zip(*rounds, strict=True)]
    for name, timing in zip(environments, medians, strict=True):
        figures.show(name, f"{timing.seconds:.1f} s, {timing.megabytes:.0f} MB")
    now, then = map(statement, environments)
    if now == then:
        figures.show("the same statement from each", f"{len(now.splitlines()):,} lines")
    else:
        figures.fail("the whole market's statement", first_difference(now, then))
    figures.at_least(f"our speed over commit {COMMIT}'s", released.seconds / ours.seconds, 2)
