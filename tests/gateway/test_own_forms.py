from decimal import Decimal

import pytest

from semsettle.gateway import limits
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.templates import template
from semsettle.market import checks, kinds
from tests.gateway.readings import METERS, at, facts, facts_in, read, refusals
from tests.gateway.samples import SAMPLES


def test_a_meter_read_keeps_its_exact_digits_and_is_not_from_semo():
    [source] = read(METERS + "GU_1,2024-01-15T09:00:00Z,0.100000000000000000001").sources
    assert facts([source]) == [
        ("GU_1", at("2024-01-15T09:00"), Decimal("0.100000000000000000001"), 30, False)
    ]


@pytest.mark.parametrize("form", SAMPLES)
def test_a_file_gives_one_clean_batch_for_each_unit_and_kind(form):
    batches = read(SAMPLES[form]).sources[0].batches
    assert [fault for batch in batches for fault in checks.faults(batch)] == []
    # BM-107 declares two parameters in a row, and each is a batch.
    each = 2 if form == "BM-107" else 1
    assert len(batches) == each * len({(batch.unit, batch.kind) for batch in batches}) > 0


def test_rows_are_numbered_as_an_editor_shows_them():
    text = f'Title\n\n{METERS}A,2024-01-15,1\n\n"B",2024-01-15,2\nA,2024-01-15 10:00,3\n'
    assert {b.unit: list(b.rows) for b in read(text).sources[0].batches} == {"A": [4, 7], "B": [6]}


@pytest.mark.parametrize("last_row", ["", '"Z",2024-01-15,1\n'])
def test_a_file_of_many_chunks_loses_no_row_and_keeps_its_numbering(last_row, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 50_000)
    rows = "".join(f"U{n % 7},2024-01-15 {n % 24}:00,{n}\n" + "\n" * (n == 5000) for n in range(9000))
    batches = read(METERS + rows + last_row).sources[0].batches
    found = {
        (batch.unit, row, value)
        for batch in batches
        for row, value in zip(batch.rows, batch.columns["metered_mwh"], strict=True)
    }
    expected = {(f"U{n % 7}", n + 2 + (n > 5000), str(n)) for n in range(9000)}
    assert found == expected | ({("Z", 9003, "1")} if last_row else set())


def test_the_latest_recorded_version_counts_and_a_withdrawal_needs_no_value():
    text = (
        "unit,start,metered_mwh,recorded,withdrawn\n"
        "A,2024-01-15,2,2024-02-02T00:00:00.25Z,\nA,2024-01-15,1,2024-02-01,\n"
        "B,2024-01-15,1,2024-02-01,no\nB,2024-01-15,,2024-02-02,YES\n"
    )
    assert [(fact[0], fact[2]) for fact in facts_in(text)] == [("A", 2)]
    assert read(text).sources[0].batches[0].recorded[0] == at("2024-02-02T00:00") * 10**6 + 250_000


def test_a_later_file_is_received_a_microsecond_later_and_so_wins_a_tie():
    first, second = read_uploads(
        [("a", f"{METERS}U,2024-01-15,1".encode()), ("b", f"{METERS}U,2024-01-15,2".encode())]
    ).sources
    assert second.batches[0].received == first.batches[0].received + 1
    assert not first.batches[0].recorded
    assert facts([second, first])[0][2] == 2


def test_the_same_content_under_another_name_is_read_once():
    reading = read_uploads([("a", SAMPLES["price"].encode()), ("b", SAMPLES["price"].encode())])
    assert [source.name for source in reading.sources] == ["a"]
    assert reading.notices == ["b: skipped: it has the same content as a"]


@pytest.mark.parametrize("month", ["2024-03", "2024-03-31", "15/03/2024", "Mar-24"])
def test_a_forward_month_is_a_month_or_any_date_in_it(month):
    assert facts_in(f"date,eur_gbp,forward_month\n2024-01-15,0.88,{month}")[0][3] == "2024-03"


def test_a_table_with_the_columns_of_two_forms_gives_both():
    text = "unit,start,metered_mwh,dispatch_mwh\nU,2024-01-15,1,2"
    assert facts_in(text, kinds.METER_READ)[0][2] == 1
    assert facts_in(text, kinds.DISPATCH_QUANTITY)[0][2] == 2


def test_a_price_beside_a_unit_is_never_the_markets_price():
    text = "unit,start,metered_mwh,price\nU,2024-01-15,1,50"
    assert facts_in(text, kinds.PRICE) == []
    assert read(text).notices == ["in: ignored `price`, which meter_read does not have"]
    assert "not a known form" in refusals("unit,start,price\nU,2024-01-15,50")[0]


@pytest.mark.parametrize(("header", "meant"), [("recorded_at", "recorded"), ("withdrwan", "withdrawn")])
def test_an_optional_header_that_nearly_matches_gets_a_notice(header, meant):
    reading = read(f"unit,start,metered_mwh,{header}\nU,2024-01-15,1,")
    assert reading.warnings == [f"in, row 1: column `{header}` was ignored; did you mean `{meant}`?"]


@pytest.mark.parametrize("kind", OWN_FORMS)
def test_an_empty_template_is_read_as_no_facts(kind):
    reading = read(",".join(template(kind).columns))
    assert (reading.sources[0].facts, reading.notices) == (0, ["in: has no rows"])


@pytest.mark.parametrize(
    ("start", "day"), [("2012-07-01", "2012-06-30T23:00"), ("1970-01-01", "1990-01-01T00:00")]
)
def test_a_rulebook_overlay_is_one_fact_at_its_earliest_day(start, day):
    entry = '[[imbalance.regime]]\nfrom = {}\nvalue = "part_a"\n'
    text = "# What if\n" + entry.format("2015-01-01") + entry.format(start)
    [(_, placed, _, kept)] = facts_in(text, kinds.OVERLAY)
    assert (placed, kept) == (at(day), text)


def test_a_bad_overlay_is_refused_with_the_rulebooks_cause():
    [fault] = refusals('[[imbalance.regim]]\nfrom = 2012-01-01\nvalue = "part_a"\n')
    assert "did you mean imbalance.regime?" in fault
