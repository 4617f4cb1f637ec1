"""The market is that of `tests.support.market`: 10 MWh at 100 and then 50, with pounds at 0.8."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import ROUND_DOWN, Decimal, Inexact, localcontext
from threading import Barrier

import pandas as pd
import polars as pl
import pytest

import semsettle
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.runs.statements import statement_lines
from semsettle.app.runs.voiding import void
from tests.support.market import FILES, NEXT_NOON, NOON

MARKET = [pl.read_csv(text.strip().encode()) for text in FILES]
REVISED = pd.DataFrame({"unit": ["GU_1"], "start": [NOON], "metered_mwh": [10.1]})
AT_NOON = datetime(2024, 1, 10, 12, tzinfo=UTC)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("python") / "store"


@pytest.fixture(scope="module")
def store(folder):
    with semsettle.open_store(folder) as store:
        store.ingest(MARKET)
        store.run("first", "2024-01-10", "11/01/2024")
        store.ingest({"revised": REVISED})
        store.run("second", first_day=date(2024, 1, 10), last_day=date(2024, 1, 11))
        yield store


def amounts(lines):
    return [line.amount for line in lines if line.charge == "CIMB"]


def test_a_store_from_its_first_delivery_to_a_void_run(tmp_path):
    with (
        semsettle.open_store(str(tmp_path)) as store,
        localcontext(prec=2, rounding=ROUND_DOWN, traps=[Inexact]),
    ):
        foreseen = store.ingest(MARKET, dry_run=True)
        assert (foreseen.id, store.lines()) == (None, [])
        receipt = store.ingest(MARKET)
        assert (receipt.id, receipt.new, receipt.changed) == (1, 22, 0)
        assert receipt.moved == foreseen.moved
        assert [(row.account, row.change) for row in receipt.moved] == [("PT_1", 1500), ("PT_2", 1200)]
        with pytest.warns(UserWarning, match="frame 1 is already in the log") as said:
            again = store.ingest(MARKET[-1])
        assert (again.new, again.same, again.moved) == (0, 4, ())
        assert said[0].filename == __file__
        with pytest.warns(UserWarning, match="mostly pending or empty"):
            run = store.run("week", week="2024-01-10")
        assert (run.first_day, run.last_day, run.pending) == (date(2024, 1, 7), date(2024, 1, 13), 0)
        assert (run.posted, run.lines) == ({"EUR": 1500, "GBP": 1200}, len(store.lines(run)))
        with Embedded(tmp_path) as deployment:
            void(deployment, "week", "analyst")
        with pytest.warns(UserWarning, match="run week is void"):
            assert amounts(store.statement(run)) == [1000, 500, 800, 400]
    with pytest.raises(semsettle.SemsettleError, match="closed"):
        store.lines()


def test_an_outranked_frame_is_warned_of_refused_if_strict_and_counts_if_it_supersedes(tmp_path):
    old = REVISED.assign(recorded=pd.Timestamp("2024-01-12"))
    with semsettle.open_store(tmp_path) as store:
        store.ingest(MARKET)
        with pytest.raises(semsettle.SemsettleError, match="strict"):
            store.ingest(old, strict=True)
        with pytest.warns(UserWarning, match="supersede"):
            assert store.ingest(old).outranked == 1
        with pytest.warns(UserWarning, match="already in the log"):
            store.ingest(old, supersede=True)
        assert amounts(store.lines(unit="GU_1")) == [1010, 500]


def test_pending_lines_are_warned_of_and_refuse_a_strict_run(tmp_path):
    with semsettle.open_store(tmp_path) as store, pytest.warns(UserWarning, match="run lax has .* pending"):
        store.ingest([*MARKET[:-1], MARKET[-1].head(3)])
        with pytest.raises(semsettle.SemsettleError, match="run exact was not issued"):
            store.run("exact", "2024-01-10", "2024-01-11", strict=True)
        assert store.run("lax", "2024-01-10", "2024-01-11").pending > 0


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({}, [1010, 500, 800, 400]),
        ({"run": "first", "unit": "GU_1"}, [1000, 500]),
        ({"unit": {"GU_2", "GU_1"}, "first_day": "2024-01-11"}, [500, 400]),
        ({"account": ["PT_2"], "charge": ("cimb", "CUNIMB"), "last_day": "2024-01-10"}, [800]),
        ({"charge": "DQ"}, []),
    ],
)
def test_lines_are_narrowed_by_one_name_or_several(store, asked, expected):
    assert amounts(store.lines(**asked)) == expected


def test_a_statement_is_the_commands_with_its_changes(store, folder):
    [first, _] = store.statement("second", account="PT_1", charge="CIMB")
    assert (first.start, first.amount, first.previous, first.change) == (AT_NOON, 1010, 1000, 10)
    frame = semsettle.to_frame(store.statement("second"))
    with Embedded(folder) as deployment:
        table = statement_lines(deployment, deployment.runs.issued("second"))
        texts = frame.with_columns(pl.col("start").dt.strftime("%FT%TZ")).cast(pl.String).fill_null("")
        assert (tuple(frame.columns), texts.rows()) == (tuple(table.columns), list(map(tuple, table.rows)))
    with pytest.warns(UserWarning, match="no unit named 'gu_1'.*did you mean GU_1"):
        assert semsettle.to_frame(store.statement("second", unit="gu_1")).schema == frame.schema


@pytest.mark.parametrize("start", [NOON, AT_NOON, "10/01/2024 12:00", pd.Timestamp(NOON).tz_convert("CET")])
def test_an_explanation_cites_the_frame_and_the_version_that_lost(store, start):
    why = store.explain("GU_1", "cimb", start)
    assert why.line.amount == 1010
    assert why.workings[-1].endswith("1010.00 EUR")
    assert [(fact.source, fact.row) for fact in why.facts if fact.kind == "meter_read"] == [("revised", 2)]
    assert [(fact.source, fact.version) for fact in why.lost] == [("frame 8", 1)]
    assert store.explain("GU_1", "CIMB", start, run="first").line.amount == 1000


def test_a_bill_is_a_frame_or_a_file(store, tmp_path):
    bill = pd.DataFrame(
        {"unit": "GU_1", "charge": "CIMB", "start": [NOON, NEXT_NOON], "amount": [1010.1, 500]}
    )
    bill.to_csv(tmp_path / "bill.csv", index=False)
    found = store.reconcile("second", bill, unit="GU_1")
    assert found == store.reconcile("second", tmp_path / "bill.csv", account="PT_1")
    [line] = found.differences
    assert (found.all_clear, found.matched, line.verdict, line.start) == (False, 1, "differing", AT_NOON)
    assert (line.ours, line.theirs, line.difference) == (1010, Decimal("1010.10"), Decimal("0.10"))
    flipped = bill.assign(amount=-bill.amount)
    assert store.reconcile("second", flipped, unit="GU_1", by="day", flip_signs=True, tolerance=0.1).all_clear
    assert [line.verdict for line in store.reconcile("second", bill).differences][:2] == ["missing"] * 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda store: store.run("first", "2024-01-10", "2024-01-11"), "first"),
        (lambda store: store.run("third", "2024-01-10"), "give both"),
        (lambda store: store.statement("secnd"), "did you mean second"),
        (lambda store: store.statement(None), "name an issued run"),
        (lambda store: store.lines(account="pt_1"), "did you mean PT_1"),
        (lambda store: store.lines(charge=["CIMB", "CIMBB"]), "CIMBB"),
        (lambda store: store.lines(unit=[]), "`unit` is empty"),
        (lambda store: store.explain("GU_1", "CIMB", "noon"), "not a date or time"),
        (lambda store: store.reconcile("first", REVISED), "frame 1, row 1: .* lacks a bill's"),
        (lambda store: store.reconcile("first", REVISED, by="week"), "line, period or day"),
        (lambda store: store.reconcile("first", REVISED, tolerance=-1), "takes an amount"),
        (lambda store: store.ingest([MARKET[2].head(1), REVISED.assign(start="soon")]), "frame 2, row 2"),
        (lambda store: semsettle.to_frame(["line"]), "takes lines, not str"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(store, call, cause):
    with pytest.raises(semsettle.SemsettleError, match=cause):
        call(store)


def test_a_path_that_holds_no_store_is_warned_of_or_refused(tmp_path):
    with semsettle.open_store(tmp_path / "new") as store, pytest.warns(UserWarning, match="was no store"):
        assert store.lines() == []
    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "file" / "store"):
        with pytest.raises(semsettle.SemsettleError, match="file"):
            semsettle.open_store(path)


def test_threads_may_start_stores_at_the_same_moment(tmp_path):
    together = Barrier(4)

    def started(name):
        together.wait()
        with semsettle.open_store(tmp_path / name) as store:
            return store.ingest(MARKET[0], dry_run=True).new

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(started, "abcc")) == [2] * 4
