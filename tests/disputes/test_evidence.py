"""The workbook that is sent to the market operator."""

import pytest

from semsettle.app.bills.choices import By
from semsettle.app.disputes.desk import Desk
from semsettle.app.disputes.evidence import query_evidence, saved_evidence
from semsettle.app.runs.voiding import void
from semsettle.ledger.queries import Status
from tests.support.bills import AT_NOON, bill, queries, rows_on, save, workbook
from tests.support.market import FILES, NEXT_NOON, NOON, ingest, issue, withdrawal

FORMULA = '=HYPERLINK("x")'


@pytest.fixture
def desk(embedded):
    """GU_2's second line is pending."""
    ingest(embedded, *FILES)
    ingest(embedded, withdrawal("GU_2", NEXT_NOON))
    issue(embedded, "first")
    return Desk(embedded, "ann")


def test_the_cover_says_who_disputes_what_in_each_currency_and_what_was_not_checked(desk):
    text = bill(1200, 450, f"<r>x</r>,CIMB,{NOON},7", pounds=790)
    saved = save(desk.deployment, "first", text, file="/home/ann/=bill.csv").saved
    largest, second, pounds, _ = (it.id for it in queries(desk.deployment))
    desk.change([largest], Status.RAISED, "They will not like this", FORMULA)
    desk.change([second], Status.CLOSED)
    book = workbook(saved_evidence(desk, saved))
    assert book.active.title == book.sheetnames[0] == "Cover"
    cover = rows_on(book["Cover"])
    for row in (
        ("From", "PT_1, PT_2"),
        ("Prepared by", "ann"),
        ("Run", "first"),
        ("Days", "2024-01-10 to 2024-01-11"),
        ("Operator's statement", "=bill.csv"),
        ("Closed since", "1 line that differed. They are not counted as in dispute."),
        ("EUR", "CIMB", "GU_1", 1, 1000, 1200, 200),
        ("EUR", "Total", 1, 1000, 1200, 200),
        ("GBP", "Total", 1, 800, 790, -10),
        ("CIMB", "<r>x</r>", 1, 7, 7),
        (largest, "raised", FORMULA, "GU_1", "CIMB", AT_NOON, 200, "EUR"),
        (pounds, "open", "GU_2", "CIMB", AT_NOON, -10, "GBP"),
        ("GBP", "CIMB", "our line is pending", 1, 400),
    ):
        assert row in cover
    assert (
        "assumed, and may not be the operator's: that is so of CIMB"
        in dict(it for it in cover if len(it) == 2)["Our rules"]
    )
    cells = [cell for sheet in book if sheet.title != "Calculation" for row in sheet for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert not any("will not like" in str(cell.value) or "/home" in str(cell.value) for cell in cells)
    void(desk.deployment, "first", "ann")
    assert rows_on(workbook(saved_evidence(desk, saved))["Cover"])[2][0] == "VOID"


@pytest.mark.parametrize("by", [By.LINE, By.DAY])
def test_a_querys_evidence_has_its_workings_and_nothing_of_the_other_lines(desk, by):
    save(desk.deployment, "first", bill(1200, 450, pounds=790), by=by)
    query = desk.query(queries(desk.deployment)[0].id)
    book = workbook(query_evidence(desk, query))
    assert ("In dispute", "EUR 200.00 net, on 1 line") in rows_on(book["Cover"])
    assert query.id in book["Cover"]["A1"].value
    assert ("GU_1", "CIMB", AT_NOON, "CIMB = imbalance × PIMB = 10 × 100 = 1000 EUR") in book[
        "Workings"
    ].values
    everything = str([rows_on(sheet) for sheet in book])
    assert not any(other in everything for other in ("GU_2", "PT_2", NEXT_NOON, "2024, 1, 11, 12"))
    desk.change([query.id], Status.CLOSED)
    assert ("In dispute", "Nothing") in rows_on(workbook(query_evidence(desk, desk.query(query.id)))["Cover"])
