"""A year in the embedded store: a run over all of it, and one late meter read."""

import sys
import time
from decimal import Decimal

from semsettle.app.deployments.embedded import Embedded
from semsettle.simulator.market import FIRST_DAY
from semsettle.storage.avro import SCHEMAS
from tests.bench.measuring import BASELINES, market, median, timed
from tests.support.commands import COMMAND
from tests.support.facts import sources
from tests.support.market import read


def store_of(scratch, simulated, figures):
    folder = scratch / f"store-{simulated.units}-{simulated.days}"
    if not folder.exists():
        timing = timed((*COMMAND, "--data", folder, "ingest", simulated.folder))
        figures.show(f"ingest of {simulated}", f"{timing.seconds:.1f} s, {timing.megabytes:.0f} MB")
    return folder


def measure_run(scratch, figures):
    year, tenth = market(scratch, 400, 365), market(scratch, 40, 365)
    figures.heading(f"An embedded run, {year}")
    timings = []
    for simulated in (tenth, year):
        folder = store_of(scratch, simulated, figures)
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
    ledger, alone = sum(Decimal(it["net"]) for it in posted), Decimal((scratch / "floor").read_text())
    figures.same_total({"semsettle": ledger, "the formula alone": alone})
    figures.show("postings", f"{sum(it['postings'] for it in posted):,}")
    figures.at_most("our time over the formula's", ours.seconds / floor.seconds, 4)
    figures.at_most("memory, all processes", ours.megabytes, 1000, " MB")
    figures.at_most("time for ten times the data", ours.seconds / small.seconds, 10)
    figures.at_most("memory for ten times the data", ours.megabytes / small.megabytes, 10)


def measure_late_read(scratch, figures):
    figures.heading("One late meter read, until the position is current; medians, taken in turn")
    folders = [store_of(scratch, market(scratch, 400, days), figures) for days in (7, 365)]
    reads = (read("GU_001", "2012-01-10T12:00:00Z", f"80.{number:03}") for number in range(1000))

    def in_process(store):
        late, began = sources(next(reads)), time.perf_counter()
        assert store.ingest(late).facts == 1
        return time.perf_counter() - began

    def as_a_command(folder):
        (scratch / "late.csv").write_text(next(reads))
        return timed((*COMMAND, "--data", folder, "ingest", scratch / "late.csv")).seconds

    with Embedded(folders[0]) as week, Embedded(folders[1]) as year:
        inside = [(in_process(week), in_process(year)) for _ in range(101)]
    whole = [tuple(map(as_a_command, folders)) for _ in range(9)]
    for name, pairs in (("in process", inside), ("the whole command", whole)):
        with_week, with_year = map(median, zip(*pairs, strict=True))
        figures.show(
            f"{name}: a week stored, a year", f"{with_week * 1000:.1f} ms, {with_year * 1000:.1f} ms"
        )
        figures.at_most(f"{name}: a year over a week", with_year / with_week, 1.5)
