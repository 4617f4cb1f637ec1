"""`ingest` and a run of today's market, for a week and for ten, against a week of the papers' market."""

import shutil
from datetime import date
from typing import NamedTuple

from semsettle.app.deployments.embedded import Embedded
from tests.bench.measuring import market, timed
from tests.support.commands import COMMAND

SUNDAY = date(2026, 6, 7)


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    lines: int

    @property
    def microseconds_a_line(self):
        return self.seconds / self.lines * 1e6


def cost_of(scratch, simulated, name, figures):
    folder, days = scratch / "today's store", ("--from", simulated.first_day, "--to", simulated.last_day)
    ingest, run = (
        timed((*COMMAND, "--data", folder, *step))
        for step in (("ingest", simulated.folder), ("run", "all", *days))
    )
    with Embedded(folder) as store:
        totals = store.runs.outcome(store.runs.issued("all")).totals
    shutil.rmtree(folder)
    cost = Cost(
        ingest.seconds + run.seconds, max(ingest.megabytes, run.megabytes), sum(it.lines for it in totals)
    )
    figures.show(
        name,
        f"{ingest.seconds:.1f} s + {run.seconds:.1f} s, {cost.megabytes:.0f} MB, "
        f"{cost.lines:,} lines, {cost.microseconds_a_line:.0f} µs a line",
    )
    if pending := sum(total.lines for total in totals if total.status == "pending"):
        figures.fail(f"{name}: nothing is pending", f"{pending:,} lines are")
    return cost


def measure(scratch, figures, units=400):
    figures.heading(f"ingest and a run of today's market, {units} units; each is measured once")
    markets = {
        "the papers' market, a week": market(scratch, units, 7, published=False),
        "today's market, a week": market(scratch, units, 7, first_day=SUNDAY, published=False),
        "today's market, ten weeks": market(scratch, units, 70, first_day=SUNDAY, published=False),
    }
    papers, week, ten = (cost_of(scratch, simulated, name, figures) for name, simulated in markets.items())
    figures.at_most("time for ten times the data", ten.seconds / week.seconds, 10)
    figures.at_most("memory for ten times the data", ten.megabytes / week.megabytes, 10)
    figures.at_most(
        "a line's cost over the papers' market's", week.microseconds_a_line / papers.microseconds_a_line, 2
    )
