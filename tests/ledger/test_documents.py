"""Settlement documents of the tiny market, in which PT_1 earns €1,500 and PT_2 £1,200."""

import csv
import io
import json
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from semsettle.app.queries import listings
from semsettle.app.queries.paging import Paging
from semsettle.app.queries.permissions import Permissions
from semsettle.app.runs.document_files import as_json, as_record, flat_table, headline, sheets
from semsettle.app.runs.documents import document_of
from semsettle.app.runs.voiding import void
from semsettle.ledger.tokens import Role, Token
from semsettle.market.periods import Span
from semsettle.reports.export import csv_chunks, write_xlsx
from semsettle.simulator.market import write_market
from tests.support.commands import semsettle
from tests.support.market import FILES, NOON, ingest, issue, read, withdrawal


@pytest.fixture
def store(embedded):
    ingest(embedded, *FILES)
    issue(embedded, "initial")
    return embedded


def document(deployment, name, account="PT_1", issued="2024-01-12T09:00:00Z"):
    return document_of(deployment, replace(deployment.runs.issued(name), issued=issued), account)


def test_a_rerun_headlines_the_change_and_not_the_total(store):
    """Reading 8 MWh for 10 takes 200 off CIMB, and adds (2 − 0.5) × 100 × 0.2 of CUNIMB."""
    assert headline(document(store, "initial")) == [
        "EUR 1,500.00 is due from the market operator to PT_1 by 2024-01-25."
    ]
    ingest(store, read("GU_1", NOON, 8))
    issue(store, "rerun")
    rerun = document(store, "rerun", issued="2024-05-13T09:00:00Z")
    assert headline(rerun) == ["EUR 230.00 is due from PT_1 to the market operator by 2024-05-16."]
    assert [(row.charge, row.previous, row.current, row.change) for row in rerun.charges] == [
        ("CIMB", "1500.00", "1300.00", "-200.00"),
        ("CUNIMB", "0.00", "-30.00", "-30.00"),
    ]
    assert (rerun.number, rerun.earlier) == ("SD-000002-PT_1", ["initial"])
    assert headline(document(store, "rerun", "PT_2")) == ["Nothing is due in GBP."]


@pytest.mark.parametrize(
    ("issued", "dated", "pay_by"),
    [
        ("2024-03-26T23:30:00Z", date(2024, 3, 26), date(2024, 4, 3)),
        ("2024-04-02T23:30:00Z", date(2024, 4, 3), date(2024, 4, 9)),
        ("2024-10-23T23:30:00Z", date(2024, 10, 24), date(2024, 10, 31)),
        ("2024-10-29T23:30:00Z", date(2024, 10, 29), date(2024, 11, 4)),
    ],
)
def test_the_day_of_issue_is_irelands_on_either_side_of_a_clock_change(store, issued, dated, pay_by):
    made = document(store, "initial", issued=issued)
    assert (made.dated, made.due[0].pay_by) == (dated, pay_by)


def test_each_currency_is_due_apart(store):
    ingest(
        store,
        "unit,participant,kind,valid_from,jurisdiction,capacity_mw\nGU_1,PT_2,interconnector,2020-01-01,ROI,100",
    )
    ingest(store, read("GU_2", NOON, 8))
    issue(store, "moved")
    assert headline(document(store, "moved", "PT_2")) == [
        "EUR 1,500.00 is due from the market operator to PT_2 by 2024-01-25.",
        "GBP 184.00 is due from PT_2 to the market operator by 2024-01-24.",
    ]
    assert headline(document(store, "moved")) == [
        "EUR 1,500.00 is due from PT_1 to the market operator by 2024-01-24."
    ]


def test_it_says_what_it_leaves_out_and_rests_on(store):
    ingest(store, withdrawal("GU_1", NOON))
    issue(store, "gap", rules="[[calendar.pay_operator_working_days]]\nfrom = 2024-01-01\nvalue = 1")
    made = document(store, "gap")
    assert headline(made) == [
        "EUR 1,000.00 is due from PT_1 to the market operator by 2024-01-22.",
        "This is incomplete. Pending lines that it leaves out: 2.",
    ]
    said = " ".join(made.notes)
    for words in ("not the market operator's invoice", "no meter read", "assumed rules", "no VAT", "overlay"):
        assert words in said
    assert "Pending" not in " ".join(document(store, "gap", "PT_2").notes)


def test_nothing_later_changes_it_but_a_void(store):
    before = as_record(document(store, "initial"))
    ingest(store, read("GU_1", NOON, 8), "parameter,from,value\ncalendar.document_working_days,2020-01-01,9")
    issue(store, "rerun")
    assert as_record(document(store, "initial")) == before
    for name in ("rerun", "initial"):
        void(store, name, "analyst")
    voided = document(store, "initial")
    assert {key for key, value in as_record(voided).items() if value != before[key]} == {
        *("state", "headline", "voided")
    }
    assert headline(voided)[0].startswith("VOID: nothing is due")
    assert {row[1] for row in flat_table(voided).rows} == {"void"}
    assert all(sheet.title.startswith("VOID") for sheet in sheets(voided))


def test_its_figures_add_up_to_the_postings_of_its_account(embedded, tmp_path):
    both = Span(date(2012, 1, 10), date(2012, 1, 11))
    write_market(tmp_path / "input", units=8, days=2, seed=3, first_day=both.first, published=False)
    ingest(embedded, *(file.read_text() for file in sorted((tmp_path / "input").glob("*.csv"))))
    issue(embedded, "first", Span(both.first, both.first))
    ingest(embedded, read("GU_001", "2012-01-10T12:00:00Z", 1))
    issue(embedded, "second", both)
    reader = Permissions(embedded, Token("billing", Role.VIEWER, (), "", None), None)
    posted = Counter()
    for event in listings.billing_page(reader, Paging(None, 10**6)).items:
        if event["type"] == "posting":
            posted[event["run"], event["account"], event["currency"], event["charge"]] += Decimal(
                event["change"]
            )
    shown = Counter()
    for name, account in {key[:2] for key in posted}:
        made = document(embedded, name, account)
        for row in csv.DictReader(io.StringIO(b"".join(csv_chunks(flat_table(made))).decode())):
            if row["row"] == "charge":
                assert Decimal(row["current"]) - Decimal(row["previous"]) == Decimal(row["change"])
                shown[name, account, row["currency"], row["charge"]] += Decimal(row["change"])
        for due in made.due:
            net = sum(cents for key, cents in posted.items() if key[:3] == (name, account, due.currency))
            assert Decimal(due.amount) * (-1 if due.payer == account else 1) == net
    assert shown == posted
    assert len(posted) > 10


def test_an_accounts_name_stays_text_in_the_workbook(embedded):
    ingest(embedded, FILES[0].replace("PT_1", "=1+1"), *FILES[1:])
    issue(embedded, "initial")
    write_xlsx(sheets(document(embedded, "initial", "=1+1")), file := io.BytesIO())
    cover, due, charges = openpyxl.load_workbook(file)
    assert cover["B2"].value == "EUR 1,500.00 is due from the market operator to =1+1 by 2024-01-25."
    assert [(cell.value, cell.data_type) for cell in due[2][1:4]] == [
        *((1500, "n"), ("the market operator", "s"), ("=1+1", "s"))
    ]
    assert [cell.value for cell in charges[3][1:6]] == ["TOTAL", None, 0, 1500, 1500]


def test_the_command_prints_it(store, tmp_path):
    command = ("--data", tmp_path / "store", "document", "initial", "--account")
    text = semsettle(*command, "PT_2").stdout.decode()
    assert text.startswith(
        "Settlement document SD-000001-PT_2\n\nGBP 1,200.00 is due from the market operator"
    )
    printed = semsettle(*command, "PT_2", "--format", "json").stdout
    assert printed == as_json(document_of(store, store.runs.issued("initial"), "PT_2"))
    assert json.loads(printed)["due"][0]["amount"] == "1200.00"
    assert b"PT_3" in semsettle(*command, "PT_3", expect=2).stderr
