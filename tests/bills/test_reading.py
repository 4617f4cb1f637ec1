"""Bills as they come."""

import gzip
from decimal import Decimal

import pytest

from semsettle.gateway import limits
from semsettle.gateway.bills.reading import UnknownBillError, read_bill
from semsettle.gateway.mappings.keeping import EXAMPLES
from semsettle.gateway.mappings.parsing import parse_mapping
from semsettle.gateway.reading import read_uploads
from semsettle.market.errors import InputError
from tests.bills.summer import bill, mapping
from tests.gateway.readings import at, workbook
from tests.support.market import ingest

HEADER = "unit,charge,start,amount"
NOON = "2024-07-15T11:00:00Z"
LINE = f"GU_1,CIMB,{NOON}"
THEIRS = "Asset Ref,Item,Day,HH,Owed\nHill Farm,IMB,15/07/2024,25,1250.00"


def lines(*files, **options):
    return bill(*files, **options).lines.select("unit", "charge", "start", "amount").rows()


def one(amount, unit="GU_1"):
    return [(unit, "CIMB", at("2024-07-15T11:00"), Decimal(amount))]


@pytest.mark.parametrize(
    ("text", "amount", "currency"),
    [
        *(("€200.00", "200", "EUR"), ("£1.00", "1", "GBP"), ("-£1,234.50", "-1234.5", "GBP")),
        *(("1.00-", "-1", ""), ("1.00 CR", "-1", ""), ("1.00 Dr", "1", ""), ("(1.00)", "-1", "")),
        *(("-", "0", ""), (" € -   ", "0", "EUR"), ("£ (7.25)", "-7.25", "GBP"), ("(€7.25)", "-7.25", "EUR")),
        *(("1.234,56 €", "1234.56", "EUR"), ("3 GBP", "3", "GBP"), ("1.1e-16", "1.1e-16", "")),
    ],
)
def test_an_amount_is_read_as_accountants_write_it(text, amount, currency):
    read = bill(f'{HEADER}\n{LINE},"{text}"').lines
    assert read.select("amount", "currency").rows() == [(Decimal(amount), currency)]


@pytest.mark.parametrize(
    "text",
    [
        "Resource Name,Charge Type,Start Time,Amount (EUR)\nGU_1,cimb,15/07/2024 12:00,5",
        "Unit,Resource,Charge,Start,Amount\nEUR,GU_1,CIMB,2024-07-15 12:00,5",
        "Resource;Determinant;Date;Period;Value\nGU_1;CIMB;15.07.2024;25;5,00",
        "Unit ID,Charge Code,Charge Name,Period End,Billed Amount\nGU_1,CIMB,Imbalance,2024-07-15 12:30,5",
        "Statement 12\n\nUnit,Charge,Start (UTC),Quantity,Net Amount\nGU_1,CIMB,2024-07-15 11:00,9,5",
        "Unit,Charge,Date,Start Time,End Time,Amount\nGU_1,CIMB,15-Jul-24,12:00,12:30,5",
    ],
)
def test_ordinary_headers_need_no_mapping(text):
    assert lines(text) == one(5)


def test_autumns_repeated_hour_is_told_apart_for_each_charge():
    rows = (f"GU_1,{it},2024-10-27 {time},1" for time in ("01:00", "01:30") * 2 for it in ("CIMB", "CCP"))
    starts = bill("\n".join((HEADER, *rows))).lines["start"].to_list()
    assert starts == [at("2024-10-27T00:00") + 1800 * (row // 2) for row in range(8)]


@pytest.mark.parametrize(
    "total", ["Total,,,€5", ",,,5", "GU_1,Total,2024-07-15,5", "GU_1 total,CIMB,,5", ",,Sum,5"]
)
def test_a_totals_row_is_left_out_with_a_notice(total):
    text = f"{HEADER}\n{LINE},5\n{total}"
    assert (lines(text), bill(text).warnings) == (one(5), [])
    assert bill(text).notices == ["bill1.csv: rows of totals were left out: there are 1, from row 3"]


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        (
            "Total,,,12",
            "row 3: was left out as a total, but no lines add up to its 12.00: all of them make 5.00",
        ),
        (f"{LINE},5", "row 2: is in the bill again with the same amount, and was counted twice"),
    ],
)
def test_what_could_be_wrong_money_is_a_warning(last, warning):
    assert bill(f"{HEADER}\n{LINE},5\n{last}").warnings == [f"bill1.csv, {warning}"]


def test_notices_tell_how_it_was_read():
    text = "unit,charge,start,amount,Comment\nGU_1,CIMB,01/02/2024 12:00,5 CR,x\nGU_1,DQ,01/02/2024 12:00,,"
    notices = "\n".join(bill(text, text).notices)
    for told in (
        "the same content",
        "ignored `Comment`",
        "the day first",
        "CR were read as negative",
        "no amount",
    ):
        assert told in notices


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (f"{HEADER}\n{LINE},$5", r"row 2, column amount: '\$5' is not an amount of euro or pounds"),
        (f"{HEADER}\n{LINE},€five", "row 2, column amount: '€five' is not a number"),
        (f"{HEADER}\n{LINE},-5 CR", "row 2, column amount: '-5 CR' is not a number"),
        (f"{HEADER}\n{LINE},{'9' * 30}", "row 2, column amount: .* at most 12 digits"),
        (f"{HEADER},currency\n{LINE},£5,EUR", "row 2, column amount: is not in the currency"),
        (f"{HEADER},currency\n{LINE},5,MW/h", "row 2, column currency: 'MW/h' is not a currency"),
        (f"{HEADER}\nGU_1,CIMB,,5", "row 2, column start: is empty"),
        (f"{HEADER}\n,CIMB,{NOON},5", "row 2, column unit: is empty"),
        (f"{HEADER}\nGU_1,CIMB,noon,5", "row 2, column start: 'noon' is not a date"),
        (f"{HEADER}\n{LINE},1,250.00", "row 2: has more cells than the header"),
        (f"{HEADER}\n{LINE},5\nGU_1,Total,,1,250.00", "row 3: has more cells than the header"),
        (f"{HEADER}\n{LINE},", "no row has an amount"),
        ("<OutboundData><ROW/></OutboundData>", "is XML, but has no VALUE"),
        ("<a><VALUE datetime='2024-07-15T12:30:00Z' amount='1'/></a>", "row 1, column Resource: is empty"),
    ],
)
def test_a_fault_names_its_file_row_and_cause(text, fault):
    with pytest.raises(InputError, match=rf"^bill1\.csv.*{fault}"):
        bill(text)


def test_a_bill_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BILL_ROWS", 3)
    long, short = (f"{HEADER}\n" + f"{LINE},1\n" * rows for rows in (200, 2))
    for files in ([long + '"'], [gzip.compress(long.encode())], [short, short + f"{LINE},2"]):
        with pytest.raises(InputError, match="more than the limit of 3 rows"):
            bill(*files)


def test_a_workbook_may_have_a_cover_and_several_sheets():
    def sheet(unit):
        return [["Resource Name", "Charge Type", "Start Time", "Amount"], [unit, "CIMB", NOON, 5.1]]

    book = workbook({"Cover": [["Statement", "12"], ["Due", "soon"]], "A": sheet("GU_1"), "B": sheet("GU_2")})
    assert lines(book) == one("5.1") + one("5.1", "GU_2")


def test_an_unknown_layout_comes_with_a_sample_and_the_example_mapping_reads_it():
    with pytest.raises(UnknownBillError, match="lacks a bill's `charge`, `amount`") as refused:
        bill(THEIRS)
    assert refused.value.samples[0].header == ["Asset Ref", "Item", "Day", "HH", "Owed"]
    assert lines(THEIRS, EXAMPLES["bill"].read_text()) == one(-1250, "GU_400001")


def test_an_ingested_mapping_is_found_by_a_bills_header_and_never_serves_facts(embedded):
    ingest(embedded, EXAMPLES["bill"].read_text())
    saved = embedded.mappings()
    assert lines(THEIRS, saved=saved) == one(-1250, "GU_400001")
    assert lines(f"{HEADER}\n{LINE},5", saved=saved) == one(5)
    with pytest.raises(InputError, match="is not a known form"):
        read_uploads([("theirs.csv", THEIRS.encode())], saved=saved)
    with pytest.raises(InputError, match="read only by `reconcile`"):
        read_uploads([("theirs.csv", THEIRS.encode())], mapping=saved[0])


def test_a_mapping_can_read_debits_and_credits_or_a_column_for_each_charge():
    two_sides = "[columns]\namount = { column = 'Credit', less = 'Debit' }"
    assert lines(f"unit,charge,start,Debit,Credit\n{LINE},€5,", toml=two_sides) == one(-5)
    wide = "[wide]\nheadings = 'charge'\ncells = 'amount'"
    assert lines(f"Resource,Start,CIMB,CCP,Total\nGU_1,{NOON},5,,5", toml=wide) == one(5)


def test_a_mapping_that_does_not_serve_is_refused():
    with pytest.raises(InputError, match=r"fits none of the files; bill1\.csv lacks `Owed`"):
        bill(f"{HEADER}\n{LINE},5", toml="[columns]\namount = 'Owed'")
    with pytest.raises(InputError, match="is a mapping for meter_read"):
        read_bill([], mapping=parse_mapping(EXAMPLES["mapping"].read_text(), "meters.toml"))
    with pytest.raises(InputError, match="at most a day"):
        mapping("shift_minutes = 9999")


def test_the_operators_xml_is_searched_at_any_depth():
    value = '<VALUE datetime="2024-07-15T12:30:00+01:00" amount="-1200.00"/>'
    read = bill(
        f'<a xmlns="x"><b><RESOURCE name="GU_1"><c><CHARGE name="CIMB" unit="GBP">{value * 2}</CHARGE></c>'
        f'<DETERMINANT name="QM" unit="MWh">{value}</DETERMINANT></RESOURCE></b></a>'
    )
    assert read.lines.rows() == [(*one(-1200)[0], "GBP", "")]
    assert "passed over `QM`" in read.notices[1]
    assert ["was counted once" in warning for warning in read.warnings] == [True]
