"""A year in the embedded store: a run over all of it, and one late meter read."""

import json
import subprocess
import sys
import time
from decimal import Decimal
from functools import cache

from semsettle.app.deployments.embedded import Embedded
from semsettle.simulator.market import FIRST_DAY
from semsettle.storage.avro import SCHEMAS
from tests.bench.measuring import BASELINES, market, median, timed
from tests.support.commands import COMMAND
from tests.support.facts import sources
from tests.support.market import read, take_in
from tests.support.released import COMMIT, released_environment


@cache
def store_of(scratch, simulated, figures):
    """The folder of a store that has ingested the market, and what that took."""
    folder = scratch / f"store-{simulated.units}-{simulated.days}"
    timing = timed((*COMMAND, "--data", folder, "ingest", simulated.folder))
    figures.show(f"ingest of {simulated}", f"{timing.seconds:.1f} s, {timing.megabytes:.0f} MB")
    return folder, timing


def measure_run(scratch, figures):
    year, tenth = market(scratch, 400, 365), market(scratch, 40, 365)
    figures.heading(f"An embedded run, {year}")
    timings = []
    for simulated in (tenth, year):
        folder, ingest = store_of(scratch, simulated, figures)
        days = ("--from", FIRST_DAY, "--to", simulated.last_day)
        timings.append(timing := timed((*COMMAND, "--data", folder, "run", "year", *days)))
        figures.show(f"run of {simulated}", f"{timing.seconds:.1f} s, {timing.megabytes:.0f} MB")
    script = (
        sys.executable,
        BASELINES / "decode_and_formula.py",
        year.folder,
        folder / "log.sqlite",
        SCHEMAS,
    )
    floor, (small, ours) = timed(script, scratch / "floor"), timings
    figures.show("decoding and the formula alone, on one core", f"{floor.seconds:.1f} s")
    with Embedded(folder) as store:
        posted = store.runs.outcome(store.runs.issued("year")).control_totals()
    ledger, alone = sum(Decimal(total["net"]) for total in posted), Decimal((scratch / "floor").read_text())
    figures.same_total({"semsettle": ledger, "the formula alone": alone})
    figures.show("postings", f"{sum(total['postings'] for total in posted):,}")
    figures.at_most("our time over the formula's", ours.seconds / floor.seconds, 1)
    figures.at_most("memory of the ingest, all processes", ingest.megabytes, 800, " MB")
    figures.at_most("memory of the run, all processes", ours.megabytes, 1000, " MB")
    figures.at_most("time for ten times the data", ours.seconds / small.seconds, 10)
    figures.at_most("memory for ten times the data", ours.megabytes / small.megabytes, 10)


def measure_late_read(scratch, figures):
    figures.heading("One late meter read, until the position is current; medians, taken in turn")
    folders = [store_of(scratch, market(scratch, 400, days), figures)[0] for days in (7, 365)]
    released, released_store = released_environment(scratch), scratch / "released-store"
    timed((*COMMAND, "--data", released_store, "ingest", market(scratch, 400, 7).folder), env=released)
    reads = (read("GU_001", "2012-01-10T12:00:00Z", f"80.{number:03}") for number in range(1000))

    def in_process(store):
        late, began = sources(next(reads)), time.perf_counter()
        assert take_in(store, late).facts == 1
        return time.perf_counter() - began

    def as_a_command(folder):
        (scratch / "late.csv").write_text(next(reads))
        return timed((*COMMAND, "--data", folder, "ingest", scratch / "late.csv")).seconds

    def in_released_process(process):
        print(json.dumps(next(reads)), file=process.stdin, flush=True)
        return float(process.stdout.readline())

    script = (sys.executable, BASELINES / "released_late_read.py", released_store)
    with (
        Embedded(folders[0]) as week,
        Embedded(folders[1]) as year,
        subprocess.Popen(
            script, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=released, text=True
        ) as old,
    ):
        inside, before = [], []
        for _ in range(101):
            inside.append((in_process(week), in_process(year)))
            before.append(in_released_process(old))
    whole = [tuple(map(as_a_command, folders)) for _ in range(9)]
    for name, pairs in (("in process", inside), ("the whole command", whole)):
        with_week, with_year = map(median, zip(*pairs, strict=True))
        figures.show(
            f"{name}: a week stored, a year", f"{with_week * 1000:.1f} ms, {with_year * 1000:.1f} ms"
        )
        figures.at_most(f"{name}: a year over a week", with_year / with_week, 1.5)
    ours = median(with_week for with_week, _ in inside)
    figures.show(f"in process, by commit {COMMIT}: a week stored", f"{median(before) * 1000:.1f} ms")
    figures.at_most(f"in process: our time over commit {COMMIT}'s", ours / median(before), 2)
