"""Any history of ingests, revisions, withdrawals, rule changes and overlapping runs keeps the books right."""

import shutil
import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from semsettle.app.audit.verifying import verify
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.views import View
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import statement_lines
from semsettle.app.settling import Overlay, Settlement
from semsettle.ledger import journal
from semsettle.ledger.billing import events_after
from semsettle.market.periods import ALL_TIME
from semsettle.reports.export import csv_chunks
from semsettle.storage import avro
from tests.support.facts import sources
from tests.support.market import FILES, days, read, take_in, withdrawal

units = st.sampled_from(["GU_1", "GU_2"])
dates = st.sampled_from(["2024-01-10", "2024-01-11", "2024-01-12"])
starts = st.builds("{}T12:00:00Z".format, dates)
spans = st.tuples(st.integers(10, 12), st.integers(10, 12)).map(lambda ends: days(*sorted(ends)))
overlays = st.builds(
    "[[imbalance.{}]]\nfrom = {}\nvalue = {}".format,
    st.sampled_from(["dog", "pug"]),
    dates,
    st.sampled_from([0, 0.5, 1]),
)
files = st.one_of(
    st.builds(read, units, starts, st.integers(0, 20)),
    st.builds(withdrawal, units, starts, st.sampled_from(["metered_mwh", "traded_mwh", "dispatch_mwh"])),
    st.builds("start,price\n{},{}".format, starts, st.integers(-50, 200)),
    st.builds(
        "unit,participant,kind,valid_from,jurisdiction\n{},{},thermal,{},{}".format,
        *(units, st.sampled_from(["PT_1", "PT_3"]), dates, st.sampled_from(["ROI", "NI"])),
    ),
    overlays,
)


class Resettlement(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.store = Embedded(self.folder)
        self.sources = {}
        self.unfinished = []
        self.statements = {}
        self.due = {}
        self.clean = {}
        self.names = (f"run{number}" for number in range(1000))

    def teardown(self):
        try:
            assert verify(self.store).findings == []
        finally:
            self.store.close()
            shutil.rmtree(self.folder)

    @initialize()
    def settle_a_market(self):
        self.ingest(FILES)

    @rule(texts=st.lists(files, min_size=1, max_size=3))
    def ingest(self, texts):
        new = sources(*texts)
        take_in(self.store, new)
        for source in new:
            self.sources.setdefault(source.digest, source)

    @rule(span=spans, rules=st.none() | overlays)
    def request(self, span, rules):
        overlay = Overlay(rules, "rules.toml") if rules else None
        run = start(self.store, next(self.names), span, overlay)
        self.unfinished.append((run, overlay, list(self.sources.values())))

    @precondition(lambda self: self.unfinished)
    @rule(which=st.integers(0, 5))
    def complete(self, which):
        run, overlay, known = self.unfinished.pop(which % len(self.unfinished))
        issued = self.store.complete(run)
        if issued.id != run.id:
            known = list(self.sources.values())
        self.statements[run.name] = self.statement(issued)
        for day in run.span.days():
            fresh = Settlement(known, day, day, overlay).rows()
            self.due[day] = {(*row[:4], row.currency): Decimal(row.amount) for row in fresh if row.amount}

    @rule(span=spans, rules=st.none() | overlays)
    def run_twice(self, span, rules):
        for _ in range(2):
            self.request(span, rules)
            self.complete(len(self.unfinished) - 1)
        last = list(events_after(self.store.database))[-2:]
        assert [(it["type"]) for it in last] == ["run_end", "run_end"]
        assert last[-1]["totals"] == []

    @invariant()
    def every_entry_balances(self):
        for link in journal.links(self.store.database):
            record, sums = avro.decode(link.body, journal.ENTRY, journal.SEAL)[1], Counter()
            for postings in record.get("postings", ()):
                sums[postings["currency"]] += sum(postings["cents"])
            for leg in record.get("legs", ()):
                sums[leg["currency"]] += leg["cents"]
            assert not any(sums.values())

    @invariant()
    def postings_add_up_to_a_fresh_settlement_of_each_days_latest_run(self):
        posted = Counter()
        for it in events_after(self.store.database):
            if it["type"] == "posting":
                posted[it["account"], it["unit"], it["charge"], it["start"], it["currency"]] += Decimal(
                    it["change"]
                )
        due = {line: amount for lines in self.due.values() for line, amount in lines.items() if amount}
        assert {line: amount for line, amount in posted.items() if amount} == due

    @invariant()
    def an_issued_statement_never_changes(self):
        for name, issued in self.statements.items():
            assert self.statement(self.store.runs.issued(name)) == issued

    @invariant()
    def the_position_is_a_clean_pass(self):
        if len(self.sources) not in self.clean:
            self.clean[len(self.sources)] = list(Settlement(list(self.sources.values())).rows())
        assert list(View(self.store).rows(ALL_TIME)) == self.clean[len(self.sources)]

    def statement(self, run):
        return b"".join(csv_chunks(statement_lines(self.store, run)))


TestResettlement = Resettlement.TestCase
TestResettlement.settings = settings(max_examples=6, stateful_step_count=14)
