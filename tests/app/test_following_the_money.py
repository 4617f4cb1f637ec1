"""explain, diff, whatif and reconcile, on the market of tests/support/market.py."""

import io
from decimal import Decimal

import openpyxl
import pytest

from semsettle.app.audit.comparing import Difference, WhatIf
from semsettle.app.audit.explanations import Explainer
from semsettle.app.bills.choices import Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.disputes.desk import Desk
from semsettle.app.disputes.evidence import evidence_pack
from semsettle.app.disputes.findings import Findings
from semsettle.app.queries.views import View
from semsettle.app.settling import Overlay
from semsettle.gateway.bills.reading import read_bill
from semsettle.ledger.billing import events_after
from semsettle.market.errors import NotFoundError
from semsettle.reports.export import write_xlsx
from tests.support.bills import AT_NOON
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, ingest, issue, read, withdrawal
from tests.support.times import instant

DEARER = "[[imbalance.dog]]\nfrom = 2024-01-01\nvalue = 0.5\ncitation = 'Our reading'"


@pytest.fixture
def store(embedded):
    ingest(embedded, *FILES)
    issue(embedded, "first")
    ingest(embedded, read("GU_1", NOON, 12))
    issue(embedded, "second")
    return embedded


def explain(store, run, charge="CIMB", unit="GU_1", accounts=None):
    return Explainer(View(store, run, accounts)).explain(unit, charge, instant(NOON))


def causes(store, before, after):
    difference = Difference(View(store, before), View(store, after))
    return {it.charge: (it.change, it.causes) for it in map(difference.with_causes, difference.moves())}


def test_each_run_is_explained_with_the_version_of_the_fact_that_it_used(store):
    for run, values, version, source in (
        ("first", "=10", "1", "file8.csv"),
        ("second", "=12", "2", "file1.csv"),
    ):
        fact = next(it for it in explain(store, run).record()["facts"] if it["fact"] == "meter_read")
        assert (fact["values"], fact["version"], fact["source"], fact["row"]) == (
            f"metered_mwh{values}",
            version,
            source,
            "2",
        )


def test_an_explanation_has_the_branch_the_numbers_and_each_parameters_basis(store):
    why = explain(store, None, "CUNIMB")
    assert why.branch == "Over-generation, beyond the tolerance"
    assert why.steps[-1] == (
        "CUNIMB = −factor × (|beyond| × |PIMB| + offer_terms) = −0.2 × (|1.5| × |100| + 0) = -30 EUR"
    )
    assert ("imbalance.dog", "0.20", "1990-01-01", "assumed") in [row[:4] for row in why.rules().rows]
    assert why.caveat == ""


def test_a_line_in_pounds_shows_its_rate(store):
    assert explain(store, "first", unit="GU_2").steps[-1] == "pounds = CIMB × eur_gbp = 1000 × 0.8 = 800 GBP"


def test_a_line_left_out_for_being_zero_can_still_be_explained(store):
    why = explain(store, "first", "CUNIMB")
    assert (why.line, why.branch) == (None, "Over-generation, inside the tolerance")


@pytest.mark.parametrize("options", [{"unit": "GU_9"}, {"charge": "SND"}, {"accounts": ["PT_2"]}])
def test_a_line_that_does_not_exist_or_is_anothers_is_not_found(store, options):
    with pytest.raises(NotFoundError, match="has no"):
        explain(store, "first", **options)


def test_diff_names_the_revised_fact(store):
    cause = f"meter_read start={NOON}: metered_mwh=10 → metered_mwh=12 (version 2, file1.csv row 2)"
    assert causes(store, "first", "second") == {"CIMB": ("200.00", cause), "CUNIMB": ("-30.00", cause)}


def test_diff_names_the_changed_parameter(store):
    issue(store, "third", rules=DEARER)
    assert causes(store, "second", "third") == {
        "CUNIMB": ("-45.00", "imbalance.dog: 0.20 → 0.5 (Our reading)")
    }


def test_diff_names_the_withdrawn_fact(store):
    ingest(store, withdrawal("GU_1", NOON, "traded_mwh"))
    issue(store, "third")
    cause = f"traded_quantity start={NOON} is withdrawn (file1.csv row 2), and was traded_mwh=0"
    assert causes(store, "second", "third") == {"CIMB": ("-1200.00", cause)}


def test_diff_names_the_fact_that_took_a_line_away_without_being_part_of_it(embedded):
    header = "unit,issued,effective,parameter,value,reason"
    fall = f"GU_1,2024-01-01,2024-01-02,availability,400,\nGU_1,{NOON},{NOON},availability,300,forced"
    ingest(embedded, FILES[0].replace("interconnector", "thermal"), f"{header}\n{fall}")
    issue(embedded, "first")
    ingest(embedded, f"{header}\nGU_1,2024-01-08,2024-01-09,availability,300,scheduled")
    issue(embedded, "second")
    change, cause = causes(embedded, "first", "second")["SND"]
    assert (change, "effective=2024-01-09T00:00:00Z" in cause, "is new" in cause) == ("7000.00", True, True)


def test_whatif_shows_what_other_rules_and_facts_would_move_and_stores_nothing(store):
    before = (store.cut(), list(events_after(store.database)))
    rows = WhatIf(
        View(store, "second"), sources(read("GU_1", NEXT_NOON, "10.4")), Overlay(DEARER, "ours.toml")
    ).rows()
    assert [
        (it.charge, it.start, it.previous, it.amount) for it in rows if it.change not in ("", "0.00")
    ] == [
        ("CIMB", NEXT_NOON, "500.00", "520.00"),
        ("CUNIMB", NOON, "-30.00", "-75.00"),
    ]
    assert (store.cut(), list(events_after(store.database))) == before


THEIRS = f"""unit,charge,start,amount
GU_1,CIMB,{NOON},1000
GU_1,cimb,2024-01-11 12:00,500.004
GU_2,CIMB,{NOON},800.01
GU_2,CIMB,{NEXT_NOON},400.00
=GU_9,CIMB,{NOON},-75.50
"""


def reconcile(store, text=THEIRS, **options):
    return Reconciliation(
        View(store, "second"), read_bill([("theirs.csv", text.encode())]), Matching(**options)
    )


def test_reconcile_puts_the_largest_difference_first(store):
    assert [(it.verdict, it.unit, it.charge, it.difference) for it in reconcile(store).comparisons] == [
        ("differing", "GU_1", "CIMB", "-200.00"),
        ("unexpected", "=GU_9", "CIMB", "-75.50"),
        ("missing", "GU_1", "CUNIMB", "30.00"),
        ("differing", "GU_2", "CIMB", "0.01"),
        ("matched", "GU_1", "CIMB", "0.004"),
        ("matched", "GU_2", "CIMB", "0.00"),
    ]
    assert len(reconcile(store, tolerance=Decimal(30)).differences) == 2


def test_their_amount_never_matches_a_line_of_ours_that_is_pending(store):
    ingest(store, withdrawal("GU_1", NOON))
    issue(store, "third")
    statement = ("theirs.csv", f"unit,charge,start,amount\nGU_1,CIMB,{NOON},0".encode())
    found = Reconciliation(View(store, "third"), read_bill([statement])).unmatched
    assert ("unchecked", "", "pending") in [(it.verdict, it.difference, it.status) for it in found]


def test_the_evidence_pack_has_each_differences_workings_and_inputs(store):
    stream = io.BytesIO()
    write_xlsx(evidence_pack(Desk(store, "analyst"), Findings.of(reconcile(store))), stream)
    book = openpyxl.load_workbook(stream)
    assert book.sheetnames == [
        "Cover",
        "Differences",
        "Summary",
        "Workings",
        "Inputs",
        "Parameters",
        "About",
        "Calculation",
    ]
    assert (book["Differences"]["C3"].value, book["Differences"]["C3"].data_type) == ("=GU_9", "s")
    assert ("GU_1", "CIMB", AT_NOON, "CIMB = imbalance × PIMB = 12 × 100 = 1200 EUR") in book[
        "Workings"
    ].values
    assert ("meter_read", "metered_mwh=12", "file1.csv", 2) in [
        (row[3], row[5], row[8], row[9]) for row in book["Inputs"].values
    ]
