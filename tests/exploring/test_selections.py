"""Sums and first lines from blocks' totals, against plain sums and sorts of every line."""

import json
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from semsettle.app.deployments.embedded import Embedded
from semsettle.app.exploring import frames, ranking
from semsettle.app.exploring.ordering import Order
from semsettle.app.exploring.selections import SelectedLines, Selection
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import MONEY
from semsettle.gateway.reading import read_uploads
from semsettle.ledger.statements import Statement
from semsettle.ledger.stored_blocks import StoredBlocks
from semsettle.market.periods import Span
from semsettle.reports.export import LINE_NUMBERS
from semsettle.simulator.market import write_market
from tests.support.market import ingest, issue, read, take_in, withdrawal

DAYS = Span(date(2026, 6, 7), date(2026, 6, 9))
MIDDLE = Span(date(2026, 6, 8), date(2026, 6, 8))
SELECTIONS = [
    Selection(DAYS),
    Selection(DAYS, charges=frozenset(MONEY), currency="GBP"),
    Selection(MIDDLE, units=("GU_001", "WF_002", "nobody")),
    Selection(DAYS, status="pending", cause="no meter read"),
    Selection(DAYS, charges=frozenset({"CIMB"}), status="ok"),
]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """`later` has a day that no run had, and days with lines that are the same, changed, pending and sold."""
    files = write_market(tmp_path_factory.mktemp("in"), units=6, days=3, seed=2, first_day=DAYS.first)
    with Embedded(tmp_path_factory.mktemp("store")) as deployment:
        take_in(deployment, read_uploads([(file.name, file.read_bytes()) for file in files]).sources)
        issue(deployment, "first", Span(DAYS.first, MIDDLE.last))
        ingest(
            deployment,
            read("GU_001", "2026-06-08T10:00:00Z", 3),
            withdrawal("WF_002", "2026-06-08T11:00:00Z"),
            "unit,participant,kind,valid_from\nSU_003,BUYER,supplier,2026-06-08T12:00:00Z",
        )
        issue(deployment, "later", DAYS)
        yield deployment


def plainly(view, asked):
    rows = Statement(view.deployment.database, view.run).rows() if view.run else view.rows(DAYS)
    opens, closes = f"{date.fromordinal(asked.span.first.toordinal() - 1)}T23", f"{asked.span.last}T23"
    return [
        row
        for row in rows
        if opens <= row.start < closes
        and row.charge in asked.charges
        and row.unit in (asked.units or [row.unit])
        and row.account in (view.accounts or [row.account])
        and row.currency == (asked.currency or row.currency)
        and row.status == (asked.status or row.status)
        and asked.cause in row.note
        and (not asked.changed or Decimal(row.change or 0))
    ]


def cases(store):
    for run in (None, "first", "later"):
        for asked in (*SELECTIONS, *[Selection(DAYS, changed=True)] * bool(run)):
            yield View(store, run), asked
        yield View(store, run, ["PT_3"]), Selection(DAYS)


def test_a_selection_has_just_its_lines_and_their_sums(store):
    for view, asked in cases(store):
        selected, expected = SelectedLines(view, asked), plainly(view, asked)
        assert list(selected.lines()) == expected
        sums = Counter()
        for row in expected:
            for name, figure in (
                ("lines", 1),
                ("cents", row.amount),
                ("previous", getattr(row, "previous", 0)),
            ):
                sums[row.charge, row.status, name] += Decimal(figure or 0) * (1 if name == "lines" else 100)
        for parts in (*selected.totals(), *filter(None, [selected.sealed_totals()])):
            found = Counter()
            for part in parts:
                for name in ("lines", "cents", "previous"):
                    found[part.charge, part.status, name] += getattr(part, name)
            assert found == sums, (view.name, asked)


def test_the_rerun_has_every_sort_of_line(store):
    rows = plainly(View(store, "later"), Selection(DAYS))
    assert {row.status for row in rows} == {"ok", "estimated", "pending"}
    assert any(row.note.startswith("reversed") for row in rows)
    assert any(row.status == "pending" and row.previous for row in rows)


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("run", [None, "later"])
def test_the_first_lines_are_those_of_a_whole_sort(store, run, descending, monkeypatch):
    monkeypatch.setattr(ranking, "_BLOCKS_AT_ONCE", 1)
    selected = SelectedLines(View(store, run), Selection(DAYS, units=("GU_001", "WF_002", "SU_003")))
    rows = sorted(
        plainly(selected.view, selected.selection), key=lambda row: (*row[1:4], row[0]), reverse=descending
    )
    for column in selected.fields:
        value = Decimal if column in LINE_NUMBERS else str
        filled = (row for row in rows if getattr(row, column))
        expected = sorted(filled, key=lambda row: value(getattr(row, column)), reverse=descending)
        expected += (row for row in rows if not getattr(row, column))
        order = Order(column, descending, value is Decimal)
        assert ranking.first_lines(selected, order, 60) == expected[:60], column


def test_lines_in_their_own_order_read_only_the_first_blocks(store, monkeypatch):
    selected, places, results = SelectedLines(View(store), Selection(DAYS)), [], StoredBlocks.results
    expected = plainly(selected.view, selected.selection)
    monkeypatch.setattr(ranking, "_BLOCKS_AT_ONCE", 1)
    monkeypatch.setattr(
        StoredBlocks, "results", lambda self, some: places.extend(some) or results(self, some)
    )
    assert ranking.first_lines(selected, Order(), 20) == expected[:20]
    assert {unit for unit, _, _ in places} == {"GU_001"}


def test_a_sum_is_exact_beyond_sixty_four_bits():
    """An overlay's rate can be that large."""
    totals = json.dumps([["SND", 'a "b", 1, 2]', "EUR", "ok", "", 1, 5, -(10**25) - 1, 10**25 + 1]])
    outlines = frames.of_outlines([("GU_1", day, "short_notice", None, totals) for day in DAYS.days()])
    [part] = frames.totals_of([frames.parts_in(outlines.with_columns(same=False))]).by_unit
    assert (part.account, part.cents) == ('a "b", 1, 2]', -30_000_000_000_000_000_000_000_003)
