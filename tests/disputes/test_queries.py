"""A query's course. Each MWh of GU_1's first read is €100 of CIMB, and the first run has 10."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest
from sqlalchemy import delete, exc

from semsettle.app.bills.choices import By
from semsettle.app.deployments.archived import Archived
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.disputes import saving
from semsettle.app.disputes.desk import Desk
from semsettle.app.disputes.findings import Findings
from semsettle.app.runs.voiding import void
from semsettle.ledger import tables
from semsettle.ledger.queries import Status
from semsettle.market.errors import ConflictError, NotFoundError, SemsettleError, UnavailableError
from tests.formats.test_released_formats import HERE, restore
from tests.support.bills import bill, queries, save
from tests.support.market import FILES, NOON, ingest, issue, read, withdrawal

STRAY = "GU_1,CIMB,2024-01-10T15:00:00Z,70"
UNKNOWN_UNIT = f"GU_9,CIMB,{NOON},70"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with Embedded(folder := tmp_path_factory.mktemp("store")) as store:
        ingest(store, *FILES)
        issue(store, "first")
    return folder


@pytest.fixture
def store(original, tmp_path):
    with Embedded(shutil.copytree(original, tmp_path / "store")) as copy:
        yield copy


def rerun(store, name, mwh):
    ingest(store, withdrawal("GU_1", NOON) if mwh is None else read("GU_1", NOON, mwh))
    issue(store, name)


def only(store):
    [query] = queries(store)
    return query


def course(store):
    desk = Desk(store, "ann")
    return [(change.status, change.why) for change in desk.history(desk.query(only(store).id))]


def test_each_difference_is_a_query_largest_first_and_saved_again_it_is_the_same_one(store):
    text = bill(1200, None, STRAY, pounds=790)
    assert save(store, "first", text)[1:] == (4, 0, 0, 0)
    found = queries(store)
    assert [(it.verdict, it.account, it.difference, it.currency, it.status) for it in found] == [
        ("missing", "PT_1", "-500.00", "EUR", "open"),
        ("differing", "PT_1", "200.00", "EUR", "open"),
        ("unexpected", "PT_1", "70.00", "EUR", "open"),
        ("differing", "PT_2", "-10.00", "GBP", "open"),
    ]
    again = save(store, "first", text, by=By.PERIOD)
    assert (again.saved.title, *again[1:]) == ("january (version 2)", 0, 0, 0, 4)
    assert [it.id for it in queries(store)] == [it.id for it in found]
    assert [it.difference for it in queries(store, account="PT_2")] == ["-10.00"]
    assert [it.difference for it in queries(store, first=date(2024, 1, 11), charges=("cimb",))] == ["-500.00"]


def test_a_saved_reconciliation_keeps_its_file_choices_and_lines(store):
    text = bill(-1200, -500, "GU_1,VAT,2024-01-10,-5", pounds=None)
    choices = {"flip_signs": True, "tolerance": Decimal("0.02"), "last": date(2024, 1, 11), "charges": ()}
    save(store, "first", text, file="/home/ann/bill.csv", accounts=["PT_1"], **choices)
    desk = Desk(store, "bob")
    saved = desk.one_saved("january")
    file, content = desk.file(saved, 1)
    assert (saved.author, file.name, content.decode()) == ("ann", "bill.csv", text)
    findings = desk.findings(saved)
    assert choices.items() <= vars(findings.matching).items()
    assert [(it.verdict, it.theirs) for it in findings.comparisons] == [
        ("differing", "1200.00"),
        ("unchecked", "5.00"),
        ("matched", "500.00"),
    ]
    assert only(store).difference == "200.00"


def a_query_is_worked_closed_by_a_rerun_and_reopened_by_its_void(store):
    save(store, "first", bill(1200))
    desk = Desk(store, "bob")
    desk.change([only(store).id.lower()], Status.RAISED, "Sent\r\ntoday", "SEMO-1")
    desk.change([only(store).id], None, "Sent\ntoday")
    rerun(store, "second", 12)
    assert (only(store).status, only(store).reference, only(store).ours) == ("closed", "SEMO-1", "1200.00")
    void(store, "second", "bob")
    assert [(it.author, it.status, it.note or it.why) for it in desk.history(desk.query(only(store).id))] == [
        ("ann", "open", "run first differs from the bill saved as january"),
        ("bob", "raised", "Sent\ntoday"),
        ("semsettle", "closed", "run second agrees with the bill saved as january"),
        ("semsettle", "open", "run second was voided, and run first differs from the bill saved as january"),
    ]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: desk.change([only(store).id], note=f"note {n}"), range(4)))
    assert [it.number for it in desk.history(desk.query(only(store).id))] == list(range(1, 9))
    assert desk.file(desk.one_saved("january"), 1)[1].decode() == bill(1200)
    for table in (tables.query_changes, tables.queries, tables.reconciliations, tables.bill_files):
        with pytest.raises(exc.DBAPIError, match="append only"), store.database.reading() as connection:
            try:
                connection.execute(delete(table))
            finally:
                connection.rollback()


def test_a_query_is_worked_closed_by_a_rerun_and_reopened_by_its_void(store):
    a_query_is_worked_closed_by_a_rerun_and_reopened_by_its_void(store)


@pytest.mark.cluster
def test_the_same_on_a_cluster(cluster):
    ingest(cluster, *FILES)
    issue(cluster, "first")
    a_query_is_worked_closed_by_a_rerun_and_reopened_by_its_void(cluster)


def test_runs_that_nobody_looked_between_are_each_taken_in_at_their_own_time(store):
    save(store, "first", bill(1200))
    for name, mwh in (("second", 12), ("third", 13), ("fourth", None)):
        rerun(store, name, mwh)
    for name in ("fourth", "third", "second", "first"):
        void(store, name, "ann")
    statuses = [status for status, _ in course(store)]
    assert statuses == ["open", "closed", "open", "open", "open", "closed", "open", "open"]
    assert course(store)[-1][1] == "run first was voided, and no run covers this day"
    desk = Desk(store, "ann")
    assert desk.history(desk.query(only(store).id))[1].time == store.runs.named("second").issued


def test_a_later_bill_closes_it_and_another_reopens_it(store):
    save(store, "first", bill(1200))
    assert save(store, "first", bill(1000.01), "revised", tolerance=Decimal("0.01"))[1:] == (0, 1, 0, 0)
    assert save(store, "first", bill(900), "again")[1:] == (0, 0, 1, 0)
    assert course(store)[1:] == [
        ("closed", "run first agrees with the bill saved as revised, to within 0.01"),
        ("open", "run first differs from the bill saved as again"),
    ]
    rerun(store, "second", 12)
    assert (only(store).status, only(store).difference) == ("open", "-300.00")


def test_an_old_bill_that_agrees_only_with_an_old_run_closes_nothing(store):
    rerun(store, "second", 12)
    save(store, "second", bill(1000))
    save(store, "first", bill(1000), "old")
    assert (only(store).status, only(store).run) == ("open", "second")


def test_a_difference_that_a_later_run_has_already_mended_is_closed_from_the_start(store):
    rerun(store, "second", 12)
    assert save(store, "first", bill(1200))[1:] == (1, 1, 0, 0)
    assert only(store).why.endswith("since then, run second agrees with the bill saved as january")


def test_one_closed_by_hand_stays_so_until_a_side_moves(store):
    save(store, "first", bill(1200))
    Desk(store, "ann").change([only(store).id], Status.CLOSED)
    save(store, "first", bill(1200), "again")
    issue(store, "second")
    assert only(store).status == "closed"
    rerun(store, "third", 11)
    assert (only(store).status, only(store).difference) == ("open", "100.00")


@pytest.mark.parametrize("theirs", [0, 1000])
def test_an_unchecked_line_never_closes_one(store, theirs):
    save(store, "first", bill(1200))
    rerun(store, "pending", None)
    save(store, "pending", bill(None), "without the line")
    save(store, "pending", bill(theirs), "revised")
    assert (only(store).status, only(store).verdict, only(store).difference) == ("open", "unchecked", "")
    rerun(store, "third", 12)
    assert (only(store).status, only(store).theirs) == ("open", f"{theirs}.00")
    save(store, "pending", bill(1200), "against the old run")
    assert only(store).status == "open"


@pytest.mark.parametrize("line", [STRAY, UNKNOWN_UNIT])
def test_an_unexpected_line_closes_when_a_bill_that_would_have_it_drops_it(store, line):
    save(store, "first", bill(1000, 500, line, pounds=None), accounts=["PT_1"])
    stray = only(store).id
    save(store, "first", bill(None, None), "the other account's", accounts=["PT_2"])
    save(store, "first", bill(), "another unit's", units=("GU_2",))
    save(store, "first", bill(), "another day's", first=date(2024, 1, 11))
    save(store, "first", bill(None, 500), "another day's, with no scope")
    save(store, "first", bill(None, None), "the other account's, with no scope")
    assert Desk(store, "ann").query(stray).latest.number == 1
    save(store, "first", bill(), "revised")
    assert {it.status for it in queries(store)} == {"closed"}


def test_a_query_for_an_unknown_unit_is_the_same_one_once_the_unit_is_registered(store):
    save(store, "first", bill(1000, 500, UNKNOWN_UNIT))
    ingest(store, "unit,participant,kind,valid_from\nGU_9,PT_1,interconnector,2020-01-01")
    issue(store, "second")
    assert save(store, "second", bill(1000, 500, UNKNOWN_UNIT))[1:] == (0, 0, 0, 1)


def test_a_bill_of_lines_answers_a_query_for_a_day_but_daily_totals_answer_none_for_a_line(store):
    save(store, "first", bill(1200), by=By.DAY)
    assert (only(store).by, only(store).start) == ("day", "2024-01-10T00:00:00Z")
    save(store, "first", bill(930, 500, STRAY), "lines")
    save(store, "first", bill(), "totals", by=By.DAY)
    assert [(it.by, it.difference, it.status) for it in queries(store)] == [
        ("line", "-70.00", "open"),
        ("line", "70.00", "open"),
        ("day", "0.00", "closed"),
    ]


def test_a_total_for_a_day_on_which_the_unit_was_sold_is_shown_to_neither_account(store):
    one = "2024-01-10T13:00:00Z"
    sale = "unit,participant,kind,valid_from\nGU_1,PT_2,interconnector,2024-01-10T12:30:00Z"
    traded = f"unit,start,traded_mwh\nGU_1,{one},0"
    ingest(store, sale, read("GU_1", one, 3), f"start,price\n{one},100", traded)
    issue(store, "second")
    save(store, "second", bill(1400), by=By.DAY)
    assert (only(store).account, only(store).ours, only(store).difference) == ("", "1300.00", "100.00")
    with pytest.raises(NotFoundError):
        Desk(store, "seller", ("PT_1",)).query(only(store).id)


def test_what_is_refused_stores_nothing(store, monkeypatch):
    save(store, "first", bill(1200))
    desk, id = Desk(store, "ann"), only(store).id
    for error, cause, attempt in (
        (NotFoundError, "no query 'Q-1'", lambda: desk.change([id, "Q-1"], Status.RAISED)),
        (SemsettleError, "give a status", lambda: desk.change([id], note=" ")),
        (SemsettleError, "control characters", lambda: desk.change([id], note="a\0b")),
        (SemsettleError, "at most 200", lambda: desk.change([id], reference="x" * 201)),
        (SemsettleError, "needs a name", lambda: save(store, "first", bill(1), "a\nb")),
    ):
        with pytest.raises(error, match=cause):
            attempt()
    issue(store, "oops")
    void(store, "oops", "ann")
    with pytest.raises(ConflictError, match="run oops is void"):
        save(store, "oops", bill(1))
    monkeypatch.setattr(saving, "MOST_QUERIES", 1)
    with pytest.raises(SemsettleError, match="2 differences are too many"):
        save(store, "first", bill(1, 1))
    assert (only(store).status, only(store).theirs, len(Desk(store, "ann").saved)) == ("open", "1200.00", 1)


def test_a_read_only_store_shows_its_queries_up_to_date_and_takes_no_change(store, tmp_path):
    save(store, "first", bill(1200))
    rerun(store, "second", 12)
    with Archived(tmp_path / "store") as archive:
        assert only(archive).status == "closed"
        with pytest.raises(UnavailableError, match="read-only"):
            Desk(archive, "ann").change([only(archive).id], note="lost")


def test_a_store_of_the_first_release_takes_queries(tmp_path):
    """Its second run has 12 MWh."""
    restore(HERE / "store-1", tmp_path)
    with Embedded(tmp_path) as store:
        assert queries(store) == []
        save(store, "second", bill(1300))
        assert (only(store).status, only(store).difference) == ("open", "100.00")
        rerun(store, "third", 13)
        assert only(store).status == "closed"


def test_a_reconciliation_saved_in_the_first_format_is_read_whole():
    text = (HERE / "reconciliation-1.json").read_text()
    found = Findings.loaded(text, lines := (HERE / "reconciliation-1.parquet").read_bytes())
    assert (found.run, found.matching.last, found.files) == ("first", date(2024, 1, 11), ["bill.csv"])
    assert [it[:9] for it in found.differences] == [
        ("differing", "PT_1", "GU_1", "CIMB", NOON, "1000.00", "1200.00", "200.00", "EUR")
    ]
    with pytest.raises(SemsettleError, match="format 2 needs a later semsettle"):
        Findings.loaded(text.replace('"format": 1', '"format": 2'), lines)
